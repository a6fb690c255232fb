"use strict";
// In a report: put the diagram that pans, folds and is searched in the place of the still one, which stays for print.

function enliven(holder, { diagram, top, chances, is_estimate: isEstimate, marks, risk }) {
  const structure = new Structure(diagram),
    element = html("div"),
    caption = html("figcaption", { class: "quiet" });
  const hint = "Drag to pan, Ctrl and the wheel to zoom, and click a gate to fold or unfold it.";
  const say = (words) => (caption.textContent = words);
  const look = {
    chances,
    isEstimate,
    top,
    marks: new Map(
      Object.entries(marks).map(([name, text]) => [
        name,
        { text, kind: text === "forced" ? "held" : text === "observed failed" ? "bad" : "" },
      ]),
    ),
  };
  const select = (name) => {
    const node = structure.nodes.get(name),
      states = own(chances, name);
    const shown =
      states &&
      node.states
        .slice(0, 12)
        .map((state) => `${state} ${isEstimate ? "≈" : ""}${probability(states[state])}`)
        .join(", ");
    say(node ? [name, node.label, ...(node.remarks ?? []), shown].filter(Boolean).join(" · ") : usual());
  };
  const view = new DiagramView(element, { say, select, elsewhere: (name) => (show("tree"), view.reveal(name)) }, true);
  const numbers = { tree: "probabilities of failure", blocks: "probabilities of failure", network: "probabilities" };
  const usual = () =>
    chances && numbers[view.subject.kind] ? `The numbers are ${numbers[view.subject.kind]}. ${hint}` : hint;
  const frequencies = risk && {
    ...structure.frequencyUnit,
    sequences: risk.sequences,
    isEstimate: risk.is_estimate,
    marked: structure.endingIn(risk.ends),
  };
  const show = (value) => {
    const tree = own(numbers, value) ? undefined : value.slice(1);
    view.look = tree === undefined ? look : frequencies;
    view.show(
      structure,
      tree === undefined
        ? { kind: value, top: { node: top.node, states: top.states ?? undefined }, roots: [top.node] }
        : { kind: "events", tree },
    );
    choice.value = value;
    say(usual());
  };
  const options = [
    ...Object.keys(numbers).map((kind) => html("option", { value: kind }, KINDS[kind])),
    ...[...structure.trees.keys()].map((name) => html("option", { value: `/${name}` }, `Event tree: ${name}`)),
  ];
  const choice = html("select", { "aria-label": "Kind of diagram", onchange: () => show(choice.value) }, options);
  element.querySelector(".group").prepend(choice);
  holder.prepend(html("figure", { class: "live" }, element, caption));
  show(structure.nodes.get(top.node).style);
  element.style.height = `${clamp(boundsOf(view.items).h * view.camera.scale + 90, 260, 620)}px`;
  view.camera.fit(boundsOf(view.items), LEGIBLE, view.first);
  holder.classList.add("is-live");
}

enliven(document.querySelector(".still"), JSON.parse(document.getElementById("diagram-data").textContent));
