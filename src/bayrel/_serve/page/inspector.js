"use strict";
// The selected node, and the model's values. Their controls stay in place while the numbers change around them.

const SYMBOL_NAMES = {
  event: "Component",
  house: "House event",
  and: "AND gate",
  or: "OR gate",
  not: "NOT gate",
  xor: "XOR gate",
  pand: "Priority AND gate",
  por: "Priority OR gate",
  spare: "Standby group",
  load: "Load-sharing group",
  phases: "Phased mission",
  paths: "Paths from in to out",
  table: "Probability table",
  noisy: "Noisy OR gate",
};

/** A box to type a value in, and a slider from a hundredth to a hundred times the model's own. */
function valueControl(bench, name, title = name) {
  const { value, law, is_probability: isProbability } = bench.structure.diagram.values[name],
    { values } = bench.scenario;
  const isNearOne = isProbability && value > 0.5,
    rounded = (x, digits) => Number(x.toPrecision(digits)); // then its complement is scaled
  const scaled = (decades) =>
    isNearOne
      ? rounded(1 - Math.min(1, rounded((1 - value) * 10 ** -decades, 3)), 15)
      : Math.min(isProbability ? 1 : Infinity, rounded(value * 10 ** decades, 3));
  const set = (now) => bench.change(() => (now === "" || now === value ? values.delete(name) : values.set(name, now)));
  const typed = () =>
    set(box.value.trim() !== "" && Number.isFinite(Number(box.value)) ? Number(box.value) : box.value.trim());
  const box = html("input", {
    type: "text",
    "aria-label": name,
    placeholder: law ? `${law} prior` : value === null ? "formula" : "",
    onchange: typed,
  });
  const drag = {
    type: "range",
    min: -2,
    max: 2,
    step: 0.05,
    "aria-label": `${name}, in decades`,
    oninput: () => set(Number(slider.value) ? scaled(Number(slider.value)) : value),
  };
  const slider = html("input", { ...drag, disabled: !value || (isNearOne && value === 1) });
  const element = html("div", { class: "value" }, html("span", { title: name }, title), slider, box);
  element.update = () => {
    const now = values.get(name) ?? value,
      decades = isNearOne ? -Math.log10((1 - now) / (1 - value)) : Math.log10(now / value);
    if (box.shown !== now)
      box.value =
        typeof (box.shown = now) === "number"
          ? now && Math.abs(now) < 1e-3
            ? rounded(now, 12).toExponential()
            : rounded(now, 12)
          : (now ?? "");
    if (document.activeElement !== slider || !values.has(name))
      slider.value = Number.isNaN(decades) ? 0 : clamp(decades, -2, 2);
    element.classList.toggle("changed", values.has(name));
  };
  element.update();
  return element;
}

class ValuesPanel {
  static ROWS = 60;

  constructor(bench, element) {
    Object.assign(this, { bench, list: html("div"), controls: [] });
    this.filter = html("input", {
      type: "search",
      placeholder: "Find a value",
      "aria-label": "Find a value",
      oninput: () => this.build(),
    });
    refill(element, html("p", {}, this.filter), this.list);
  }

  build() {
    const wanted = this.filter.value.trim().toLowerCase(),
      all = Object.keys(this.bench.structure.diagram.values);
    const names = all.filter((name) => name.toLowerCase().includes(wanted)),
      rest = names.length - ValuesPanel.ROWS;
    this.controls = names.slice(0, ValuesPanel.ROWS).map((name) => valueControl(this.bench, name));
    refill(
      this.list,
      this.controls,
      rest > 0 && quiet(`and ${rest.toLocaleString("en")} more`),
      !names.length && quiet(all.length ? "No value has that in its name." : "The model has no named values."),
    );
  }

  update() {
    for (const control of this.controls) control.update();
  }
}

class Inspector {
  static MOST_STATES = 40;
  static MOST_VALUES = 8;

  constructor(bench, element) {
    Object.assign(this, { bench, element, updates: [] });
  }

  show(name) {
    const { bench } = this,
      node = bench.structure.nodes.get(name);
    this.updates = [];
    this.element.hidden = !node;
    if (!node) return;
    const kind =
      node.symbol === "vote"
        ? `Fails when ${node.fails_at} of ${node.inputs.length} fail`
        : (SYMBOL_NAMES[node.symbol] ?? `The ${node.symbol} of its inputs`);
    const lines = node.states.slice(0, Inspector.MOST_STATES).map((state) => [state, [state]]);
    if (node.failed.length > 1 && !node.states.includes("failed")) lines.push(["failed", node.failed]);
    const values = node.values ?? [],
      short = (each) => (each.startsWith(`${name}.`) ? each.slice(name.length + 1) : each);
    const controls = values.slice(0, Inspector.MOST_VALUES).map((each) => valueControl(bench, each, short(each)));
    this.updates.push(...controls.map((each) => each.update));
    const isTop = name === bench.scenario.topName && bench.scenario.shownKind !== "events";
    refill(
      this.element,
      html(
        "div",
        { class: "row" },
        html("h2", {}, name),
        html("span", { class: "spacer" }),
        !isTop && button("Make it the top", () => bench.makeTop(name)),
        button("×", () => bench.view.select(null), { "aria-label": "Close", class: "bare" }),
      ),
      quiet([node.label, kind, ...(node.remarks ?? []), node.place?.split(/[\\/]/).at(-1)].filter(Boolean).join(" · ")),
      html(
        "table",
        {},
        lines.map(([word, states]) => this.line(node, word, states)),
      ),
      controls,
      values.length > controls.length && quiet(`and ${values.length - controls.length} more, under Values`),
    );
    this.update();
  }

  line(node, word, states) {
    const { bench } = this,
      row = html("tr", { "data-state": word }, html("th", { scope: "row" }, word), html("td"));
    const act = (how, text) => {
      const control = button(text, () => bench.change(() => bench.scenario.set(how, node.name, word)), {
        class: how,
        "aria-label": `${text} ${word}`,
      });
      this.updates.push(() => control.setAttribute("aria-pressed", bench.scenario[how].get(node.name) === word));
      return control;
    };
    row.append(html("td", { class: "acts" }, act("given", "Observe"), act("force", "Force")));
    this.updates.push(() => {
      const { chances, baseline, errors } = bench.view.look,
        total = (found) => own(found, node.name) && Math.min(1, sum(states.map((state) => found[node.name][state])));
      row.children[1].replaceWith(
        chances
          ? compared(
              total(chances),
              total(baseline),
              probability,
              states.length === 1 && total(errors),
              node.failed.includes(states[0]),
            )
          : html("td"),
      );
    });
    return row;
  }

  update() {
    for (const update of this.updates) update();
  }
}
