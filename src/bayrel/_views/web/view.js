"use strict";
// A diagram that folds, is searched, and takes the keyboard. The workbench and the report both use it.

const KINDS = { tree: "Fault tree", blocks: "Blocks", network: "Network", events: "Event tree" };
const LEGIBLE = 0.68,
  FEW = 110; // the least scale of a first view, and the most nodes in it
const MOST_UNFOLDED = { tree: 4000, blocks: 2000, network: 300 };

class DiagramView {
  /** `hooks` may have select(name), observe(name, state), key(event, node), elsewhere(name), drawn() and say(words). */
  constructor(element, hooks = {}, isInPage = false) {
    Object.assign(this, {
      hooks,
      look: {},
      foldsBySubject: new Map(),
      items: [],
      wires: [],
      selected: null,
      cursor: null,
      lit: null,
    });
    const arrow = svg("marker", {
      id: "arrow",
      viewBox: "0 0 10 10",
      refX: 9,
      refY: 5,
      markerWidth: 9,
      markerHeight: 9,
      markerUnits: "userSpaceOnUse",
      orient: "auto",
    });
    arrow.append(svg("path", { d: "M0 1L10 5L0 9Z", class: "tip" }));
    this.world = svg("g");
    const about = "The diagram. Arrow keys move between nodes, and Enter folds.";
    this.surface = svg(
      "svg",
      { class: "surface", tabindex: 0, role: "application", "aria-label": about },
      svg("defs", {}, arrow),
      this.world,
    );
    this.camera = new Camera(this.surface, this.world, isInPage);
    this.voice = html("p", { class: "unseen", "aria-live": "polite" });
    this.surface.addEventListener("click", (event) => this.camera.hasDragged || this.clicked(event.target));
    this.surface.addEventListener("keydown", (event) => this.pressed(event) && event.preventDefault());
    const tool = (sign, title, act) => button(sign, act, { title, "aria-label": title });
    const tools = [
      tool("−", "Zoom out", () => this.camera.zoom(1 / 1.3)),
      tool("+", "Zoom in", () => this.camera.zoom(1.3)),
      button("Fit", () => this.camera.fit(boundsOf(this.items))),
      button("Unfold all", () => this.unfoldAll(true)),
      button("Fold all", () => this.unfoldAll(false)),
    ];
    element.classList.add("diagram");
    element.append(
      html(
        "div",
        { class: "tools" },
        (this.finder = new Finder(this)).element,
        html("span", { class: "group" }, tools),
      ),
      this.surface,
      this.voice,
    );
  }

  /** A `subject` has a kind, and its `top` event, its `roots` or its `tree`. Each keeps its own folds. */
  show(structure, subject) {
    const key = JSON.stringify([subject.kind, subject.tree, subject.roots?.length === 1 && subject.roots]),
      isNew = key !== this.key;
    const known = this.structure?.nodes;
    Object.assign(this, { structure, subject, key, lit: null });
    if (!this.foldsBySubject.has(key)) this.foldsBySubject.set(key, this.firstFolds());
    this.folds = this.foldsBySubject.get(key);
    const isFresh = (name) => known && known !== structure.nodes && !known.get(name)?.inputs.length; // a gate that was just written
    const fresh = [...structure.nodes.values()].filter((each) => each.inputs.length && isFresh(each.name));
    for (const { name } of fresh.length <= 20 ? fresh : []) this.folds.open.add(name);
    this.draw(isNew ? null : this.first?.key);
    if (isNew) this.camera.fit(boundsOf(this.items), LEGIBLE, this.first);
  }

  get first() {
    if (this.subject.kind === "events") return this.items.find((each) => each.shape === "tip"); // the numbers are there
    return (
      this.items.find(
        (each) => each.key !== undefined && (!this.subject.top || each.node?.name === this.subject.top.node),
      ) ?? this.items[0]
    );
  }

  layout(folds) {
    const { kind, top, roots, tree } = this.subject;
    const [layout, start] = {
      tree: [faultTree, top],
      blocks: [blockDiagram, top],
      network: [network, roots],
      events: [eventTree, tree],
    }[kind];
    return layout(this.structure, start, folds);
  }

  /** As many levels as can be read without panning; and if that leaves little, single gates of the next. */
  firstFolds() {
    const { structure } = this,
      { kind, roots } = this.subject,
      { width, height } = this.camera.frame;
    const folds = (open) => ({ open: new Set(open), wide: new Set(), wanted: new Set(), closed: new Set() });
    if (kind === "events") return folds([]);
    if (kind === "network")
      return folds(structure.firstOpen(roots, structure.below(roots).size <= FEW ? Infinity : 40 + roots.length));
    const tried = (open) => {
      const { items } = this.layout(folds(open)),
        box = boundsOf(items),
        next = items.filter((each) => each.folded).map((each) => each.node.name);
      return { open, next, count: items.length, fits: box.w * LEGIBLE < width - 40 && box.h * LEGIBLE < height - 60 };
    };
    let best = tried(roots);
    for (let deeper; best.next.length && (deeper = tried([...best.open, ...best.next])).fits;) best = deeper;
    for (let turn = 0, waiting = best.next; best.count < 14 && turn < Math.min(40, waiting.length); turn++) {
      const wider = tried([...best.open, waiting[turn]]);
      if (wider.fits) [best, waiting] = [wider, [...new Set([...waiting, ...wider.next])]];
    }
    return folds(best.open);
  }

