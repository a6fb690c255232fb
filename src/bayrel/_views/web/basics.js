"use strict";
// Elements, numbers and fitted text. Users' words only ever become text nodes and attribute values.

function filled(element, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (value !== null && value !== undefined && value !== false)
      element.setAttribute(key, value === true ? "" : value);
  }
  return refill(element, children);
}

function refill(element, ...children) {
  const all = document.createDocumentFragment();
  for (const child of children.flat(Infinity)) if (child || child === 0) all.append(child);
  element.replaceChildren(all);
  return element;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const button = (words, onclick, attributes = {}) => html("button", { type: "button", onclick, ...attributes }, words);

/** By a user's name, which may be "constructor". */
const own = (object, name) => (object && Object.hasOwn(object, name) ? object[name] : undefined);
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
const most = (numbers, least = 0) => numbers.reduce((a, b) => Math.max(a, b), least);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const counted = (count, what) => `${count.toLocaleString("en")} ${what}${count === 1 ? "" : "s"}`;
const differs = (a, b) =>
  typeof a === "number" && typeof b === "number" && Math.abs(a - b) > 1e-9 * Math.max(Math.abs(a), Math.abs(b));

function number(value, digits = 4) {
  if (typeof value !== "number") return { inf: "∞", "-inf": "-∞" }[value] ?? "–";
  const size = Math.abs(value);
  if (size && (size < 1e-3 || size >= 1e7)) return value.toExponential(digits - 1).replace("e+", "e");
  return String(Number(value.toPrecision(digits)));
}

/** Near one, it keeps the digits of its complement. */
function probability(value, digits = 4) {
  const rest = 1 - value;
  if (typeof value !== "number" || rest < 1e-14 || rest >= 0.1) return number(value, digits);
  if (rest < 1e-5) return `1 − ${number(rest, 2)}`;
  return String(Number(value.toFixed(Math.min(7, digits - 1 - Math.floor(Math.log10(rest))))));
}

const FONT = 'system-ui, "Segoe UI", "DejaVu Sans", sans-serif';
const letterWidths = new Map();
const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: `100px ${FONT}` });

/** Broken into so many lines of that width, and cut in the middle if those are too few. */
function fitted(words, width, size, count = 1) {
  const fitting = (letters, room) => {
    const index = letters.findIndex((letter) => {
      if (!letterWidths.has(letter)) letterWidths.set(letter, ruler.measureText(letter).width / 100);
      return (room -= size * letterWidths.get(letter)) < 0;
    });
    return index < 0 ? letters.length : index;
  };
  const lines = [];
  let rest = [...words.replace(/[\u0000-\u001f\ud800-\udfff\ufffe\uffff]/gu, " ")];
  while (lines.length < count - 1 && fitting(rest, width) < rest.length) {
    const cut = fitting(rest, width);
    const gap = rest.slice(0, cut).findLastIndex((letter) => " -_./".includes(letter)) + 1;
    lines.push(
      rest
        .splice(0, gap > cut / 3 ? gap : cut)
        .join("")
        .trim(),
    );
  }
  if (fitting(rest, width) < rest.length) {
    const half = (width - size) / 2;
    rest = [
      ...rest.slice(0, fitting(rest, half)),
      "…",
      ...rest.slice(rest.length - fitting([...rest].reverse(), half)),
    ];
  }
  return [...lines, rest.join("")];
}
