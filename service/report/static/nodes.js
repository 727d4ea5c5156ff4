// A forecast's nodes and their values, and which of them the reader has chosen.
import { el } from "./dom.js";
import { labelName, naturally } from "./words.js";

function decoded(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Float64Array(bytes.buffer);
}

export class Forecast {
  #arrays;
  #watchers = [];

  constructor({ arrays, levels, ...rest }) {
    Object.assign(this, rest);
    this.#arrays = Object.fromEntries(Object.entries(arrays).map(([name, it]) => [name, decoded(it)]));
    this.nodes = [];
    this.levels = levels.map(({ name, columns, labels }) => {
      const nodes = labels.map((own) => {
        const key = new Map(columns.map((column, at) => [column, own[at]]));
        const node = { index: this.nodes.length, key, name: own.map(labelName).join(" · ") || "Total" };
        this.nodes.push(node);
        return node;
      });
      return { name, nodes: nodes.sort((a, b) => naturally(a.name, b.name)) };
    });
    this.node = this.nodes[0];
    this.method = this.methods.find((method) => method !== "base") ?? "base";
    // A long history would squeeze the forecast into a corner.
    const enough = Math.max(80, 5 * this.periods.length);
    this.shownPeriods = this.pastPeriods.length > 1.5 * enough ? enough : this.pastPeriods.length;
  }

  /** A node's arrays by period, under the chosen method. `bands` are widest first. */
  values({ index }) {
    const row = (name, at, length = this.periods.length) =>
      this.#arrays[name]?.subarray(at * length, (at + 1) * length);
    const at = this.methods.indexOf(this.method) * this.nodes.length + index;
    const bands = this.coverage.map((coverage, band, { length }) => ({
      coverage,
      lower: row("lower", at * length + band),
      upper: row("upper", at * length + band),
    }));
    return {
      history: row("history", index, this.pastPeriods.length) ?? [],
      base: row("base", index),
      exposure: row("exposure", index),
      point: row("point", at),
      events: row("events", at),
      bands: bands.sort((a, b) => b.coverage - a.coverage),
    };
  }

  /** Call `show` now, and again whenever one of the named choices changes. */
  watch(names, show) {
    this.#watchers.push([names, show]);
    show();
  }

  choose(name, value) {
    this[name] = value;
    for (const [names, show] of this.#watchers) if (names.includes(name)) show();
  }

  /** A node's name, which puts it in the main chart. */
  link(node) {
    const onclick = () => {
      this.choose("node", node);
      document.getElementById("series-name").focus({ preventScroll: true });
      document.getElementById("forecast").scrollIntoView();
    };
    return el("button", { className: "link", title: fullName(node), onclick }, node.name);
  }
}

/** With its columns, since two nodes can have the same labels. */
export const fullName = ({ key }) =>
  [...key].map(([column, label]) => `${column}: ${labelName(label)}`).join(" · ") || "Total";