  /** The item with the `anchor` key stays where it is on the screen. */
  draw(anchor) {
    const { structure, subject, folds } = this,
      before = anchor && this.items.find((each) => each.key === anchor);
    ({ items: this.items, wires: this.wires } = this.layout(folds));
    for (const wire of this.wires) {
      const kind = `wire${wire.isBold ? " bold" : ""}${wire.isFaint ? " faint" : ""}${wire.isDashed ? " dashed" : ""}`;
      wire.element = svg("path", { d: wire.d, class: kind, "marker-end": wire.hasArrow && "url(#arrow)" });
    }
    for (const item of this.items) {
      const { node } = item,
        kind = node && !node.inputs.length && item.shape !== "tip" ? "part" : "gate";
      item.element = svg("g", {
        class: `item ${kind} is-${item.shape}`,
        transform: `translate(${item.x} ${item.y})`,
        "data-node": node?.name,
      });
      if (node)
        item.element.append(
          svg("title", {}, fitted([node.name, node.label, ...(node.remarks ?? [])].filter(Boolean).join("; "), 1e4, 1)),
        );
      item.paint = SHAPES[item.shape](item.element, item, structure);
      item.element.item = item;
    }
    const [frames, others] = [true, false].map((is) => this.items.filter((each) => (each.shape === "frame") === is));
    refill(
      this.world,
      [...frames, ...this.wires, ...others].map((each) => each.element),
    );
    const after = before && this.items.find((each) => each.key === anchor),
      { scale } = this.camera;
    const middle = (item) => item.x + (subject.kind === "blocks" ? 0 : item.w / 2);
    if (after) this.camera.move((middle(before) - middle(after)) * scale, (before.y - after.y) * scale);
    this.paint(this.look);
    this.mark();
    this.hooks.drawn?.();
  }

  /** A `look` has the numbers: `chances` and `baseline` by node and state, or `sequences`; and `marks` by node. */
  paint(look) {
    this.look = look;
    for (const item of this.items) item.paint?.(look);
  }

  mark() {
    const { lit, selected } = this,
      isLit = (each) => Boolean(each.keys?.some((key) => lit?.sequences?.has(key)));
    const isMarked = (each) => (lit ? isLit(each) : Boolean(each.keys?.every((key) => this.look.marked?.has(key))));
    this.world.classList.toggle("dimmed", Boolean(lit));
    for (const item of this.items) {
      const name = item.node?.name,
        list = item.element.classList;
      list.toggle("selected", name === selected);
      list.toggle("cursor", item.key === this.cursor);
      list.toggle("lit", item.keys ? isLit(item) : Boolean(lit?.lit.has(name)));
      list.toggle("source", Boolean(lit?.sources.has(name)));
      list.toggle("marked", isMarked(item));
    }
    for (const wire of this.wires) {
      const isOn = Boolean(lit?.lit.has(wire.from) && lit.lit.has(wire.to)) || isMarked(wire);
      wire.element.classList.toggle("lit", isOn);
      wire.element.classList.toggle("near", Boolean(wire.hasArrow) && [wire.from, wire.to].includes(selected));
      if (isOn) this.wires.at(-1).element.after(wire.element); // over the wires that share its way
    }
  }

  select(item) {
    this.cursor = item?.key ?? null;
    this.selected = item?.node?.name ?? null;
    this.mark();
    this.voice.textContent = item
      ? [...item.element.querySelectorAll("text")].map((each) => each.textContent).join(" ")
      : "";
    this.hooks.select?.(this.selected);
  }

  clicked(target) {
    const item = target.closest(".item")?.item,
      control = target.closest("[data-act]");
    if (control?.dataset.act === "fold") return this.fold(item);
    this.select(item?.key === undefined ? null : item);
    if (control) this.hooks.observe?.(item.node.name, control.dataset.state);
  }

  fold(item) {
    const { open, wide, closed } = this.folds,
      turn = (set, key) => set.delete(key) || set.add(key);
    if (item.transfer) return this.goTo(this.items.find((each) => each.node === item.node && each.children.length));
    if (item.more) wide.add(item.parent.node.name);
    else if (item.shape === "fork") turn(closed, item.key);
    else if (item.folded !== undefined) turn(open, item.node.name);
    else return;
    const anchor = item.more ? item.parent.key : item.key;
    this.draw(anchor);
    const now = this.items.find((each) => each.key === anchor),
      all = now && boundsOf([now, ...(now.children ?? []).filter((each) => each.shape)]);
    if (
      now &&
      all.w * this.camera.scale < this.camera.frame.width &&
      all.h * this.camera.scale < this.camera.frame.height - 112
    )
      this.camera.show(all);
  }

