// A forecast's nodes and their values, and which of them the reader has chosen.
import { el } from "./dom.js";
import { totalName } from "./subject.js";
import { decoded, recordsOf } from "./unpacking.js";
import { labelName, naturally } from "./words.js";

const unpacked = (arrays) => Object.fromEntries(Object.entries(arrays).map(([name, it]) => [name, decoded(it)]));

/** What is forecast: the rates or counts themselves, or an indicator. Its `nodes` are its rows. */
export function quantityOf({ arrays, ...rest }, nodes) {
  return { thresholds: [], ...rest, arrays: unpacked(arrays), rows: new Map(nodes.map((node, row) => [node, row])) };
}

/** Ages from the youngest, as `order` has them, and other labels naturally. */
function byLabels(columns, order) {
  const ranks = columns.map((it) => new Map(Object.hasOwn(order, it) ? order[it].map((label, at) => [label, at]) : []));
  return (a, b) => {
    for (const [at, column] of columns.entries()) {
      const [one, other] = [a, b].map(({ key }) => key.get(column));
      const rank = (label) => ranks[at].get(label) ?? ranks[at].size;
      const difference = rank(one) - rank(other) || naturally(one, other);
      if (difference) return difference;
    }
    return 0;
  };
}

/** A label of figures, such as an age, says nothing without its column. */
const shortName = ([column, label]) => (/^\d\P{L}*$/u.test(label) ? `${column} ${label}` : labelName(label));

/** What any report by node has: its nodes and methods, and the reader's choice among them. */
export class Choices {
  #watchers = [];
  futures = [];

  constructor({ levels, order, ...rest }) {
    Object.assign(this, rest);
    this.nodes = [];
    this.levels = levels.map(({ name, columns, labels }) => {
      const nodes = labels.map((own) => {
        const key = new Map(columns.map((column, at) => [column, own[at]]));
        const node = { index: this.nodes.length, key, name: [...key].map(shortName).join(" · ") || totalName() };
        this.nodes.push(node);
        return node;
      });
      return { name, nodes: nodes.sort(byLabels(columns, order)) };
    });
    this.node = this.levels[0].nodes[0];
    this.method = this.methods.find((method) => method !== "base") ?? "base";
  }

  /** Call `show` now, and again whenever one of the named choices changes. */
  watch(names, show) {
    this.#watchers.push([names, show]);
    show();
  }

  choose(name, value) {
    this[name] = value;
    // Whatever follows the method draws a forecast, and so follows the scenario too.
    const changed = name === "future" ? "method" : name;
    for (const [names, show] of this.#watchers) if (names.includes(changed)) show();
  }
}

export class Forecast extends Choices {
  constructor({ arrays, indicators, comparisons, nowcast, unit, ...rest }) {
    super(rest);
    this.models &&= recordsOf(this.models);
    const { periods, pastPeriods, dates, nowcastPeriods } = this;
    this.main = quantityOf({ arrays, unit, periods, pastPeriods, dates, nowcastPeriods }, this.nodes);
    this.nowcast = nowcast && quantityOf(nowcast, this.nodes);
    this.indicators = indicators.map((it) => quantityOf(it, it.nodes.map((at) => this.nodes[at])));
    this.comparisons = comparisons.map((it) => quantityOf(it, it.nodes.map((at) => this.nodes[at])));
    const quantities = [this.main, ...this.indicators, ...this.comparisons];
    // A scenario has only the arrays in which it differs from the main future, which comes first.
    for (const future of this.futures) future.arrays = new Map(future.arrays.map((own, at) => [quantities[at], { ...quantities[at].arrays, ...unpacked(own) }]));
    this.future = this.futures.find(({ name }) => name === this.scenario) ?? this.futures[0];
    for (const mark of [...this.shocks, ...this.breaks, ...this.futures.flatMap((it) => [...it.controls, ...it.assumptions])]) mark.nodes &&= new Set(mark.nodes);
    // A long history would squeeze the forecast into a corner, and an excess is read period by period.
    const enough = Math.max(80, (this.kind === "excess" ? 1 : 5) * periods.length);
    this.shownPeriods = pastPeriods.length > 1.5 * enough ? enough : pastPeriods.length;
  }

  get pointName() {
    return this.kind === "excess" ? "Expected" : this.hasScenarios ? `Forecast (${this.future.name})` : "Forecast";
  }

