"use strict";
// Where the parts of a block diagram and of a network stand. Dagre places whatever is no series or parallel.

const CARD = { w: 184, head: 24, row: 17, rows: 9 };

function layered(settings, sizes, arcs) {
  const graph = new dagre.graphlib.Graph({ multigraph: true }).setGraph(settings);
  sizes.forEach(({ w, h }, i) => graph.setNode(`n${i}`, { width: w, height: h }));
  arcs.forEach(([a, b], i) => graph.setEdge(`n${a}`, `n${b}`, {}, `e${i}`));
  dagre.layout(graph);
  const bends = arcs.map(([a, b], i) => graph.edge(`n${a}`, `n${b}`, `e${i}`).points);
  return { w: graph.graph().width, h: graph.graph().height, centres: sizes.map((_, i) => graph.node(`n${i}`)), bends };
}

/** Through the first and the last of the points, and round the others. */
function curve(points) {
  const at = ({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`,
    between = (a, b) => ({ x: (a.x + b.x) / 2, y: (a.y + b.y) / 2 });
  const bends = points.slice(1, -1).map((point, i) => `Q${at(point)} ${at(between(point, points[i + 2]))}`);
  return `M${at(points[0])}L${at(between(points[0], points[1]))}${bends.join("")}L${at(points.at(-1))}`;
}

/** Causes above their effects; or, where that is very wide at first, to their left.
 *  Folding a node hides the causes that only it has. */
function network(structure, roots, folds) {
  const names = [...structure.below(roots, (name) => folds.open.has(name)).keys()],
    index = new Map(names.map((name, i) => [name, i]));
  const items = names.map((name) => {
    const node = structure.nodes.get(name),
      h = CARD.head + CARD.row * Math.min(node.states.length, CARD.rows) + 6;
    return {
      key: name,
      shape: "card",
      node,
      folded: node.inputs.length ? !folds.open.has(name) : undefined,
      w: CARD.w,
      h,
    };
  });
  const arcs = items.flatMap(({ node }, i) =>
    [...new Set(node.inputs.map((each) => index.get(each.node)))].flatMap((a) => (a >= 0 ? [[a, i]] : [])),
  );
  const placed = () =>
    layered({ rankdir: folds.isSideways ? "LR" : "TB", nodesep: 16, edgesep: 8, ranksep: 52 }, items, arcs);
  let found = placed();
  if (folds.isSideways === undefined && (folds.isSideways = found.w > Math.max(1500, 2.2 * found.h))) found = placed();
  const { centres, bends } = found;
  items.forEach((item, i) => Object.assign(item, { x: centres[i].x - item.w / 2, y: centres[i].y - item.h / 2 }));
  return {
    items,
    wires: arcs.map(([a, b], i) => ({ d: curve(bends[i]), from: names[a], to: names[b], hasArrow: true })),
  };
}

const opensAsBlocks = ({ node, states }) => Boolean((node.fails_at || node.edges) && !states);

/** A part has a size, the height `axis` of its wire, and `put`, which draws it from a point on that wire. */
function blockDiagram(structure, top, folds) {
  const GAP = 20,
    PAD = 12,
    TITLE = 24,
    LONGEST = 1250,
    all = unfold(structure, top, folds, opensAsBlocks),
    items = [],
    wires = [];
  const wire = (d) => wires.push({ d });
  const extent = (parts) => ({
    axis: most(parts.map((each) => each.axis)),
    under: most(parts.map((each) => each.h - each.axis)),
  });

  function row(parts) {
    const { axis, under } = extent(parts);
    const put = (x, y) =>
      parts.forEach((part, i) => {
        if (i) wire(`M${x - GAP} ${y}h${GAP}`);
        part.put(x, y);
        x += part.w + GAP;
      });
    return { w: sum(parts.map((each) => each.w + GAP)) - GAP, h: axis + under, axis, put };
  }

  /** A long one runs on in further rows. */
  function series(parts) {
    const total = sum(parts.map((each) => each.w + GAP)),
      room = Math.max(LONGEST, Math.sqrt(170 * total)),
      lines = [[]];
    if (total <= room || parts.length < 6) return row(parts);
    for (const part of parts) {
      if (lines.at(-1).length && sum([...lines.at(-1), part].map((each) => each.w + GAP)) > room) lines.push([]);
      lines.at(-1).push(part);
    }
    const rows = lines.map(row),
      w = most(rows.map((each) => each.w)) + 3 * PAD;
    const put = (x, y) => {
      let edge = y - rows[0].axis,
        d = `M${x} ${y}`;
      rows.forEach((each, i) => {
        const level = edge + each.axis;
        wire(`${d}${i ? `V${edge - GAP / 2}H${x + 2}V${level}` : ""}H${x + PAD}`);
        each.put(x + PAD, level);
        d = `M${x + PAD + each.w} ${level}h${PAD}`;
        edge += each.h + GAP;
      });
      wire(`${d}H${x + w}V${y}`);
    };
    return { w, h: sum(rows.map((each) => each.h + GAP)) - GAP, axis: rows[0].axis, put };
  }

  function parallel(parts, vote) {
    const inner = most(parts.map((each) => each.w)),
      h = sum(parts.map((each) => each.h + PAD)) - PAD;
    const axis = (parts[0].axis + h - parts.at(-1).h + parts.at(-1).axis) / 2,
      w = inner + 2 * GAP + (vote ? 26 : 0);
    const put = (x, y) => {
      let edge = y - axis;
      for (const part of parts) {
        const level = edge + part.axis,
          start = x + GAP + (inner - part.w) / 2;
        wire(
          `M${x} ${y}h6V${level}H${start}M${start + part.w} ${level}H${x + inner + 2 * GAP + (vote ? 6 : -6)}V${y}H${x + w}`,
        );
        part.put(start, level);
        edge += part.h + PAD;
      }
      if (vote) items.push({ shape: "vote", title: vote, x: x + inner + 2 * GAP - 10, y: y - 16, w: 32, h: 32 });
    };
    return { w, h, axis, put };
  }

  /** A block diagram of chains, or a network whose links are the blocks. */
  function meshed(node, parts) {
    const place = (title) => ({
      w: 10,
      h: 10,
      axis: 5,
      put: (x, y) => items.push({ shape: "place", title, x, y: y - 5, w: 10, h: 10 }),
    });
    const vertices = [...(node.places ?? ["", ""]).map(place), ...parts];
    let arcs = node.edges;
    if (node.places) {
      const met = new Set([0]);
      for (const at of met)
        for (const edge of node.edges)
          if (edge.includes(at)) edge.filter((each) => each !== 1).forEach((each) => met.add(each));
      const rank = (at) => (at === 1 ? 1e9 : met.has(at) ? [...met].indexOf(at) : 1e8),
        first = node.places.length;
      arcs = node.edges.flatMap(([a, b], i) =>
        rank(a) < rank(b)
          ? [
              [a, first + i],
              [first + i, b],
            ]
          : [
              [b, first + i],
              [first + i, a],
            ],
      );
    }
    const { w, h, centres, bends } = layered(
      { rankdir: "LR", nodesep: 22, ranksep: node.places ? 30 : 48, marginx: 14, marginy: 8 },
      vertices,
      arcs,
    );
    const put = (x, y) => {
      const edge = y - centres[0].y,
        moved = (point) => ({ x: x + point.x, y: edge + point.y });
      const port = (i, side) =>
        moved({ x: centres[i].x + (side * vertices[i].w) / 2, y: centres[i].y - vertices[i].h / 2 + vertices[i].axis });
      vertices.forEach((each, i) => each.put(port(i, -1).x, port(i, -1).y));
      arcs.forEach(([a, b], i) => {
        const [from, to] = [port(a, 1), port(b, -1)],
          lead = (point, by) => ({ x: point.x + by, y: point.y });
        wires.push({
          d: curve([from, lead(from, 12), ...bends[i].slice(1, -1).map(moved), lead(to, -16), to]),
          hasArrow: !node.places,
        });
      });
      wire(`M${x} ${y}H${port(0, -1).x}M${port(1, 1).x} ${port(1, 1).y}H${x + w - 4}V${y}h4`);
    };
    return { w, h, axis: centres[0].y, put };
  }

  function part(item) {
    const { node } = item;
    if (!item.children.length) {
      return {
        ...BOX,
        axis: BOX.h / 2,
        put: (x, y) =>
          items.push(Object.assign(item, { shape: item.more ? "more" : "block", x, y: y - BOX.h / 2, ...BOX })),
      };
    }
    const parts = item.children.map((each) => each.part),
      count = node.inputs.length,
      needs = count - node.fails_at + 1;
    const body = node.edges
      ? meshed(node, parts)
      : node.fails_at === 1
        ? series(parts)
        : parallel(parts, needs > 1 && `${needs}/${count}`);
    if (node.nested && ["and", "or", "vote"].includes(node.symbol) && !node.remarks && !item.isTop) return body;
    const size = { w: Math.max(body.w + 2 * PAD, 250), h: body.h + TITLE + PAD + 6 },
      axis = body.axis + TITLE + 6;
    const put = (x, y) => {
      const lead = (size.w - body.w) / 2;
      items.push(
        Object.assign(item, {
          shape: "frame",
          x,
          y: y - axis,
          w: size.w,
          h: TITLE,
          depth: size.h,
          below: size.h - TITLE,
        }),
      );
      wire(`M${x} ${y}h${lead}M${x + size.w} ${y}h${-lead}`);
      body.put(x + lead, y);
    };
    return { ...size, axis, put };
  }

  for (const item of all.toReversed()) item.part = part(item);
  const whole = all[0].part;
  whole.put(0, 0);
  wire(`M-24 0H0M${whole.w} 0h24`);
  items.push(
    ...[
      ["in", -34],
      ["out", whole.w + 24],
    ].map(([title, x]) => ({ shape: "place", title, x, y: -5, w: 10, h: 10 })),
  );
  return { items, wires };
}