  unfoldAll(isOpen) {
    const { kind, roots } = this.subject;
    if (kind === "events") {
      this.folds.closed = new Set(
        isOpen
          ? []
          : this.items
              .filter((each) => each.shape === "fork")
              .slice(1)
              .map((each) => each.key),
      );
    } else {
      this.folds.open = isOpen ? this.structure.firstOpen(roots, MOST_UNFOLDED[kind]) : new Set(roots);
      this.folds.wide = new Set(
        isOpen && this.structure.below(roots).size <= MOST_UNFOLDED[kind] ? this.folds.open : [],
      );
    }
    this.draw();
    this.camera.fit(boundsOf(this.items), 0.3, this.first);
    if (isOpen && this.items.some((each) => each.folded))
      this.hooks.say?.("That is as much as is unfolded at once. Search finds the rest.");
  }

  goTo(item) {
    this.camera.show(item, true);
    this.select(item);
  }

  /** Unfold the gates above these nodes, by a way through the `preferred` ones where there is one. */
  unfoldTo(names, preferred) {
    const { structure, subject, folds } = this;
    if (subject.kind === "events") return;
    const canOpen = (name) => subject.kind !== "blocks" || opensAsBlocks({ node: structure.nodes.get(name) });
    const ways = [
      structure.below(subject.roots, (name) => preferred.has(name) && canOpen(name)),
      structure.below(subject.roots, canOpen),
    ];
    for (const name of names) {
      const way = ways.find((each) => each.has(name));
      for (let at = name; way?.has(at); at = way.get(at)) {
        folds.wanted.add(at);
        if (at !== name) folds.open.add(at);
      }
    }
  }

  /** Bring a node into view. False if this diagram does not have it. */
  reveal(name, isSelected = true) {
    const found = () => this.items.find((each) => each.node?.name === name && !each.transfer);
    if (!found()) {
      this.unfoldTo([name], this.folds.open);
      this.draw(this.first.key);
    }
    if (found() && isSelected) this.goTo(found());
    else if (found()) this.camera.show(found());
    return Boolean(found());
  }

  /** Light up a cut set's events and the gates that they fail; with none, go back to the diagram as it was. */
  light(events, held) {
    const usual = this.foldsBySubject.get(this.key),
      wasLit = this.lit;
    if (!events && !wasLit) return;
    this.lit = events && this.structure.failedBy(events, held);
    this.folds = usual;
    if (this.subject.kind === "events") {
      if (events) this.lit.sequences = this.structure.sequencesWith(this.subject.tree, this.lit.failed);
      this.mark();
      const tip = this.items.find((each) => each.keys?.some((key) => this.lit?.sequences.has(key)));
      return tip && this.camera.show(tip);
    }
    if (events) {
      const isWhole = !this.items.some((each) => each.folded) && this.items.length <= FEW && !wasLit?.isRefolded;
      this.lit.isRefolded = !isWhole;
      if (!isWhole) this.folds = { ...usual, open: new Set(), wanted: new Set() };
      this.unfoldTo(this.lit.sources, this.lit.lit);
    }
    this.draw();
    const shown = this.items.filter((each) => this.lit?.lit.has(each.node?.name));
    if (shown.length) this.camera.fit(boundsOf(this.lit.isRefolded ? shown : this.items));
    else this.camera.fit(boundsOf(this.items), LEGIBLE, this.first);
  }

  /** True if the key was for the diagram. */
  pressed(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return false;
    const item = this.items.find((each) => each.key === this.cursor);
    const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    if (way && event.shiftKey) this.camera.move(-80 * way[0], -80 * way[1]);
    else if (way) this.step(item, way);
    else if (["+", "=", "-"].includes(event.key)) this.camera.zoom(event.key === "-" ? 1 / 1.3 : 1.3);
    else if (event.key === "0") this.camera.fit(boundsOf(this.items));
    else if (event.key === "/") this.finder.input.focus();
    else if (event.key === "Escape") this.select(null);
    else if (item && ["Enter", " "].includes(event.key)) this.fold(item);
    else return Boolean(item?.node && this.hooks.key?.(event, item.node));
    return true;
  }

  /** To the nearest item that way. In a fault tree, up and down follow its branches. */
  step(from, [dx, dy]) {
    const cost = (each) => {
      const x = each.x - from.x + (this.subject.kind === "blocks" ? 0 : (each.w - from.w) / 2),
        y = each.y - from.y,
        ahead = x * dx + y * dy;
      const isKin = dy && this.subject.kind === "tree" && (each === from.parent || each.parent === from);
      return ahead > 1
        ? (ahead + 3 * Math.abs(x * dy - y * dx)) * (isKin && from.children.length ? 1e-4 : 1)
        : Infinity;
    };
    const next = from
      ? this.items.filter((each) => each.key !== undefined).reduce((a, b) => (cost(b) < cost(a) ? b : a), from)
      : this.first;
    this.camera.show(next);
    this.select(next);
  }
}
