"use strict";
// The controls around the diagram: what is drawn, the time, the tabs, the theme, and what has been changed.

const TABS = { importance: "Importance", cutsets: "Cut sets", values: "Values", troubleshoot: "Troubleshoot" };
const STEPS = 400; // of the time's slider

/** Refill an element, and keep the keyboard's focus on the control with the same `data-key`. */
function redraw(element, ...children) {
  const key = element.contains(document.activeElement) ? document.activeElement.dataset.key : undefined;
  refill(element, children);
  if (key !== undefined)
    [...element.querySelectorAll("[data-key]")]
      .find((each) => each.dataset.key === key)
      ?.focus({ preventScroll: true });
}

function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  byId("theme").textContent = theme === "dark" ? "Light" : "Dark";
}

class Controls {
  constructor(bench) {
    this.bench = bench;
    const dark = matchMedia("(prefers-color-scheme: dark)");
    (dark.onchange = () => setTheme(sessionStorage.getItem("theme") ?? (dark.matches ? "dark" : "light")))();
    byId("theme").onclick = () => {
      sessionStorage.setItem("theme", byId("theme").textContent.toLowerCase());
      dark.onchange();
    };
    byId("help").onclick = () => byId("help-dialog").showModal();
    byId("cancel").onclick = () => bench.lines.forEach((line) => line.cancel());
    byId("top").onchange = ({ target }) => bench.choose({ ...JSON.parse(target.value), demand: null });
    byId("tree").onchange = ({ target }) => bench.choose({ tree: target.value });
    byId("end").onchange = ({ target }) => bench.choose({ end: JSON.parse(target.value) });
    byId("demand").onchange = ({ target }) =>
      bench.choose({ demand: target.value === "" ? null : target.valueAsNumber, state: null });
    byId("slider").oninput = ({ target }) =>
      this.setTime(Number(((this.longest * target.value) / STEPS).toPrecision(6)));
    byId("time").onchange = ({ target }) => this.setTime(target.value.trim() === "" ? null : Number(target.value));
    byId("tabs").onkeydown = (event) => {
      const names = Object.keys(TABS),
        step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (step) bench.showTab(names.at((names.indexOf(bench.tab) + step) % names.length));
      if (step) byId("tabs").querySelector("[aria-selected=true]").focus();
    };
    addEventListener("keydown", (event) => {
      if (event.key !== "/" || event.target.matches("input, select") || document.querySelector("dialog[open]")) return;
      event.preventDefault();
      bench.view.finder.input.focus();
    });
  }

  setTime(time) {
    const { bench } = this;
    if (time === null || (time >= 0 && time < Infinity)) return bench.change(() => (bench.scenario.time = time));
    bench.say("The time must be a number of 0 or more.");
    this.showScenario();
  }

  showSubject() {
    const { bench } = this,
      { scenario, structure } = bench,
      { diagram, nodes, trees } = structure,
      kind = scenario.shownKind;
    document.title = `${(byId("name").textContent = diagram.name ?? bench.paths[0].split(/[\\/]/).at(-1))} · bayrel`;
    const kinds = Object.entries(KINDS).filter(([each]) => each !== "events" || trees.size);
    redraw(
      byId("kinds"),
      kinds.map(([each, text]) =>
        button(text, () => bench.showKind(each), { "aria-pressed": String(each === kind), "data-key": each }),
      ),
    );
    const option = (value, text, selected) => html("option", { value, selected }, text);
    const choices = [...new Set([...diagram.tops.slice(0, 2000), ...bench.visited, scenario.topName])]
      .filter((top) => nodes.has(top))
      .flatMap((top) => {
        const { states, failed, levels } = nodes.get(top),
          hasChoice = top === scenario.topName && (!failed.length || (states.length > 2 && !levels));
        return [null, ...(hasChoice ? states.slice(0, 40) : [])].map((state) => ({ top, state }));
      });
    refill(
      byId("top"),
      choices.map((each) =>
        option(
          JSON.stringify(each),
          each.state === null ? each.top : `${each.top} = ${each.state}`,
          each.top === scenario.topName && each.state === scenario.state,
        ),
      ),
    );
    refill(
      byId("tree"),
      [...trees.keys()].map((name) => option(name, name, name === scenario.tree)),
    );
    refill(
      byId("end"),
      [null, ...scenario.ends].map((end) => option(JSON.stringify(end), end ?? "all but OK", end === scenario.end)),
    );
    byId("demand").value = scenario.demand ?? "";
    byId("top-choice").hidden = kind === "events";
    byId("demand-choice").hidden = kind === "events" || !scenario.topNode.levels;
    byId("tree-choice").hidden = byId("end-choice").hidden = kind !== "events";
    byId("clock").hidden = !diagram.ages;
    byId("unit").textContent = [diagram.time_unit, diagram.time === null && "(the model has no mission time)"]
      .filter(Boolean)
      .join(" ");
  }

  showScenario() {
    const { bench } = this,
      { scenario } = bench,
      time = scenario.shownTime,
      slider = byId("slider"),
      changes = scenario.described();
    if (document.activeElement !== slider || !this.longest)
      this.longest =
        time > 2 * scenario.missionTime || scenario.structure.diagram.time === null
          ? 2 * time || 1
          : 2 * scenario.missionTime || 1;
    slider.value = (STEPS * time) / this.longest;
    slider.setAttribute("aria-valuetext", time);
    byId("time").value = time;
    const undo = (each) => () => bench.change(() => each.forEach((change) => change.undo()));
    const chip = (each, i) =>
      button([each.text, " ×"], undo([each]), { class: `chip ${each.kind}`, title: "Take this back", "data-key": i });
    redraw(
      byId("scenario"),
      changes.map(chip),
      changes.length > 1 && button("Reset all", undo(changes), { class: "chip" }),
    );
  }

  showTabs() {
    const tab = ([name, text]) => {
      const isShown = !(byId(name).hidden = name !== this.bench.tab);
      return button(text, () => this.bench.showTab(name), {
        role: "tab",
        "aria-selected": String(isShown),
        "aria-controls": name,
        tabindex: isShown ? 0 : -1,
        "data-key": name,
      });
    };
    redraw(byId("tabs"), Object.entries(TABS).map(tab));
  }

  showFault(error) {
    byId("fault").hidden = !error;
    if (!error) return;
    const remark = error.isServer ? null : html("span", {}, "The page still shows the last good model.");
    refill(
      byId("fault"),
      html("b", {}, error.message),
      error.text && html("pre", {}, `${error.line} | ${error.text}`),
      remark,
    );
  }
}
