"use strict";
// Talking to the server: following the model's files, and putting questions.

const byId = (id) => document.getElementById(id);
const address = (path, more = {}) =>
  `${path}?${new URLSearchParams({ token: new URLSearchParams(location.search).get("token"), ...more })}`;
const NO_SERVER = "The server does not answer. If it was stopped, start it again and open its new address.";

/** Calls back with each new reading of the model's files, or with an error while the server is away. */
async function followFiles(onReading) {
  const known = { seen: 0, model: 0 };
  for (;;) {
    const reading = await fetch(address("model", known))
      .then((response) => response.json())
      .catch(() => null);
    if (reading?.version !== known.seen) onReading(reading ?? { error: { message: NO_SERVER, isServer: true } });
    Object.assign(known, { seen: reading?.version ?? 0, model: reading?.model ?? known.model });
    if (!reading) await new Promise((resume) => setTimeout(resume, 2000));
  }
}

/** One list of questions at a time. A newer list waits for a short one to end, and cancels a long one. */
class Line {
  static PATIENCE = 300;

  /** `onChange` is told whenever it starts, gets on, or ends. */
  constructor(onChange) {
    Object.assign(this, { onChange, known: new Map(), running: null, waiting: null, doing: "" });
  }

  get isBusy() {
    return Boolean(this.running || this.waiting);
  }

  /** A question has a `verb`, its `arguments`, and `then`, which gets a `result`, an `error` or `cancelled`. */
  ask(questions) {
    this.waiting = questions;
    const run = this.running;
    if (!run) return this.next();
    setTimeout(() => this.waiting && run.controller.abort(), run.started + Line.PATIENCE - performance.now());
    this.onChange();
  }

  cancel() {
    for (const question of this.waiting ?? []) question.then({ cancelled: true });
    if (this.running) this.running.isDropped = Boolean(this.waiting);
    this.waiting = null;
    this.running?.controller.abort();
  }

  /** No answer that is under way is wanted. */
  drop() {
    if (this.running) this.running.isDropped = true;
    this.running?.controller.abort();
  }

  /** For a model that has changed. */
  forget() {
    this.known = new Map();
    this.drop();
  }

  async next() {
    const run = { controller: new AbortController(), started: performance.now() },
      { known } = this,
      open = new Map();
    const questions = this.waiting;
    Object.assign(this, { running: run, waiting: null, doing: "working out the result" });
    for (const question of questions) {
      const key = JSON.stringify({ verb: question.verb, arguments: question.arguments });
      if (known.has(key)) question.then(this.remember(known, key, known.get(key)));
      else open.set(key, [...(open.get(key) ?? []), question]);
    }
    this.onChange();
    const keys = [...open.keys()];
    let rest = { error: { message: NO_SERVER } };
    try {
      for await (const line of keys.length ? this.lines(`[${keys}]`, run.controller.signal) : []) {
        if (line.progress) this.doing = line.progress;
        else {
          if (line.result && !line.result.html) this.remember(known, keys[line.index], line);
          for (const question of run.isDropped ? [] : open.get(keys[line.index])) question.then(line);
          open.delete(keys[line.index]);
        }
        this.onChange();
      }
    } catch (error) {
      rest = run.controller.signal.aborted
        ? { cancelled: true }
        : { error: { message: error.isFromServer ? error.message : NO_SERVER } };
      if (!run.controller.signal.aborted) console.error(error);
    }
    if (!this.waiting && !run.isDropped) for (const question of [...open.values()].flat()) question.then(rest);
    this.running = null;
    if (this.waiting) this.next();
    else this.onChange();
  }

  remember(known, key, answer) {
    known.delete(key);
    known.set(key, answer);
    if (known.size > 40) known.delete(known.keys().next().value);
    return answer;
  }

  async *lines(body, signal) {
    const response = await fetch(address("ask"), {
      method: "POST",
      body,
      signal,
      headers: { "Content-Type": "application/json" },
    });
    if (!response.ok) throw Object.assign(new Error(await response.text()), { isFromServer: true });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = "", chunk; !(chunk = await reader.read()).done;) {
      const lines = chunk.value.split("\n");
      lines[0] = rest + lines[0];
      rest = lines.pop();
      for (const line of lines) yield JSON.parse(line);
    }
  }
}