  /** A node's arrays by period, under the chosen method and scenario. `bands` are widest first. */
  values(node, quantity = this.main, future = this.future) {
    const arrays = future.arrays.get(quantity) ?? quantity.arrays;
    const { rows, periods, pastPeriods, thresholds } = quantity;
    const row = (name, at, { length } = periods) => arrays[name]?.subarray(at * length, (at + 1) * length);
    const own = rows.get(node);
    const at = this.methods.indexOf(this.method) * rows.size + own;
    const bandsOf = (prefix) =>
      this.coverage
        .map((coverage, band, { length }) => ({ coverage, lower: row(`${prefix}lower`, at * length + band), upper: row(`${prefix}upper`, at * length + band) }))
        .filter(({ lower }) => lower)
        .sort((a, b) => b.coverage - a.coverage);
    const nowcast = quantity.nowcastPeriods?.length > 0 && nowcastOf(quantity, own, this.coverage);
    const estimates = row("estimates", own, { length: pastPeriods.length + periods.length }) ?? [];
    // A value that has no figure has no standing either.
    const known = nowcast || estimates.length ? [...(row("history", own, pastPeriods) ?? []), ...(row("observed", own) ?? [])] : [];
    const marked = (_, step) => (!Number.isFinite(known[step]) ? 0 : nowcast && nowcast.steps.includes(step) ? NOWCAST : (estimates[step] ?? 0));
    const touches = ({ nodes }) => !nodes || nodes.has(node.index);
    return {
      periods,
      pastPeriods,
      history: row("history", own, pastPeriods) ?? [],
      estimates: known.map(marked),
      nowcast,
      reported: row("reported", own),
      alerts: quantity === this.main || quantity.name === "period" ? this.#alertsOf(node) : [],
      excess: arrays["excess.lower"] && { excess: bandsOf("excess."), relative: bandsOf("relative_excess.") },
      pastExposure: row("pastExposure", own, pastPeriods),
      observed: row("observed", own),
      base: row("base", own),
      exposure: row("exposure", own),
      point: row("point", at),
      events: row("events", at),
      bands: bandsOf(""),
      difference: arrays["difference.point"] && { point: row("difference.point", at), bands: bandsOf("difference.") },
      confidence: arrays["confidence.lower"] && { coverage: quantity.confidenceLevel, lower: row("confidence.lower", own, pastPeriods), upper: row("confidence.upper", own, pastPeriods) },
      unreliable: row("unreliable", own, pastPeriods) ?? [],
      parts: quantity.partNames?.map((_, part, { length }) => row("parts", at * length + part)),
      higher: row("higher", at),
      other: arrays["other.point"] && { point: row("other.point", at), bands: bandsOf("other.") },
      chances: thresholds.map(([side, size], which, { length }) => ({
        side,
        size,
        since: pastPeriods[quantity.reference[own]],
        values: row("probabilities", at * length + which),
      })),
      shocks: this.shocks.filter(touches),
      breaks: this.breaks.filter(touches),
      controlled: this.method === "base" ? [] : future.controls.filter(touches).flatMap(({ periods }) => periods),
      assumed: this.method === "base" ? [] : future.assumptions.filter(touches),
    };
  }

  /** Their positions among the periods ahead. */
  #alertsOf({ index }) {
    const own = this.alerts?.found.filter(({ node, method }) => node === index && method === this.method) ?? [];
    return own.map(({ period }) => this.periods.indexOf(period));
  }

  /** The first period of the history that charts show. */
  get since() {
    return this.pastPeriods.at(-this.shownPeriods) ?? "";
  }

  /** Of `candidates`, the chosen node, or the smallest that holds it, or else the most like it. */
  nearest(candidates) {
    const chosen = this.node.key;
    const likeness = ({ key }) =>
      [...key].reduce((sum, [column, label]) => sum + (chosen.get(column) === label ? 1 : -100), 0);
    return [...candidates].reduce((best, it) => (likeness(it) > likeness(best) ? it : best));
  }

  /** A node's name, which puts it in the charts at the top. */
  link(node) {
    const onclick = () => {
      this.choose("node", node);
      const top = document.querySelector("section");
      top.querySelector("h2").focus({ preventScroll: true });
      top.scrollIntoView();
    };
    return el("button", { className: "link", title: fullName(node), onclick }, node.name);
  }
}

/** Of a quantity's row. Its `steps` are positions among all the periods, past and ahead. */
function nowcastOf({ arrays, pastPeriods, periods, nowcastPeriods }, own, coverage) {
  const [labels, { length }] = [[...pastPeriods, ...periods], nowcastPeriods];
  const row = (name, at) => arrays[`nowcast.${name}`]?.subarray(at * length, (at + 1) * length);
  const bands = coverage.map((it, band) => ({ coverage: it, lower: row("lower", own * coverage.length + band), upper: row("upper", own * coverage.length + band) }));
  return {
    steps: nowcastPeriods.map((period) => labels.indexOf(period)),
    reported: row("reported", own),
    bands: bands.filter(({ lower }) => lower).sort((a, b) => b.coverage - a.coverage),
  };
}

/** With its columns, since two nodes can have the same labels. */
export const fullName = ({ key }) =>
  [...key].map(([column, label]) => `${column}: ${labelName(label)}`).join(" · ") || totalName();

/** The latest past period with a value in the same season as `period`, or else in any; or -1. */
export function comparable({ pastPeriods, history }, period) {
  const season = (label) => /^\d{4}-(0\d|1[0-2]|Q\d|W\d\d)$/.exec(label)?.[1];
  const latest = history.findLastIndex(Number.isFinite);
  const alike = history.findLastIndex((value, at) => Number.isFinite(value) && season(pastPeriods[at]) === season(period));
  return alike < 0 ? latest : alike;
}

/** What to call a past value, by its entry in `estimates`. */
export const standing = (estimate) => ["Observed", "Partly estimated", "Estimated", "Nowcast"][estimate ?? 0];
export const NOWCAST = 3;
export const estimateMark = (estimate) => (estimate ? ` (${standing(estimate).toLowerCase()})` : "");

/** What to call some past values together. */
export const standingOfAll = (estimates) => (estimates.some(Boolean) ? "Observed or estimated" : "Observed");
