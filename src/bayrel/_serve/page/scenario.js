"use strict";
// What the user has chosen and changed, and the questions that follow from it.

const MANY_NODES = 200,
  MOST_NODES = 10000,
  BEST = 30,
  USUAL_TIME = 1000;

class Scenario {
  /** From what `toJSON` gave, or from the flags of the command. */
  constructor(structure, saved) {
    const { kind = null, top = null, state = null, demand = null, tree = null, end = null, time = null } = saved;
    Object.assign(this, { structure, kind, top, state, demand, tree, end, time });
    for (const key of ["given", "force", "values"]) this[key] = new Map(Object.entries(saved[key] ?? {}));
    if (top !== null && !structure.nodes.has(top) && structure.owner(top)) {
      this.top = structure.owner(top);
      this.state = top.slice(this.top.length + 1);
    }
  }

  toJSON() {
    const { kind, top, state, demand, tree, end, time } = this;
    return { kind, top, state, demand, tree, end, time, ...this.changes() };
  }

  /** Take a new reading of the model. Gives the names that it no longer has. */
  adopt(structure) {
    const { nodes, trees, diagram } = (this.structure = structure),
      lost = [];
    const hasState = (name, state) =>
      nodes.has(name) &&
      [...nodes.get(name).states, ...(nodes.get(name).failed.length ? ["failed", "working"] : [])].includes(state);
    for (const [entries, isKnown] of [
      [this.given, hasState],
      [this.force, hasState],
      [this.values, (name) => own(diagram.values, name)],
    ]) {
      for (const [name, value] of entries) if (!isKnown(name, value) && entries.delete(name)) lost.push(name);
    }
    if (!nodes.has(this.top)) Object.assign(this, { top: null, state: null, demand: null });
    if (!hasState(this.topName, this.state)) this.state = null;
    if (!this.topNode.levels) this.demand = null;
    if (!trees.has(this.tree)) this.tree = [...trees.keys()][0] ?? null;
    if (!this.ends.includes(this.end)) this.end = null;
    if (!own(KINDS, this.kind) || (this.kind === "events" && !trees.size)) this.kind = null;
    return lost;
  }

  get ends() {
    return [
      ...new Set([...this.structure.trees.values()].flatMap((tree) => tree.branches.map((each) => each.end))),
    ].filter((each) => each !== null);
  }

  get topName() {
    return this.top ?? this.structure.diagram.tops[0];
  }

  get topNode() {
    return this.structure.nodes.get(this.topName);
  }

  get shownKind() {
    return this.kind ?? (this.structure.trees.size && this.top === null ? "events" : this.topNode.style);
  }

  /** The states that are the top's failure, where the user has chosen them. */
  get topStates() {
    if (this.state !== null) return this.topNode.states.includes(this.state) ? [this.state] : undefined;
    return this.demand === null ? undefined : this.topNode.states.filter((level) => Number(level) < this.demand);
  }

  get hasFailure() {
    return Boolean(this.topStates ?? this.topNode.failed.length);
  }

  /** A network shows the whole model, unless that is large or a part of it was chosen. */
  get subject() {
    const kind = this.shownKind,
      { diagram, nodes } = this.structure;
    if (kind === "events") return { kind, tree: this.tree };
    const isWhole = kind === "network" && diagram.tops.includes(this.topName) && nodes.size <= 500;
    return {
      kind,
      top: { node: this.topName, states: this.state === null ? undefined : this.topStates },
      roots: isWhole ? diagram.tops : [this.topName],
    };
  }

  get missionTime() {
    const { time, ages } = this.structure.diagram;
    return time ?? (ages ? USUAL_TIME : null);
  }

  get shownTime() {
    return this.time ?? this.missionTime;
  }

  /** With no mission time in the model, the baseline moves with the time. */
  get baselineTime() {
    return this.structure.diagram.time ?? this.shownTime;
  }

