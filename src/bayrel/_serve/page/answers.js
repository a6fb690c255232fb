"use strict";
// The answer, the importance and the cut sets, each beside the baseline.
// A `part` has the server's answers `now` and `before`, whether the scenario `isChanged`, and its `unused` evidence.

const MEASURES = {
  fussell_vesely: ["FV", "Fussell-Vesely: the share of the risk that goes if it never fails"],
  birnbaum: ["Birnbaum", "The risk with it failed, less that with it working"],
  raw: ["RAW", "Risk achievement worth: the factor by which the risk rises if it has failed"],
  rrw: ["RRW", "Risk reduction worth: the factor by which the risk falls if it never fails"],
};

const quiet = (...content) => html("p", { class: "quiet" }, content);
const withError = (shown, error) => (error ? `${shown} ± ${number(error, 2)}` : shown);

/** Why there are no numbers, if there are none. */
function trouble(answer, again) {
  if (answer?.result) return null;
  if (answer?.cancelled) return quiet("Cancelled. ", button("Run again", again));
  return answer ? html("p", { class: "error", role: "alert" }, answer.error.message) : quiet("Working…");
}

function warningsOf(result, shownAbove = []) {
  const warnings = (result.warnings ?? []).filter((each) => !shownAbove.includes(each)),
    list = html(
      "ul",
      {},
      warnings.map((each) => html("li", {}, each)),
    );
  return (
    warnings.length > 0 &&
    html(
      "details",
      { class: "warnings", open: warningsOf.areOpen, ontoggle: (event) => (warningsOf.areOpen = event.target.open) },
      html("summary", {}, counted(warnings.length, "warning")),
      list,
    )
  );
}
warningsOf.areOpen = true;

function methodOf(result) {
  const title = {
    exact: "No sampling and no bounds",
    sampled: "± is a standard error",
    bounded: "Past the budget: see the warnings",
  }[result.method];
  return html("span", { class: `method ${result.method}`, title }, result.method);
}

/** A number, with the baseline's under it where they differ. */
function compared(now, before, format, error, isBad = true) {
  const isChanged = before !== undefined && format(now) !== format(before);
  const change = html("small", {}, isChanged && `was ${format(before)}`);
  return html(
    "td",
    { class: `number${isBad && isChanged ? changeOf(now, before) : ""}`, "data-value": now },
    format(now),
    error ? html("small", {}, `± ${number(error, 1)}`) : null,
    change,
  );
}

function headlineFigure(result, scenario) {
  if (!result) return {};
  if (result.ends)
    return { value: result.frequency, error: result.errors?.frequency, bounds: result.bounds?.frequency };
  const [found] = result.results,
    top = scenario.topName,
    isSummed = own(found.failure, top) !== undefined;
  if (isSummed)
    return { value: found.failure[top], error: own(found.failure_errors, top), bounds: own(found.failure_bounds, top) };
  return {
    value: own(found.nodes, top)?.failed,
    error: own(found.errors, top)?.failed,
    bounds: own(found.bounds, top)?.failed,
  };
}

function headline(bench) {
  const { scenario } = bench,
    part = bench.mainPart,
    result = part?.now?.result;
  if (!result) return [trouble(part?.now, () => bench.refresh())];
  const { topName, state, demand } = scenario,
    unit = scenario.structure.diagram.time_unit ?? "";
  const { scale, unit: per } = scenario.structure.frequencyUnit,
    format = (value) => (result.ends ? number(value * scale) : probability(value));
  const fails =
    state !== null
      ? `is ${state}`
      : demand !== null
        ? `gives less than ${demand}`
        : result.quantity === "availability"
          ? "is down"
          : "has failed";
  const ends = result.ends?.length > 3 ? `any of ${result.ends.length} end states` : result.ends?.join(" or ");
  const time = result.ends ? result.time : result.results[0].time,
    when = time !== null && scenario.structure.diagram.ages ? ` at ${time} ${unit}` : "";
  const title = result.ends ? `Frequency of ${ends}, ${per}` : `Probability that ${topName} ${fails}${when}`;
  const now = headlineFigure(result, scenario),
    before = headlineFigure(part.before?.result, scenario);
  if (now.value === undefined) {
    const choices = scenario.topNode.states
      .slice(0, 12)
      .map((each) => button(each, () => bench.choose({ state: each })));
    return [
      html("p", {}, `Which state of ${topName} is its failure? `, methodOf(result)),
      html("p", { class: "row" }, choices),
      warningsOf(result),
    ];
  }
  const others = bench.parts.get("analyze")?.now; // they may have been asked for apart
  const isCompared = part.isChanged && before.value !== undefined,
    ratio = before.value > 0 && ` × ${number(now.value / before.value, 3)}`;
  return [
    quiet(title),
    html(
      "p",
      { class: "answer" },
      html("b", { id: "answer", class: changeOf(now.value, before.value), "data-value": now.value }, format(now.value)),
      now.error ? html("span", {}, `± ${number(now.error * (result.ends ? scale : 1), 2)}`) : null,
      methodOf(result),
    ),
    now.bounds && quiet(`Guaranteed between ${now.bounds.map(format).join(" and ")}.`),
    quiet(
      isCompared
        ? [
            "Baseline ",
            html("b", { id: "baseline", "data-value": before.value }, format(before.value)),
            ratio && ["; now", ratio],
          ]
        : part.isChanged
          ? "No baseline yet"
          : "This is the baseline: the model as it is saved.",
    ),
    others && trouble(others, () => bench.refresh()),
    warningsOf(result),
  ];
}

