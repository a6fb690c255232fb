"use strict";
// The page as a whole: a change goes into the scenario, the scenario to the server, and the answers onto the page.

class Workbench {
  static QUIET = 600; // milliseconds of work before its progress shows
  static SHOWN_IN = {
    analyze: ["diagram", "headline"],
    importance: ["importance"],
    cutsets: ["cutsets"],
    risk: ["diagram", "headline", "importance", "cutsets"],
  };

  constructor() {
    Object.assign(this, {
      parts: new Map(),
      visited: new Set(),
      tab: "importance",
      litKey: null,
      line: new Line(() => this.showProgress()),
    });
    this.view = new DiagramView(byId("diagram"), {
      select: (name) => this.inspector.show(name),
      observe: (name, state) => this.observe(name, state),
      key: (event, node) => this.pressed(event, node),
      elsewhere: (name) => this.find(name),
      drawn: () => this.askForShown(),
      say: (words) => this.say(words),
    });
    this.controls = new Controls(this);
    this.inspector = new Inspector(this, byId("inspector"));
    this.values = new ValuesPanel(this, byId("values"));
    this.dialogue = new Dialogue(this, byId("troubleshoot"));
    this.exports = new Exports(this);
    this.lines = [this.line, this.dialogue.line, this.exports.line];
    this.controls.showTabs();
    followFiles((reading) => this.read(reading));
  }

  get mainPart() {
    return this.parts.get("risk") ?? this.parts.get("top") ?? this.parts.get("analyze");
  }

  get isBusy() {
    return this.line.isBusy || this.dialogue.line.isBusy;
  }

  read({ error, diagram, paths, start }) {
    this.controls.showFault(error);
    if (!diagram) return this.wasCancelled() && !error?.isServer && this.refresh();
    const isFirst = !this.scenario;
    Object.assign(this, { structure: new Structure(diagram), paths });
    this.scenario ??= new Scenario(this.structure, JSON.parse(sessionStorage.getItem(location.search)) ?? start);
    const lost = this.scenario.adopt(this.structure);
    if (!isFirst)
      this.say(
        `The model was read again.${lost.length ? ` What you had set for ${lost.join(", ")} no longer applies.` : ""}`,
      );
    for (const line of [this.line, this.dialogue.line]) line.forget();
    this.values.build();
    this.choose({}, true);
  }

  wasCancelled() {
    return [...this.parts.values()].some((part) => part.now?.cancelled || part.before?.cancelled);
  }

  /** Another diagram, top or failure. The numbers on the page are of something else then, and go. */
  choose(choices, isNewModel = false) {
    const { scenario } = this,
      about = () => JSON.stringify([scenario.topName, scenario.state, scenario.demand]),
      before = about();
    Object.assign(scenario, choices);
    if (about() !== before) this.dialogue.looks = [];
    if (!isNewModel) this.line.drop();
    Object.assign(this, { parts: new Map(), litKey: null, asked: null });
    this.view.look = {};
    this.controls.showSubject();
    this.view.show(this.structure, scenario.subject);
    this.inspector.show(this.view.selected);
    this.change(() => {});
    for (const name of ["headline", "importance", "cutsets"]) this.render(name);
  }

  /** From an event tree it goes on to the selected gate; or at first to the most frequent sequence that is a node. */
  showKind(kind) {
    const { scenario, structure, view } = this;
    const frequency = (item) => own(view.look.sequences, item.keys[0]) ?? 0;
    const tips = view.items.filter((each) => each.shape === "tip" && each.node && scenario.top === null);
    const gate = structure.nodes.get(view.selected)?.inputs.length ? view.selected : undefined;
    const top = gate ?? tips.sort((a, b) => frequency(b) - frequency(a))[0]?.node.name;
    if (scenario.shownKind !== "events" || kind === "events" || top === undefined) return this.choose({ kind });
    this.visited.add(top);
    this.choose({ kind, top, state: null, demand: null });
  }

  makeTop(top) {
    this.visited.add(top);
    this.choose({
      top,
      state: null,
      demand: null,
      kind: this.scenario.shownKind === "events" ? null : this.scenario.shownKind,
    });
  }

  /** Show a node: here if this diagram has it, or else in that of a top which does. */
  find(name) {
    const { structure, scenario } = this;
    if (name === null || this.view.reveal(name)) return;
    if (scenario.shownKind === "events" || structure.nodes.get(name).nested) {
      Object.assign(this.view, { selected: name, cursor: null }).mark();
      return this.inspector.show(name);
    }
    const top = [scenario.topName, ...structure.diagram.tops].find((each) => structure.below([each]).has(name)) ?? name;
    this.choose({
      kind: scenario.shownKind === "network" ? "network" : "tree",
      ...(top === scenario.topName ? {} : { top, state: null, demand: null }),
    });
    this.view.reveal(name);
  }

  change(edit) {
    edit();
    sessionStorage.setItem(location.search, JSON.stringify(this.scenario));
    this.controls.showScenario();
    this.values.update();
    this.refresh();
    if (this.tab === "troubleshoot") this.dialogue.refresh();
    this.paint();
  }

  /** A click on a state's bar observes that. One on a component's circle goes round: failed, working, not seen. */
  observe(name, state) {
    const { scenario } = this,
      round = [scenario.word(name, true), scenario.word(name, false)];
    this.change(() => scenario.set("given", name, state ?? round[round.indexOf(scenario.given.get(name)) + 1]));
  }

