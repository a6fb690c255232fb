"use strict";
// How each shape of item is drawn. A shape fills its group, and may return a function that paints the numbers.
// An element's `data-act` says what a click on it does.

const AND = "M-16 30V15A16 15 0 0 1 16 15V30Z",
  OR = "M-16 31Q0 21 16 31V21Q15 7 0 0Q-15 7-16 21Z";
// The outlines of IEC 61025 and NUREG-0492, with the output at the origin.
const OUTLINES = {
  and: AND,
  or: OR,
  vote: OR,
  por: OR,
  pand: `${AND}M-16 30L0 0L16 30`,
  xor: `${OR}M-16 31L0 0L16 31`,
  not: "M0 0a4 4 0 1 0 .01 0M0 8L14 30H-14Z",
  event: "M0 0a11 11 0 1 0 .01 0Z",
  house: "M0 0L12 9V22H-12V9Z",
};
const PLATE = "M-24 4H24V28H-24Z";
const CAPTIONS = { spare: "standby", load: "shared load", phases: "phased mission" };

const words = (lines, x, y, kind = "", pitch = 13) =>
  lines.map((line, i) => svg("text", { x, y: y + i * pitch, class: kind }, line));
/** As a class; none for a change too small to show in three digits. */
const changeOf = (now, before) =>
  differs(now, before) && probability(now, 3) !== probability(before, 3) ? (now > before ? " up" : " down") : "";

function titleOf({ node, states, isTop }, works = false) {
  const unnamed =
    node.symbol === "not" && node.inputs[0] && !node.inputs[0].states
      ? `not ${node.inputs[0].node}`
      : `(${node.symbol})`;
  const name = node.label ?? (node.nested && node.inputs.length ? unnamed : node.name);
  const held = states ? ` ${works && !isTop ? "≠" : "="} ${states.join(" or ")}` : "";
  return name + held + (node.causes ? " †" : "");
}

/** What an item's number is the chance of: its own states, its node's failure, or else the likeliest state. */
function chanceOf(item, look) {
  const { node } = item,
    chances = own(look.chances, node.name);
  if (!chances) return {};
  const known = item.states ?? (node.name === look.top?.node && look.top.states) ?? null;
  const states =
    known || (node.failed.length ? node.failed : [node.states.reduce((a, b) => (chances[b] > chances[a] ? b : a))]);
  const total = (found) => found && Math.min(1, sum(states.map((state) => found[state])));
  const isPlain = item.states || (states === node.failed && (node.states.length === 2 || states.length > 1));
  return {
    now: total(chances),
    before: total(own(look.baseline, node.name)),
    of: isPlain ? "" : states.join("/"),
    isGuess: !known && !node.failed.length,
  };
}

/** The probability, and the baseline's where that differs. */
function figure(group, item, x, y, room, kind = "") {
  const [now, before] = [svg("tspan"), svg("tspan", { class: "before" })],
    text = svg("text", { x, y, class: `figure ${kind}` }, now, before);
  group.append(text);
  return (look) => {
    const found = chanceOf(item, look),
      change = changeOf(found.now, found.before);
    const value = found.now === undefined ? "" : (look.isEstimate ? "≈" : "") + probability(found.now, 3);
    const was = change
      ? ` was ${probability(found.before, value.length + probability(found.before, 3).length > 13 ? 2 : 3)}`
      : "";
    const of =
      found.of && room - 7.5 * value.length - 5.5 * was.length > 30
        ? `${fitted(found.of, room - 7.5 * value.length - 5.5 * was.length - 8, 12)[0]}: `
        : "";
    if (text.shown !== of + value + was) {
      text.shown = of + value + was;
      now.textContent = of + value;
      before.textContent = was;
      text.setAttribute("class", `figure ${kind}${found.isGuess ? "" : change}`);
    }
    text.setAttribute("data-value", found.now ?? "");
    return found.now;
  };
}

/** Says that a node is observed, forced, or has its turn in troubleshooting. */
function badge(group, item, x = 6) {
  let shown, element;
  return (look) => {
    const mark = look.marks?.get(item.node.name);
    if (mark?.text === shown) return;
    shown = mark?.text;
    element?.remove();
    if (!mark) return;
    const [text] = fitted(mark.text, BOX.w - 26, 9.5),
      plate = svg("rect", { x, y: -9, width: ruler.measureText(text).width * 0.095 + 12, height: 14, rx: 7 });
    group.append((element = svg("g", { class: `badge ${mark.kind}` }, plate, words([text], x + 6, 1.5, "start"))));
  };
}