  get isChanged() {
    return this.given.size + this.force.size + this.values.size > 0 || this.shownTime !== this.baselineTime;
  }

  /** A node is observed or forced, never both. The same again lets it go. */
  set(how, name, state) {
    const isSame = this[how].get(name) === state;
    this.given.delete(name);
    this.force.delete(name);
    if (state !== undefined && !isSame) this[how].set(name, state);
  }

  isFailure(name, state) {
    const { failed, states } = this.structure.nodes.get(name);
    return states.includes(state) ? failed.includes(state) : state === "failed";
  }

  /** How to say that a node has failed, or works. */
  word(name, hasFailed) {
    const { failed, states } = this.structure.nodes.get(name),
      meant = states.filter((state) => failed.includes(state) === hasFailed);
    return !failed.length
      ? states[hasFailed ? 1 : 0]
      : meant.length === 1
        ? meant[0]
        : hasFailed
          ? "failed"
          : "working";
  }

  changes(keeps = () => true) {
    const parts = {
      given: [...this.given].filter(([name]) => keeps(name)),
      force: [...this.force],
      values: [...this.values],
    };
    return Object.fromEntries(
      Object.entries(parts).flatMap(([key, entries]) => (entries.length ? [[key, Object.fromEntries(entries)]] : [])),
    );
  }

  /** The keywords of a verb: for this scenario, with the evidence that it `keeps`, or else for the baseline. */
  arguments(isBaseline = false, keeps) {
    const time = isBaseline ? this.baselineTime : this.shownTime,
      found = {};
    if (this.shownKind !== "events") {
      found.top = this.state === null ? this.topName : `${this.topName}=${this.state}`;
      if (this.demand !== null && this.state === null) found.demand = this.demand;
    }
    if (this.shownKind === "events" && this.end !== null) found.end = this.end;
    if (time !== null) found.time = time;
    return isBaseline ? found : { ...found, ...this.changes(keeps) };
  }

  /** The nodes to ask about: all below the top; of very many, those that show. */
  nodes(shown) {
    const { roots } = this.subject,
      below = this.structure.below(roots);
    return below.size <= MOST_NODES ? [...below.keys()] : [...new Set([...roots, ...shown])];
  }

  /** For each part of the page: its verb, its keywords now and for the baseline, and the evidence that it leaves out. */
  parts(shown) {
    const part = (verb, more, keeps = () => true) => ({
      key: verb,
      verb,
      now: { ...this.arguments(false, keeps), ...more },
      before: { ...this.arguments(true), ...more },
      unused: [...this.given.keys()].filter((name) => !keeps(name)),
    });
    if (this.shownKind === "events") return [part("risk", { best: BEST })];
    // Where a large model is past the budget, the top alone gets far better bounds than as one node of many.
    const nodes = this.nodes(shown);
    const analyses = [
      ...(nodes.length > MANY_NODES ? [{ ...part("analyze"), key: "top" }] : []),
      part("analyze", { nodes }),
    ];
    if (!this.hasFailure) return analyses;
    const isPlain = (name) => Boolean(this.structure.nodes.get(name).independent);
    return [
      ...analyses,
      part("importance", {}, (name) => name !== this.topName),
      part("cutsets", { best: BEST }, isPlain),
    ];
  }

  /** In words, each with a way to take it back. */
  described() {
    const unit = this.structure.diagram.time_unit;
    const listed = (entries, kind, text) =>
      [...entries].map(([name, value]) => ({ kind, text: text(name, value), undo: () => entries.delete(name) }));
    return [
      ...listed(this.given, "given", (name, state) => `${name} observed ${state}`),
      ...listed(this.force, "force", (name, state) => `${name} forced ${state}`),
      ...listed(this.values, "value", (name, value) => `${name} = ${value}`),
      ...(this.shownTime === this.baselineTime
        ? []
        : [{ kind: "value", text: `time ${this.shownTime} ${unit ?? ""}`.trim(), undo: () => (this.time = null) }]),
    ];
  }
}