  pressed(event, { name, states }) {
    const { scenario } = this,
      key = event.key.toLowerCase(),
      isLettingGo = ["delete", "backspace"].includes(key);
    const state = ["f", "w"].includes(key)
      ? scenario.word(name, key === "f")
      : /^[1-9]$/.test(key)
        ? states[key - 1]
        : undefined;
    if (state === undefined && !isLettingGo) return false;
    this.change(() => scenario.set(event.shiftKey && "fw".includes(key) ? "force" : "given", name, state));
    return true;
  }

  /** The figure that matters most is asked for first, and each baseline right after its figure. */
  refresh() {
    const parts = this.scenario.parts(this.view.items.flatMap((each) => each.node?.name ?? []));
    const { isChanged } = this.scenario;
    this.asked = new Set(parts.flatMap((each) => each.now.nodes ?? []));
    for (const key of this.parts.keys()) if (!parts.some((each) => each.key === key)) this.parts.delete(key);
    const questions = parts.flatMap(({ key, verb, unused, ...sides }) => {
      if (!this.parts.has(key)) this.parts.set(key, { unused });
      const part = this.parts.get(key);
      const then = (side) => (answer) => {
        if (side === "before" && part.before === answer) return;
        Object.assign(part, { [side]: answer }, side === "now" && { unused, isChanged });
        for (const name of Workbench.SHOWN_IN[verb]) this.render(name);
      };
      return ["now", "before"].map((side) => ({ verb, arguments: sides[side], then: then(side) }));
    });
    this.line.ask(questions);
  }

  /** In a very large model, nodes get their numbers as they are unfolded. */
  askForShown() {
    if (this.asked?.size && this.view.items.some((each) => each.node && !this.asked.has(each.node.name)))
      this.refresh();
  }

  render(name) {
    if (name === "diagram") return this.paint();
    const draw = { headline, importance: importanceTable, cutsets: cutSetTable }[name];
    if (name === "headline" || name === this.tab) redraw(byId(name), draw(this));
  }

  paint() {
    const { scenario, view } = this,
      part = this.parts.get("risk") ?? this.parts.get("analyze");
    const [now, before] = [part?.now?.result, part?.before?.result],
      marks = new Map();
    for (const [name, state] of scenario.given)
      marks.set(name, { text: `observed ${state}`, kind: scenario.isFailure(name, state) ? "bad" : "" });
    for (const [name, state] of scenario.force) marks.set(name, { text: `forced ${state}`, kind: "held" });
    for (const [name, mark] of this.tab === "troubleshoot" ? this.dialogue.marks() : []) marks.set(name, mark);
    const look = {
      marks,
      isEstimate: Boolean(now) && now.method !== "exact",
      top: { node: scenario.topName, states: scenario.topStates },
    };
    if (scenario.shownKind === "events") {
      const marked = this.structure.endingIn(now?.ends ?? []);
      view.paint({
        ...look,
        ...this.structure.frequencyUnit,
        sequences: now?.sequences,
        baselineSequences: before?.sequences,
        marked,
      });
      view.mark();
    } else {
      const joined = (side, key) => {
        const [all, top] = [part, this.parts.get("top")].map((each) => each?.[side]?.result?.results[0][key]);
        return all && top ? { ...all, ...top } : all;
      };
      view.paint({
        ...look,
        chances: joined("now", "nodes"),
        errors: joined("now", "errors"),
        baseline: joined("before", "nodes"),
      });
    }
    this.inspector.update();
  }

  /** What has failed for certain counts too, since a cut set need not list it. */
  light(key, cutSet) {
    const { scenario, structure, view } = this,
      { values } = structure.diagram;
    if (key && cutSet.initiator && cutSet.initiator !== scenario.tree) this.choose({ tree: cutSet.initiator });
    const forced = [...scenario.force, ...Object.entries(structure.trees.get(cutSet?.initiator)?.force ?? {})];
    const certain = [...structure.nodes.keys()].filter(
      (name) => (scenario.values.get(`${name}.failure`) ?? own(values, `${name}.failure`)?.value) === 1,
    );
    this.litKey = key;
    view.light(
      key && cutSet.events,
      new Set([...certain, ...forced.filter(([name, state]) => scenario.isFailure(name, state)).map(([name]) => name)]),
    );
    this.render("cutsets");
  }

  showTab(name) {
    this.tab = name;
    this.controls.showTabs();
    if (!this.scenario) return;
    if (name !== "cutsets" && this.litKey) this.light(null);
    if (name === "troubleshoot") this.dialogue.refresh();
    else if (name !== "values") this.render(name);
    this.paint();
  }

  showProgress() {
    const busy = this.lines.filter((line) => line.isBusy);
    document.body.dataset.state = this.line.isBusy ? "busy" : busy.length ? "asking" : "done";
    this.busySince = busy.length ? (this.busySince ?? performance.now()) : null;
    const waited = busy.length ? performance.now() - this.busySince : 0,
      line = busy.find((each) => !each.doing.startsWith("waiting")) ?? busy[0];
    byId("progress").hidden =
      waited < Workbench.QUIET ||
      !busy.some((each) => performance.now() - (each.running?.started ?? Infinity) > Workbench.QUIET / 3);
    if (line) byId("doing").textContent = `${Math.round(waited / 1000)} s: ${line.doing}`;
    if (this.exports.dialog.open) this.exports.update();
  }

  say(words) {
    byId("toast").textContent = words;
    clearTimeout(this.toastTimer);
    this.toastTimer = setTimeout(() => (byId("toast").textContent = ""), 2500 + 45 * words.length);
  }
}

const workbench = new Workbench();