function box(group, item, works) {
  const { w, h } = item,
    lines = fitted(titleOf(item, works), w - 12, 11.5, 2),
    strip = svg("rect", { class: "strip", x: 1, y: h - 4, height: 3, width: 0 });
  group.append(
    svg("rect", { class: "body", width: w, height: h, rx: works ? 3 : 0 }),
    strip,
    ...words(lines, w / 2, lines.length > 1 ? 16 : 21, "", 12.5),
  );
  const paintFigure = figure(group, item, w / 2, h - 9, w - 8),
    paintBadge = badge(group, item);
  return (look) => {
    const chance = paintFigure(look);
    strip.setAttribute("width", chance ? ((w - 2) * clamp(1 + Math.log10(chance) / 8, 0.01, 1)).toFixed(1) : 0); // eight decades
    paintBadge(look);
  };
}

function toggle(item, x, y) {
  const sign = item.transfer ? "M-3 3L3-3M-1-3H3V1" : item.folded ? "M-4 0H4M0-4V4" : "M-4 0H4";
  const place = { class: "toggle", "data-act": "fold", transform: `translate(${x} ${y})` };
  return item.folded === undefined
    ? []
    : [svg("g", place, svg("circle", { r: item.shape === "fork" ? 6 : 8 }), svg("path", { d: sign }))];
}

