"use strict";
// The view as an SVG file, as a report, and as commands. The browser saves the files; the server writes none.

const PAINTED = [
  "fill",
  "fill-opacity",
  "stroke",
  "stroke-width",
  "stroke-opacity",
  "stroke-dasharray",
  "stroke-linejoin",
  "opacity",
];
const WRITTEN = ["font-size", "font-weight", "text-anchor"];

/** In light colours, and with every style as an attribute, which drawing programs and word processors need. */
function asSvg(view, caption) {
  const { dataset } = document.documentElement,
    theme = dataset.theme,
    copy = view.surface.cloneNode(true);
  const copies = [...copy.querySelectorAll("*")],
    box = boundsOf(view.items);
  dataset.theme = "light";
  view.surface.querySelectorAll("*").forEach((element, i) => {
    const style = getComputedStyle(element),
      isText = ["text", "tspan"].includes(element.tagName);
    for (const { name } of [...copies[i].attributes])
      if (name === "class" || name.startsWith("data-")) copies[i].removeAttribute(name);
    for (const key of element.tagName === "g"
      ? ["opacity"]
      : isText
        ? ["fill", ...WRITTEN]
        : element.tagName === "title"
          ? []
          : PAINTED) {
      copies[i].setAttribute(key, style.getPropertyValue(key));
    }
  });
  dataset.theme = theme;
  copy.lastChild.removeAttribute("transform");
  const width = Math.max(box.w, 640),
    lines = fitted(caption, width - 28, 13, 6),
    head = 17 * lines.length + 16;
  const frame = { x: box.x, y: box.y - head, width, height: box.h + head };
  const whole = svg(
    "svg",
    { viewBox: Object.values(frame).join(" "), width, height: frame.height, "font-family": FONT },
    svg("rect", { ...frame, fill: "white" }),
    [...copy.children],
  );
  whole.append(
    ...lines.map((line, i) =>
      svg("text", { x: box.x + 14, y: frame.y + 22 + 17 * i, "font-size": 13, fill: "#1f2937" }, line),
    ),
  );
  return new XMLSerializer().serializeToString(whole);
}

function download(name, type, content) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

class Exports {
  constructor(bench) {
    Object.assign(this, { bench, line: new Line(() => bench.showProgress()), dialog: byId("export-dialog") });
    byId("export").onclick = () => (this.update(), this.dialog.showModal());
    byId("save-svg").onclick = () => download(`${this.stem}.svg`, "image/svg+xml", asSvg(bench.view, this.caption));
    byId("save-report").onclick = () => this.report();
    byId("copy").onclick = () => {
      getSelection().selectAllChildren(byId("commands"));
      navigator.clipboard?.writeText(byId("commands").textContent).catch(() => {}); // it is selected, for copying by hand
    };
  }

  get stem() {
    return this.bench.paths[0].split(/[\\/]/).at(-1).replace(/\..*/, "");
  }

  get caption() {
    const { scenario, view, structure } = this.bench,
      method = view.look.isEstimate ? "estimates" : "exact";
    const when =
      structure.diagram.ages &&
      scenario.shownTime === scenario.baselineTime &&
      `time ${scenario.shownTime} ${structure.diagram.time_unit ?? ""}`.trim();
    const what = { events: "frequencies", network: "probabilities" }[scenario.shownKind] ?? "probabilities of failure";
    const numbers = (view.look.chances || view.look.sequences) && `${what} (${method})`;
    return `${structure.diagram.name ?? this.stem}: ${[numbers, when, ...scenario.described().map((each) => each.text)].filter(Boolean).join("; ")}`;
  }

  /** Only answers to the present scenario are offered. */
  update() {
    const { parts, dialogue, tab, isBusy } = this.bench;
    const answers = [...[...parts.values()].map((each) => each.now), tab === "troubleshoot" && dialogue.answer];
    byId("commands").textContent = isBusy
      ? ""
      : answers
          .map((each) => each?.command)
          .filter(Boolean)
          .join("\n");
    byId("save-svg").disabled = byId("copy").disabled = isBusy;
  }

  report() {
    const then = (answer) => {
      if (answer.result) download(`${this.stem}.html`, "text/html", answer.result.html);
      else this.bench.say(answer.error ? `No report: ${answer.error.message}` : "The report was cancelled.");
    };
    this.dialog.close();
    this.line.ask([{ verb: "report", arguments: this.bench.scenario.arguments(), then }]);
  }
}
