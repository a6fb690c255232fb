"use strict";
// What follows from a model's structure, as `Model.diagram()` gives it.

class Structure {
  constructor(diagram) {
    this.diagram = diagram;
    this.nodes = new Map(Object.entries(diagram.nodes).map(([name, node]) => [name, { name, ...node }]));
    this.trees = new Map(Object.entries(diagram.event_trees ?? {}));
    for (const node of this.nodes.values()) {
      const known = node.inputs.filter((each) => this.nodes.has(each.node));
      if (known.length < node.inputs.length) Object.assign(node, { inputs: [], isCut: true });
    }
    this.sizes = new Map();
  }

  /** Frequencies are shown a year, where the unit of time is known. */
  get frequencyUnit() {
    const { year, time_unit: unit } = this.diagram;
    if (![...this.trees.values()].every((tree) => tree.has_frequency)) return { scale: 1, unit: "per initiator" };
    return year ? { scale: year, unit: "per year" } : { scale: 1, unit: `per ${unit ?? "unit of time"}` };
  }

  /** The sequences, as TREE/NAME, that end in one of these states; none, if that would be all. */
  endingIn(ends) {
    const all = [...this.trees.values()].flatMap((tree) => tree.branches);
    if (all.every((each) => each.end === null || ends.includes(each.end))) return new Set();
    const keys = ([name, { branches }]) =>
      branches.filter((each) => ends.includes(each.end)).map((each) => `${name}/${each.sequence}`);
    return new Set([...this.trees].flatMap(keys));
  }

  /** Each node at or below these, the nearest first, with the node that it was reached from. */
  below(roots, isOpen = () => true) {
    const found = new Map(roots.map((name) => [name, null]));
    for (const name of found.keys()) {
      if (!isOpen(name)) continue;
      for (const { node } of this.nodes.get(name).inputs) if (!found.has(node)) found.set(node, name);
    }
    return found;
  }

  eventCount(name) {
    if (!this.sizes.has(name)) {
      this.sizes.set(name, [...this.below([name]).keys()].filter((each) => !this.nodes.get(each).inputs.length).length);
    }
    return this.sizes.get(name);
  }

  /** The gates to unfold at first: level by level, while no more than so many nodes show. */
  firstOpen(roots, room) {
    const open = new Set(),
      shown = new Set(roots);
    for (const name of shown) {
      const fresh = this.nodes
        .get(name)
        .inputs.map((each) => each.node)
        .filter((each) => !shown.has(each));
      if (open.size && shown.size + fresh.length > room) continue;
      open.add(name);
      for (const each of fresh) shown.add(each);
    }
    return open;
  }

  /** Names and labels that hold the words; those that begin with them come first. */
  search(words) {
    const wanted = words.trim().toLowerCase(),
      found = [[], [], []];
    for (const { name, label, nested } of wanted ? this.nodes.values() : []) {
      const place = nested ? -1 : `${name}\n${label ?? ""}`.toLowerCase().indexOf(wanted);
      if (place >= 0) found[place ? 2 : name.length === wanted.length ? 0 : 1].push(name);
    }
    return found.flat();
  }

  /** The node behind a line of importance or an event of a cut set, such as `Valve=stuck` or `Pair[uncovered A]`. */
  owner(title) {
    for (let end = title.length; end > 0; end--) {
      if ((end === title.length || "=[".includes(title[end])) && this.nodes.has(title.slice(0, end)))
        return title.slice(0, end);
    }
    return null;
  }