const SHAPES = {
  event(group, item, structure) {
    const { node, w, h } = item,
      isGate = node.inputs.length > 0 || node.isCut;
    const inside =
      { vote: `${node.fails_at}/${node.inputs.length}`, por: "POR" }[node.symbol] ??
      (OUTLINES[node.symbol] ? "" : node.symbol);
    const symbol = svg("g", {
      class: "symbol",
      "data-act": isGate ? "fold" : "observe",
      transform: `translate(${w / 2} ${h + 6})`,
    });
    symbol.append(svg("path", { d: "M0-6V4", class: "wire" }));
    if (item.folded || item.transfer || node.isCut) {
      const remark = node.isCut
        ? "not drawn"
        : item.transfer
          ? "see elsewhere"
          : counted(structure.eventCount(node.name), "event");
      symbol.append(
        svg("path", { d: "M0 24V36", class: "wire" }),
        svg("path", { d: "M0 35L10 52H-10Z", class: "transfer" }),
      );
      symbol.append(...words([item.folded ? "+" : ""], 0, 50.5), ...words([remark], 12, 50, "small start"));
    }
    symbol.append(svg("path", { d: OUTLINES[node.symbol] ?? PLATE, class: "outline" }));
    const isBeside = OUTLINES[node.symbol] && inside.length > 4;
    if (inside)
      symbol.append(
        ...words(
          fitted(inside, isBeside ? 60 : 46, 9.5),
          isBeside ? -20 : 0,
          20,
          isBeside ? "small ink end" : "small ink",
        ),
      );
    if (node.remarks?.includes("has imperfect coverage")) symbol.append(...words(["coverage"], 20, 20, "small start"));
    group.append(symbol);
    return box(group, item, false);
  },

  block(group, item) {
    if (item.node.inputs.length)
      group.append(svg("rect", { class: "body", x: 4, y: 4, width: item.w, height: item.h, rx: 3 }));
    const paint = box(group, item, true);
    group.append(...toggle(item, item.w, 0));
    if (!item.node.inputs.length)
      group.append(svg("circle", { class: "lamp", "data-act": "observe", cx: item.w, cy: 0, r: 7 }));
    return paint;
  },

  frame(group, item) {
    const { node, w, h } = item,
      remarks = [CAPTIONS[node.symbol], node.remarks?.includes("has imperfect coverage") && "imperfect coverage"];
    const title = [titleOf(item, true), ...remarks.filter(Boolean)].join(", ");
    group.append(
      svg("rect", { class: "frame", width: w, height: item.depth, rx: 6 }),
      svg("rect", { class: "body", width: w, height: h, rx: 6 }),
    );
    group.append(...words(fitted(title, w - 150, 11.5), 26, 16, "start"), ...toggle(item, 13, h / 2));
    const paints = [figure(group, item, w - 8, 16.5, 120, "end"), badge(group, item, 26)];
    return (look) => paints.forEach((paint) => paint(look));
  },

  /** A bar for each state, with a tick at the baseline's. */
  card(group, item) {
    const { node, w, h } = item,
      LEFT = 78,
      ROOM = w - LEFT - 6,
      hidden = node.states.length - CARD.rows;
    group.append(
      svg("rect", { class: "body", width: w, height: h, rx: 6 }),
      ...words(fitted(titleOf(item), w - 22, 13.5), w / 2, 16.5, "title"),
    );
    const bars = node.states.slice(0, hidden > 0 ? CARD.rows - 1 : CARD.rows).map((state, i) => {
      const y = CARD.head + i * CARD.row,
        bar = svg("rect", {
          class: node.failed.includes(state) ? "bar bad" : "bar",
          x: LEFT,
          y: y + 1,
          height: 14,
          width: 0,
        });
      const tick = svg("path", { class: "tick" }),
        [text] = words([""], w - 9, y + 12, "end");
      const row = svg(
        "g",
        { class: "state", "data-act": "observe", "data-state": state },
        svg("rect", { class: "hit", x: 2, y, width: w - 4, height: 16 }),
      );
      row.append(
        svg("rect", { class: "track", x: LEFT, y: y + 1, height: 14, width: ROOM }),
        bar,
        tick,
        text,
        ...words(fitted(state, LEFT - 11, 11.5), 7, y + 12, "start"),
      );
      group.append(row);
      return (look) => {
        const [now, before] = [look.chances, look.baseline].map((each) => own(each, node.name)?.[state]);
        bar.setAttribute("width", (ROOM * (now ?? 0)).toFixed(1));
        tick.setAttribute("d", differs(now, before) ? `M${(LEFT + ROOM * before).toFixed(1)} ${y + 11}l3 5h-6z` : "");
        text.textContent = now === undefined ? "" : (look.isEstimate ? "≈" : "") + probability(now, 3);
        text.setAttribute("data-value", now ?? "");
      };
    });
    if (hidden > 0) group.append(...words([`and ${hidden + 1} more states`], w / 2, h - 10, "small"));
    group.append(...toggle(item, w - 4, 2));
    bars.push(badge(group, item));
    return (look) => bars.forEach((paint) => paint(look));
  },

  /** The inputs that are not drawn: of a very wide gate, or further `copies` of one that is. */
  more(group, { w, h, more, copies }) {
    const lines = [`and ${more.toLocaleString("en")} more`, ...(copies ? fitted(copies, w - 12, 11.5) : [])];
    group.setAttribute("data-act", "fold");
    if (copies) group.append(...[8, 4].map((by) => svg("rect", { class: "body", x: by, y: by, width: w, height: h })));
    group.append(
      svg("rect", { class: copies ? "body" : "body dashed", width: w, height: h }),
      ...words(lines, w / 2, copies ? 22 : 30, "", 15),
    );
  },

  vote: (group, { title }) =>
    group.append(
      svg("circle", { class: "outline", cx: 16, cy: 16, r: 16 }),
      ...(title.length > 4
        ? words(title.replace("/", "\n/").split("\n"), 16, 14, "small ink", 10)
        : words([title], 16, 20)),
    ),
  place: (group, { title }) =>
    group.append(svg("circle", { class: "dot", cx: 5, cy: 5, r: 4.5 }), ...words(fitted(title, 44, 11.5), 5, -5)),
  way: (group, { title, w }) => group.append(...words(fitted(title, w, 9.5), 0, 11.5, "small start")),
  fork: (group, item) => group.append(...toggle(item, 6, 6)),

  heading(group, item) {
    const lines = fitted(item.title, item.w - 10, 11.5, 3);
    group.append(svg("rect", { class: item.isFirst ? "body first" : "body", width: item.w, height: item.h }));
    group.append(...words(lines, item.w / 2, item.h / 2 + 10.5 - 6.5 * lines.length));
    return item.node && badge(group, item, 2);
  },

  tips(group, { w, h }) {
    const [unit] = words([""], w - 10, 32, "end");
    group.append(
      svg("rect", { class: "body", width: w, height: h }),
      ...words(["sequence"], 10, 32, "start"),
      ...words(["end state"], 120, 32, "start"),
      unit,
    );
    return (look) => (unit.textContent = `frequency ${look.unit ?? ""}`);
  },

  tip(group, item) {
    const [now, before] = [svg("tspan"), svg("tspan", { class: "before" })],
      text = svg("text", { x: item.w - 10, y: 17.5 }, now, before);
    group.append(svg("rect", { class: "body bare", width: item.w, height: item.h, rx: 4 }), text);
    group.append(
      ...words(fitted(item.title, 104, 11.5), 10, 17, "start"),
      ...words(fitted(item.end, 124, 11.5), 120, 17, "start"),
    );
    return (look) => {
      const [value, old] = [look.sequences, look.baselineSequences].map(
        (found) => found && sum(item.keys.map((key) => own(found, key))),
      );
      const change = item.isRepeat ? "" : changeOf(value, old);
      now.textContent = item.isRepeat
        ? "(above)"
        : Number.isFinite(value)
          ? (look.isEstimate ? "≈" : "") + number(value * look.scale, 3)
          : "";
      before.textContent = change && ` was ${number(old * look.scale, 2)}`;
      text.setAttribute("class", `figure end${change}`);
      text.setAttribute("data-value", value ?? "");
    };
  },
};
