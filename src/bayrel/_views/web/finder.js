"use strict";
// The search box of a diagram, with its list of matches.

class Finder {
  constructor(view) {
    Object.assign(this, { view, names: [], index: 0 });
    this.list = html("ul", { id: "matches", role: "listbox", hidden: true });
    const about = {
      type: "search",
      placeholder: "Find a node  ( / )",
      "aria-label": "Find a node",
      role: "combobox",
      "aria-controls": "matches",
      autocomplete: "off",
    };
    const events = {
      oninput: () => this.find(),
      onfocus: () => this.find(),
      onblur: () => this.render(false),
      onkeydown: (event) => this.pressed(event),
    };
    this.input = html("input", { ...about, ...events, "aria-expanded": "false" });
    this.element = html("span", { class: "finder" }, this.input, this.list);
  }

  find() {
    const all = this.view.structure.search(this.input.value);
    Object.assign(this, { names: all.slice(0, 12), count: all.length, index: 0 });
    this.render(Boolean(this.input.value.trim()));
  }

  render(isOpen) {
    const option = (name, i) =>
      html(
        "li",
        {
          id: `match-${i}`,
          role: "option",
          "aria-selected": String(i === this.index),
          onmousedown: (event) => (event.preventDefault(), this.choose(name)),
        },
        name,
        html("small", {}, this.view.structure.nodes.get(name).label),
      );
    const rest = this.count - this.names.length,
      remark = this.count
        ? rest > 0 && `and ${rest.toLocaleString("en")} more`
        : "No node has that in its name or label.";
    refill(this.list, isOpen && [this.names.map(option), remark && html("li", { class: "remark" }, remark)]).hidden =
      !isOpen;
    this.input.setAttribute("aria-expanded", isOpen);
    this.input.setAttribute("aria-activedescendant", isOpen && this.count ? `match-${this.index}` : "");
  }

  choose(name) {
    this.view.surface.focus({ preventScroll: true });
    if (!this.view.reveal(name)) this.view.hooks.elsewhere?.(name);
  }

  pressed(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key],
      count = this.names.length;
    if (event.key === "Escape") this.view.surface.focus({ preventScroll: true });
    else if (event.key === "Enter" && count) this.choose(this.names[this.index]);
    else if (step && count) this.render(((this.index = (this.index + step + count) % count), true));
    else return;
    event.preventDefault();
  }
}
