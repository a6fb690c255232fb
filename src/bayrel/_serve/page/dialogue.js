"use strict";
// Troubleshooting as a dialogue: it proposes a look, and is told what was found.

class Dialogue {
  constructor(bench, element) {
    Object.assign(this, {
      bench,
      element,
      line: new Line(() => bench.showProgress()),
      looks: [],
      answer: null,
      chosen: null,
    });
  }

  get isSolved() {
    return this.looks.at(-1)?.found === "solved";
  }

  /** What it asks: the scenario, with all that was found. */
  get question() {
    const { scenario } = this.bench,
      asked = scenario.arguments(),
      found = (what) => this.looks.filter((each) => each.found === what);
    const given = [
      ...[...scenario.given].filter(([name]) => !this.looks.some((each) => each.node === name)),
      ...found("sound").map((each) => [each.node, each.sound]),
    ];
    delete asked.given;
    if (given.length) asked.given = Object.fromEntries(given);
    if (found("mended").length) asked.mended = found("mended").map((each) => each.node);
    return asked;
  }

  get step() {
    const steps = this.isSolved ? [] : (this.answer?.result?.steps ?? []);
    return steps.find((each) => each.node === this.chosen) ?? steps[0];
  }

  marks() {
    const text = { sound: ["found sound", "good"], mended: ["mended", "bad"], solved: ["mended", "bad"] };
    const found = this.looks.map((each) => [each.node, { text: text[each.found][0], kind: text[each.found][1] }]);
    return [...found, ...(this.step ? [[this.step.node, { text: "look here", kind: "" }]] : [])];
  }

  refresh() {
    const { scenario } = this.bench;
    this.looks = this.looks.filter((each) => scenario.structure.nodes.has(each.node));
    Object.assign(this, { answer: null, chosen: null });
    this.canAsk = scenario.shownKind !== "events" && scenario.hasFailure;
    const then = (answer) => {
      this.answer = answer;
      this.render(true);
    };
    this.line.drop();
    this.line.ask(this.canAsk && !this.isSolved ? [{ verb: "troubleshoot", arguments: this.question, then }] : []);
    if (!this.answer) this.render();
  }

  record(step, found) {
    const sound = this.bench.structure.nodes
      .get(step.node)
      .states.filter((state) => !step.failed_states.includes(state));
    this.looks.push({ node: step.node, cost: step.cost, found, sound: sound.length === 1 ? sound[0] : "working" });
    this.hasFocus = true;
    this.refresh();
  }

  render(isNewStep = false) {
    const { bench, looks, step } = this,
      top = bench.scenario.topName;
    const told = {
      sound: "was sound",
      mended: `was mended, but ${top} still failed`,
      solved: `was mended, and ${top} works`,
    };
    const back = (count) => () => ((looks.length = count), (this.hasFocus = true), this.refresh());
    refill(
      this.element,
      quiet(
        this.canAsk
          ? `${top} has failed. Look where it says, and tell what you found.`
          : "Troubleshooting needs a top whose failure is known. Choose one, in a fault tree, blocks or a network.",
      ),
      looks.length > 0 &&
        html(
          "ol",
          { class: "log" },
          looks.map((each) => html("li", {}, html("b", {}, each.node), ` ${told[each.found]}`)),
        ),
      this.isSolved
        ? html(
            "p",
            { class: "proposal", id: "solved" },
            `${top} works again, after ${counted(looks.length, "look")} that cost ${number(sum(looks.map((each) => each.cost)))}.`,
          )
        : this.canAsk && this.proposal(),
      looks.length > 0 &&
        html("p", { class: "row" }, button("Undo", back(looks.length - 1)), button("Start again", back(0))),
      step && this.plan(),
    );
    if (this.hasFocus && (this.answer || this.isSolved))
      this.element.querySelector("button")?.focus({ preventScroll: true });
    this.hasFocus &&= !this.answer && !this.isSolved;
    if (isNewStep && step && bench.tab === "troubleshoot") bench.view.reveal(step.node, false);
    bench.paint();
  }

  proposal() {
    const { step } = this,
      result = this.answer?.result,
      top = this.bench.scenario.topName;
    if (!result) return trouble(this.answer, () => this.refresh());
    if (!step) return html("p", { class: "proposal" }, `Nothing is left whose mending could make ${top} work.`);
    const fault = step.failed_states.join(" or "),
      label = this.bench.structure.nodes.get(step.node).label;
    const chance =
      step === result.steps[0] &&
      ` It ${fault === "failed" ? "has" : "is"} ${fault} with probability ${withError(probability(step.probability, 3), step.error)}.`;
    return html(
      "div",
      { class: "proposal" },
      html(
        "p",
        { "aria-live": "polite" },
        "Look at ",
        html("b", { id: "next" }, step.node),
        label && ` (${label})`,
        ".",
      ),
      quiet(`That costs ${number(step.cost)}.`, chance),
      button("It is sound", () => this.record(step, "sound")),
      button(`It ${fault === "failed" ? "had" : "was"} ${fault}: mended, and ${top} works`, () =>
        this.record(step, "solved"),
      ),
      button(`It ${fault === "failed" ? "had" : "was"} ${fault}: mended, but ${top} still fails`, () =>
        this.record(step, "mended"),
      ),
    );
  }

  plan() {
    const { result } = this.answer,
      atMost = result.method === "bounded" ? "at most " : "";
    const cost = html(
      "b",
      { id: "expected-cost", "data-value": result.expected_cost },
      withError(number(result.expected_cost), result.expected_cost_error),
    );
    const row = (each, i) =>
      html(
        "tr",
        { class: each === this.step && "chosen" },
        html(
          "th",
          { scope: "row" },
          button(
            `${i + 1}. ${each.node}`,
            () => (Object.assign(this, { chosen: each.node, hasFocus: true }), this.render(true)),
            { class: "link", title: "Look at this one instead" },
          ),
        ),
        [number(each.cost), probability(each.needed, 3)].map((text) => html("td", { class: "number" }, text)),
      );
    return [
      quiet(
        `Expected cost from here: ${atMost}`,
        cost,
        `. ${result.optimal ? "No order is cheaper." : "The order is a heuristic's: another may be cheaper."} `,
        result.method !== "exact" && methodOf(result),
      ),
      result.unresolved > 0 &&
        quiet(`With probability ${atMost}${probability(result.unresolved, 3)} no mending helps.`),
      html(
        "table",
        {},
        html(
          "thead",
          {},
          html(
            "tr",
            {},
            html("th", {}, "Order"),
            ["Cost", "Chance it is needed"].map((text) => html("th", { class: "number" }, text)),
          ),
        ),
        html("tbody", {}, result.steps.slice(0, 40).map(row)),
      ),
      result.steps.length > 40 && quiet(`and ${result.steps.length - 40} more`),
      warningsOf(result),
    ];
  }
}
