"use strict";
// Panning and zooming a drawing: by dragging, by the wheel, and by two fingers.

class Camera {
  /** In a page that scrolls, the wheel zooms only with Ctrl. */
  constructor(surface, world, isInPage) {
    Object.assign(this, { surface, world, x: 0, y: 0, scale: 1, hasDragged: false });
    const pointers = new Map(),
      at = (event) => ({ x: event.clientX - this.frame.left, y: event.clientY - this.frame.top });
    surface.addEventListener("pointerdown", (event) => {
      if (!event.button) pointers.set(event.pointerId, at(event));
      this.hasDragged = false;
    });
    surface.addEventListener("pointermove", (event) => {
      const before = event.buttons && pointers.get(event.pointerId);
      if (!before) return;
      const now = at(event),
        apart = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
      if (!this.hasDragged && apart(now, before) < 4) return;
      this.hasDragged = true;
      surface.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, now);
      const other = [...pointers.values()].find((each) => each !== now);
      if (other) this.zoom(apart(now, other) / (apart(before, other) || 1), other);
      else this.move(now.x - before.x, now.y - before.y);
    });
    for (const kind of ["pointerup", "pointercancel"])
      addEventListener(kind, (event) => pointers.delete(event.pointerId));
    surface.addEventListener(
      "wheel",
      (event) => {
        if (isInPage && !event.ctrlKey && !event.metaKey) return;
        event.preventDefault();
        if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.move(-event.deltaX, 0);
        else
          this.zoom(
            Math.exp(-clamp(event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 5 : 1), -120, 120) / 600),
            at(event),
          );
      },
      { passive: false },
    );
  }

  get frame() {
    return this.surface.getBoundingClientRect();
  }

  move(x, y) {
    this.x += x;
    this.y += y;
    this.world.setAttribute("transform", `translate(${this.x.toFixed(1)} ${this.y.toFixed(1)}) scale(${this.scale})`);
  }

  zoom(factor, about = { x: this.frame.width / 2, y: this.frame.height / 2 }) {
    factor = clamp(this.scale * factor, 0.002, 4) / this.scale;
    this.scale *= factor;
    this.move((about.x - this.x) * (1 - factor), (about.y - this.y) * (1 - factor));
  }

  /** Show all of the box. Where that takes a scale below the `least`, keep to the part at the `focus`. */
  fit(box, least = 0, focus = box) {
    const { width, height } = this.frame,
      MARGIN = 24;
    this.scale = clamp(
      Math.min((width - 2 * MARGIN) / box.w, (height - 3 * MARGIN) / box.h),
      Math.max(least, 0.002),
      1.15,
    );
    const start = (room, low, size, middle) => {
      const spare = room - size * this.scale;
      return (
        (spare > 0 ? spare / 2 : clamp(room / 2 - (middle - low) * this.scale, spare - MARGIN, MARGIN)) -
        low * this.scale
      );
    };
    this.x = start(width, box.x, box.w, focus.x + focus.w / 2);
    this.y = start(height - MARGIN, box.y, box.h, focus.y + focus.h / 2) + MARGIN;
    this.move(0, 0);
  }

  /** Move as little as brings the box into view, or else to the middle. */
  show(box, isCentred = false) {
    const { width, height } = this.frame;
    if (isCentred) this.scale = Math.max(this.scale, 0.85);
    const shift = (room, offset, low, size, margin) => {
      const from = offset + low * this.scale,
        to = from + size * this.scale;
      if (isCentred) return (room - from - to) / 2;
      return Math.max(margin - from, Math.min(0, room - margin - to));
    };
    this.move(shift(width, this.x, box.x, box.w, 24), shift(height, this.y, box.y, box.h, 56));
  }
}

function boundsOf(items) {
  const x =
      -most(
        items.map((each) => -each.x),
        -Infinity,
      ) - 14,
    y =
      -most(
        items.map((each) => -each.y),
        -Infinity,
      ) - 16;
  const [right, bottom] = [(each) => each.x + each.w, (each) => each.y + each.h + (each.below ?? 0)].map((end) =>
    most(items.map(end), -Infinity),
  );
  return { x, y, w: right + 16 - x, h: bottom + 10 - y };
}
