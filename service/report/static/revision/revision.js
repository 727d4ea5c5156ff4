// The report of a revision: the chosen figure's causes, by period and by series.
import { keepInAddress } from "../controls/address.js";
import { seriesSearch } from "../controls/search.js";
import { byId, el, field, fill, keepingFocus, paged, select } from "../dom.js";
import { Choices, fullName, quantityOf } from "../nodes.js";
import { showNotes } from "../notes.js";
import { capitalised, levelName, methodName } from "../words.js";
import { showDifferences } from "./differences.js";
import { formatsFor, showWaterfall } from "./waterfall.js";
import { captioned } from "../subject.js";

const REVISION_ROWS = 15;

class Revision extends Choices {
  constructor({ figures, ...rest }) {
    super(rest);
    this.figures = figures.map((it) => quantityOf(it, it.nodes.map((at) => this.nodes[at])));
    this.figure = this.figures[0];
    this.period = this.figure.periods.at(-1);
  }

  /** The figures that the chosen series has. */
  get offered() {
    return this.figures.filter(({ rows }) => rows.has(this.node));
  }

  /** The chosen figure and period, or else those that stand in for them. */
  get shown() {
    const figure = this.offered.includes(this.figure) ? this.figure : this.offered[0];
    return { figure, period: figure.periods.includes(this.period) ? this.period : figure.periods.at(-1) };
  }

  split(node, period = this.shown.period) {
    const { arrays, rows, periods } = this.shown.figure;
    const at = (this.methods.indexOf(this.method) * rows.size + rows.get(node)) * periods.length + periods.indexOf(period);
    const causes = this.causes.map(([name, title]) => ({ title, size: arrays[name][at] }));
    return { earlier: arrays.earlier[at], later: arrays.later[at], causes };
  }
}

export function showRevision(data) {
  showDifferences(data);
  showNotes(data.warnings);
  if (!data.figures.length) return;
  const revision = new Revision(data);
  keepInAddress(revision);
  const search = seriesSearch(revision);
  byId("series-controls").append(search);
  revision.watch(["node", "method", "figure", "period"], () =>
    keepingFocus(() => {
      while (search.nextSibling) search.nextSibling.remove();
      search.after(...revisionControls(revision));
      showWaterfall(revision);
      showCausesByPeriod(revision);
      showCausesBySeries(revision, revision.levels.find(({ nodes }) => nodes.length > 1 && nodes.includes(revision.node)));
    }),
  );
}

function revisionControls(revision) {
  const { figure, period } = revision.shown;
  const choice = (label, name, options, chosen) =>
    field(label, select(options, chosen, (it) => revision.choose(name, it), { id: `revision-${name}` }));
  const named = ({ of, name, unit }) => (of === "indicator" ? `${name}: ${unit}` : capitalised(unit));
  const figures = revision.offered.map((it) => [it, named(it)]);
  return [
    choice("Figure", "figure", figures.filter(([, text], at) => figures.findIndex((it) => it[1] === text) === at), figure),
    choice("Period", "period", figure.periods.map((it) => [it, it]), period),
    revision.methods.length > 1 && choice("Method", "method", revision.methods.map((it) => [it, methodName(it)]), revision.method),
  ].filter(Boolean);
}

/** `rows` are pairs of a first cell and a split. Each has its own decimals, unless `alike` gives them. */
function causesTable(revision, first, rows, alike) {
  const cells = rows.map(([name, split]) => {
    const { plain, change } = formatsFor(alike ?? split);
    return [name, plain(split.earlier), ...split.causes.map(({ size }) => change(size)), plain(split.later), change(split.later - split.earlier)];
  });
  return captioned([first, "Earlier", ...revision.causes.map(([, title]) => title), "Later", "Change"], cells, 1);
}

function showCausesByPeriod(revision) {
  fill(byId("causes").querySelector("h3"), `In each period · ${fullName(revision.node)} · ${revision.shown.figure.unit}`);
  const chosen = revision.split(revision.node);
  const alike = Number.isFinite(chosen.later - chosen.earlier) ? chosen : undefined;
  paged(byId("period-pager"), revision.shown.figure.periods, REVISION_ROWS, (periods) => {
    const rows = periods.map((period) => [period, revision.split(revision.node, period)]);
    fill(byId("causes-by-period"), causesTable(revision, "Period", rows, alike));
  });
}

/** The largest changes first. */
function showCausesBySeries(revision, wanted) {
  const { figure, period } = revision.shown;
  const levels = revision.levels.filter(({ nodes }) => nodes.some((node) => figure.rows.has(node)));
  const level = levels.includes(wanted) ? wanted : (levels[1] ?? levels[0]);
  const onChoice = (other) => keepingFocus(() => showCausesBySeries(revision, other));
  fill(byId("by-series-title"), `The largest changes · ${figure.unit}, ${period}`);
  fill(byId("level-controls"), field("Level", select(levels.map((it) => [it, levelName(it.name)]), level, onChoice, { id: "revision-level" })));
  const moved = ([, { earlier, later }]) => (Number.isNaN(later - earlier) ? -1 : Math.abs(later - earlier));
  const splits = level.nodes.filter((node) => figure.rows.has(node)).map((node) => [node, revision.split(node)]);
  const link = (node) => {
    const onclick = () => {
      revision.choose("node", node);
      byId("causes").scrollIntoView();
    };
    return el("button", { className: "link", title: fullName(node), onclick }, node.name);
  };
  paged(byId("series-pager"), splits.sort((a, b) => moved(b) - moved(a)), REVISION_ROWS, (page) => {
    fill(byId("causes-by-series"), causesTable(revision, "Series", page.map(([node, split]) => [link(node), split])));
  });
}