  /** The nodes in which these events stand, and the gates that they fail. `held` are those that have failed anyway. */
  failedBy(events, held = new Set()) {
    const causes = new Set(events.map((each) => this.owner(each))),
      sources = new Set(),
      lit = new Set(),
      failed = new Set();
    const holds = ({ node, states }) => {
      const bad = this.nodes.get(node).failed;
      if (!states || !bad.length || (causes.has(node) && states.some((state) => events.includes(`${node}=${state}`))))
        return failed.has(node);
      return states.some((state) => bad.includes(state) === failed.has(node));
    };
    for (const node of this.inOrder()) {
      const count = node.inputs.filter(holds).length;
      const byRule = { not: !count, xor: count % 2 === 1 }[node.symbol] ?? count >= (node.fails_at ?? 1);
      if (causes.has(node.name) || node.causes?.some((each) => causes.has(each))) sources.add(node.name);
      if (sources.has(node.name) || held.has(node.name) || ((node.inputs.length || node.symbol === "house") && byRule))
        failed.add(node.name);
      if (sources.has(node.name) || (failed.has(node.name) && node.inputs.some((each) => lit.has(each.node))))
        lit.add(node.name);
    }
    return { sources, lit, failed };
  }

  /** The sequences of an event tree that hold while just these nodes have `failed`. */
  sequencesWith(name, failed) {
    const { headings, branches } = this.trees.get(name),
      holds = [];
    for (const { parent, way, sequence } of branches) {
      const node = this.nodes.get(headings[branches[parent]?.column]?.node),
        isBad = way === "failed" || Boolean(node?.failed.includes(way));
      const isKnown = node && way && (isBad || way === "working" || node.states.includes(way));
      const isTaken = isKnown ? isBad === failed.has(node.name) : !way || sequence === null || failed.has(sequence);
      holds.push((parent === null || holds[parent]) && isTaken);
    }
    return new Set(
      branches.filter((each, i) => holds[i] && each.sequence !== null).map((each) => `${name}/${each.sequence}`),
    );
  }

  /** Inputs first. The order of an object's keys is lost where names are numbers. */
  inOrder() {
    if (this.order) return this.order;
    const done = new Set(),
      met = new Set(),
      pending = [...this.nodes.values()];
    while (pending.length) {
      const node = pending.at(-1);
      if (met.has(node)) done.add(pending.pop());
      else for (const each of met.add(node) && node.inputs) pending.push(this.nodes.get(each.node));
    }
    return (this.order = [...done]);
  }
}

/** The outline of a folded diagram: each item has a `node`, and `children` where it is drawn out.
 *  A gate that occurs again is drawn out once; elsewhere it is a `transfer`. Of many copies, one is drawn. */
function unfold(structure, top, folds, canOpen = () => true) {
  const WIDEST = 48,
    FEW_COPIES = 4,
    drawn = new Set();
  const root = { key: top.node, node: structure.nodes.get(top.node), states: top.states, children: [], isTop: true };
  const items = [root];
  for (const item of items) {
    const { node } = item;
    if (!node?.inputs.length || !canOpen(item)) continue;
    item.folded = !folds.open.has(node.name);
    item.transfer = !item.folded && drawn.has(node.name);
    if (item.folded || item.transfer) continue;
    drawn.add(node.name);
    const isWhole = node.edges || folds.wide.has(node.name),
      alike = new Map(),
      left = new Map();
    const patterns = node.inputs.map((each) => each.node.replace(/\[[1-9]\d*\]/g, "[*]"));
    for (const pattern of patterns) alike.set(pattern, (alike.get(pattern) ?? 0) + 1);
    const add = (child) => (
      item.children.push(child),
      items.push(child),
      Object.assign(child, { children: [], parent: item })
    );
    node.inputs.forEach((each, i) => {
      const copies = alike.get(patterns[i]) > FEW_COPIES && patterns[i] !== each.node && patterns[i];
      const isSpare = copies ? left.has(copies) : item.children.length >= WIDEST && node.inputs.length > WIDEST + 2;
      const isShown = isWhole || !isSpare || folds.wanted.has(each.node);
      if (isShown) add({ key: `${node.name}\n${i}`, node: structure.nodes.get(each.node), states: each.states });
      left.set(copies, (left.get(copies) ?? 0) + !isShown);
    });
    for (const [copies, more] of left) if (more) add({ key: `${node.name}\nmore ${copies}`, more, copies });
  }
  return items;
}