/** What both tables begin with; or all that there is to say. */
function lead(bench, part, what) {
  if (!part) return [quiet(`Say above which state is the top's failure, to see ${what}.`)];
  return part.now?.result ? null : [trouble(part.now, () => bench.refresh())];
}

function caveats(bench, part) {
  const { result } = part.now,
    main = bench.mainPart.now?.result;
  const unused =
    part.unused.length > 0 &&
    html("p", { class: "caveat" }, `The evidence on ${part.unused.join(", ")} is not used here.`);
  return [unused, result.method !== "exact" && quiet(methodOf(result)), warningsOf(result, main?.warnings)];
}

const importanceOrder = { key: "fussell_vesely", rows: 40 };

function importanceTable(bench) {
  const part = bench.parts.get("risk") ?? bench.parts.get("importance"),
    missing = lead(bench, part, "what matters");
  if (missing) return missing;
  const { components, errors, ends } = part.now.result,
    before = part.before?.result?.components,
    order = importanceOrder;
  const size = (value) => (value === "inf" ? Infinity : (value ?? -Infinity)),
    scale = ends ? bench.structure.frequencyUnit.scale : 1;
  const rows = Object.entries(components).sort(
    ([, a], [, b]) => Math.sign(size(b[order.key]) - size(a[order.key])) || 0,
  );
  const reorder = (changes) => () => (Object.assign(order, changes), bench.render("importance"));
  const heading = ([key, [name, title]]) =>
    html(
      "th",
      { class: "number", "aria-sort": key === order.key && "descending" },
      button(name, reorder({ key }), { title, "data-key": key }),
    );
  const row = ([name, measures]) => {
    const cell = (key) => {
      const unit = key === "birnbaum" ? scale : 1,
        error = own(ends ? errors?.components : errors, name)?.[key];
      return compared(
        measures[key],
        own(before, name)?.[key],
        (value) => number(typeof value === "number" ? value * unit : value, 3),
        error * unit,
      );
    };
    const link = button(name, () => bench.find(bench.structure.owner(name)), {
      class: "link",
      title: name,
      "data-key": name,
    });
    const share = html("meter", { value: clamp(size(measures.fussell_vesely), 0, 1), "aria-hidden": "true" });
    return html(
      "tr",
      { "data-node": name },
      html("th", { scope: "row" }, link, share),
      Object.keys(MEASURES).map(cell),
    );
  };
  return [
    caveats(bench, part),
    html(
      "table",
      {},
      html("thead", {}, html("tr", {}, html("th", {}, "Component"), Object.entries(MEASURES).map(heading))),
      html("tbody", {}, rows.slice(0, order.rows).map(row)),
    ),
    rows.length > order.rows &&
      quiet(
        `and ${(rows.length - order.rows).toLocaleString("en")} more `,
        button("Show more", reorder({ rows: 3 * order.rows }), { "data-key": "more" }),
      ),
  ];
}

function cutSetTable(bench) {
  const part = bench.parts.get("risk") ?? bench.parts.get("cutsets"),
    missing = lead(bench, part, "its cut sets");
  if (missing) return missing;
  const { result } = part.now,
    isRisk = Boolean(result.ends),
    { scale, unit } = bench.structure.frequencyUnit;
  const keyOf = (each) => JSON.stringify([each.initiator, each.events]),
    valueOf = (each) => each.probability ?? each.frequency;
  const listed = new Map(part.before?.result?.cut_sets.map((each) => [keyOf(each), valueOf(each)])),
    plain = bench.parts.get("analyze")?.before?.result;
  // One that the baseline does not list is the product of its events, if those are independent and certain.
  const chance = (name) =>
    plain?.method === "exact" && bench.structure.nodes.get(name)?.independent
      ? own(plain.results[0].nodes, name)?.failed
      : NaN;
  const row = (each) => {
    const key = keyOf(each),
      before = listed.get(key) ?? each.events.map(chance).reduce((a, b) => a * b, 1),
      isLit = bench.litKey === key;
    const title = [each.initiator && `${each.initiator}: `, each.events.join(", ") || "nothing"];
    const light = button(title, () => bench.light(isLit ? null : key, each), {
      class: "link wrapped",
      "aria-pressed": String(isLit),
      "data-key": key,
    });
    const format = (value) => (isRisk ? number(value * scale, 3) : probability(value, 3));
    return html(
      "tr",
      { class: isLit && "chosen" },
      html("th", { scope: "row" }, light),
      compared(
        valueOf(each),
        Number.isNaN(before) || (isRisk && !listed.has(key)) ? undefined : before,
        format,
        each.error * (isRisk ? scale : 1),
      ),
    );
  };
  const count = result.count ?? result.count_bounds?.[0];
  return [
    caveats(bench, part),
    quiet(
      isRisk
        ? "The most frequent. "
        : `${result.count === null ? "At least " : ""}${counted(count, "minimal cut set")}. `,
      result.cut_sets.length > 0 && "Choose one to light it up.",
    ),
    html(
      "table",
      {},
      html(
        "thead",
        {},
        html("tr", {}, html("th", {}, "Events"), html("th", { class: "number" }, isRisk ? unit : "Probability")),
      ),
      html("tbody", {}, result.cut_sets.map(row)),
    ),
  ];
}
