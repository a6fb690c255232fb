"use strict";
// Where the parts of a fault tree and of an event tree stand. A layout gives `items`, each with a `shape` and the
// corner and size of its box, and `wires`, each with its path `d`.

const BOX = { w: 128, h: 52 },
  SYMBOL = 30;

/** From the top down. Subtrees close up along their outlines, and many basic events hang in columns. */
function faultTree(structure, top, folds) {
  const LEVEL = 134,
    STACKED = 90,
    GAP = 14,
    RAIL = 12;
  const items = unfold(structure, top, folds),
    wires = [],
    isLeaf = (item) => !item.node?.inputs.length;
  for (const item of items.toReversed()) {
    const leaves = item.children.filter(isLeaf),
      isStacked = leaves.length > 3 || (leaves.length === 3 && items.length > 12);
    const isInOrder = ["pand", "por", "spare", "phases"].includes(item.node?.symbol);
    item.units = item.children
      .filter((each) => isInOrder || !isStacked || !isLeaf(each))
      .map((each) => ({ item: each, ...each.outline }));
    if (isStacked && !isInOrder) {
      const rows = Math.ceil(leaves.length / Math.ceil(leaves.length / Math.max(4, Math.sqrt(1.5 * leaves.length))));
      for (let i = 0; i < leaves.length; i += rows) {
        const column = leaves.slice(i, i + rows),
          levels = Math.ceil((column.length * STACKED) / LEVEL);
        item.units.push({ column, left: Array(levels).fill(-BOX.w / 2 - RAIL), right: Array(levels).fill(BOX.w / 2) });
      }
    }
    const left = [],
      right = [];
    for (const unit of item.units) {
      unit.x = right.length
        ? most(
            unit.left.slice(0, right.length).map((edge, i) => right[i] + GAP - edge),
            -Infinity,
          )
        : 0;
      unit.left.forEach((edge, i) => (left[i] ??= unit.x + edge));
      unit.right.forEach((edge, i) => (right[i] = unit.x + edge));
    }
    const middle = (item.units.at(-1)?.x ?? 0) / 2;
    for (const unit of item.units) unit.x -= middle;
    item.outline = {
      left: [-BOX.w / 2, ...left.map((x) => x - middle)],
      right: [BOX.w / 2, ...right.map((x) => x - middle)],
    };
    for (const child of item.children) delete child.outline;
  }
  const place = (item, centre, y) =>
    Object.assign(item, { shape: item.more ? "more" : "event", x: centre - BOX.w / 2, y, ...BOX, below: 56 });
  place(items[0], 0, 0);
  for (const item of items) {
    const centre = item.x + BOX.w / 2,
      rail = item.y + LEVEL - 14,
      stem = `M${centre} ${item.y + BOX.h}V${rail}`;
    for (const unit of item.units) {
      const x = centre + unit.x;
      (unit.column ?? [unit.item]).forEach((child, row) => {
        place(child, x, item.y + LEVEL + row * STACKED).below = isLeaf(child) ? 30 : 56;
        const d = unit.column ? `H${child.x - RAIL}V${child.y + BOX.h / 2}H${child.x}` : `H${x}V${child.y}`;
        wires.push({ d: stem + d, from: child.node?.name, to: item.node.name });
      });
    }
  }
  return { items, wires };
}

/** From left to right, with success upward. A fork folds into one row. */
function eventTree(structure, name, folds) {
  const ROW = 30,
    HEAD = 56,
    TIP = 400,
    tree = structure.trees.get(name),
    items = [],
    wires = [];
  const width = tree.headings.length > 7 ? 84 : 120,
    end = tree.headings.length * width;
  tree.headings.forEach((heading, i) => {
    const node = structure.nodes.get(heading.node);
    items.push({
      key: `heading ${i}`,
      shape: "heading",
      node,
      title: heading.title,
      isFirst: !i,
      x: i * width,
      y: 0,
      w: width,
      h: HEAD,
    });
  });
  items.push({ shape: "tips", x: end, y: 0, w: TIP, h: HEAD });
  const branches = tree.branches.map((each, index) => ({ ...each, index, keys: new Set() }));
  for (const branch of branches.toReversed()) {
    if (branch.sequence !== null) branch.keys.add(`${name}/${branch.sequence}`);
    for (const key of branch.keys) branches[branch.parent]?.keys.add(key);
  }
  let row = 0;
  const given = new Set();
  for (const branch of branches) {
    const parent = branches[branch.parent],
      key = `${name}\n${branch.index}`,
      keys = [...branch.keys];
    if ((branch.isHidden = parent && (parent.isHidden || parent.folded))) continue;
    const isFork = branch.sequence === null,
      y = HEAD + (row + 1) * ROW;
    Object.assign(branch, { y, x: isFork ? branch.column * width : end, folded: isFork && folds.closed.has(key) });
    wires.push({ d: `M${parent?.x ?? 0} ${parent?.y ?? y}V${y}H${branch.x}`, keys, isBold: true });
    if (branch.way) items.push({ shape: "way", title: branch.way, x: parent.x + 9, y: y - 16, w: width - 14, h: 14 });
    if (isFork) items.push({ key, shape: "fork", folded: branch.folded, x: branch.x - 6, y: y - 6, w: 12, h: 12 });
    if (branch.folded) wires.push({ d: `M${branch.x} ${y}H${end}`, keys, isDashed: true });
    if (isFork && !branch.folded) continue;
    const title = isFork ? counted(keys.length, "sequence") : branch.sequence,
      isRepeat = !isFork && given.has(title);
    const node = isFork ? undefined : structure.nodes.get(title);
    items.push({
      key: `${key} tip`,
      shape: "tip",
      node,
      title,
      end: branch.end ?? "",
      keys,
      isRepeat,
      x: end,
      y: y - 13,
      w: TIP,
      h: 26,
    });
    given.add(title);
    row += 1;
  }
  for (let i = 1; i <= tree.headings.length; i++)
    wires.unshift({ d: `M${i * width} ${HEAD}V${HEAD + (row + 0.6) * ROW}`, isFaint: true });
  return { items, wires };
}
