"use strict";
// In a report: put the diagram that pans, folds and is searched in the place of the still one, which stays for print.

function enliven(holder, { diagram, top, chances, is_estimate: isEstimate, marks }) {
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
    const numbers =
      states &&
      node.states
        .slice(0, 12)
        .map((state) => `${state} ${isEstimate ? "≈" : ""}${probability(states[state])}`)
        .join(", ");
    say(node ? [name, node.label, ...(node.remarks ?? []), numbers].filter(Boolean).join(" · ") : usual());
  };
  const view = new DiagramView(element, { say, select, elsewhere: (name) => (show("tree"), view.reveal(name)) }, true);
  const usual = () =>
    chances ? `The numbers are probabilities${view.subject.kind === "network" ? "" : " of failure"}. ${hint}` : hint;
  const show = (kind) => {
    view.show(structure, { kind, top: { node: top.node, states: top.states ?? undefined }, roots: [top.node] });
    view.paint(look);
    choice.value = kind;
    say(usual());
  };
  const options = ["tree", "blocks", "network"].map((kind) => html("option", { value: kind }, KINDS[kind]));
  const choice = html("select", { "aria-label": "Kind of diagram", onchange: () => show(choice.value) }, options);
  element.querySelector(".group").prepend(choice);
  holder.prepend(html("figure", { class: "live" }, element, caption));
  show(structure.nodes.get(top.node).style);
  element.style.height = `${clamp(boundsOf(view.items).h * view.camera.scale + 90, 260, 620)}px`;
  view.camera.fit(boundsOf(view.items), LEGIBLE, view.first);
  holder.classList.add("is-live");
}

enliven(document.querySelector(".still"), JSON.parse(document.getElementById("diagram-data").textContent));
