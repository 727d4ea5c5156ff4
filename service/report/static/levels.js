// Small multiples: the nodes of one level, a page at a time.
import { showChart } from "./charts.js";
import { byId, checkbox, field, fill, keepingFocus, paged, select } from "./dom.js";
import { fanLegend, fanPlot, shownPart } from "./fan.js";
import { methodNote } from "./series.js";
import { capitalised, count, levelName, sentences } from "./words.js";
import { scenarioOf } from "./subject.js";

const CHARTS_A_PAGE = 12;

export function showLevels(forecast) {
  const choice = { quantity: forecast.main, sameScale: false };
  let page = [];
  const drawPage = () => {
    const { quantity, level, sameScale } = choice;
    const yaxis = sameScale ? { range: commonRange(forecast, level, quantity) } : {};
    const values = page.map((node) => forecast.values(node, quantity));
    const start = level.nodes.indexOf(page[0]);
    showChart(byId("multiples"), {
      title: `By ${levelName(level.name)}`,
      unit: quantity.unit,
      legend: fanLegend(forecast, values),
      note: sentences(page.length < level.nodes.length && `These are series ${count(start + 1)} to ${count(start + page.length)} of ${count(level.nodes.length)}.`, methodNote(forecast)),
      scenario: scenarioOf(forecast),
      panels: page.map((node, at) => ({ caption: forecast.link(node), plot: fanPlot(forecast, values[at], { yaxis }) })),
    });
  };
  const update = (change) => {
    const { quantity, sameScale, level: wanted } = Object.assign(choice, change);
    const levels = forecast.levels.filter(({ nodes }) => quantity.rows.has(nodes[0]));
    const fitting = levels.filter(({ nodes }) => nodes.length > 1 && nodes.length <= CHARTS_A_PAGE);
    if (!levels.includes(wanted)) choice.level = fitting.sort((a, b) => b.nodes.length - a.nodes.length)[0] ?? levels[1] ?? levels[0];
    const quantities = [forecast.main, ...forecast.indicators].map((it) => [it, capitalised(it.unit)]);
    const options = levels.map((it) => [it, `${levelName(it.name)} (${count(it.nodes.length)})`]);
    const rescale = (same) => {
      choice.sameScale = same;
      drawPage();
    };
    const controls = [
      quantities.length > 1 && field("Show", select(quantities, quantity, (it) => update({ quantity: it }), { id: "level-quantity" })),
      field("Level", select(options, choice.level, (level) => update({ level }), { id: "level-choice" })),
      checkbox("Same scale", sameScale, rescale),
    ];
    keepingFocus(() => fill(byId("level-controls"), controls));
    paged(byId("level-pager"), choice.level.nodes, CHARTS_A_PAGE, (nodes) => {
      page = nodes;
      drawPage();
    });
  };
  forecast.watch(["method", "shownPeriods"], () => (page.length ? drawPage() : update({})));
}

/** Over the whole level, so that its pages can be compared too. */
function commonRange(forecast, level, quantity) {
  let [low, high] = [Infinity, -Infinity];
  for (const node of level.nodes) {
    const values = forecast.values(node, quantity);
    const { history, observed = [], point, bands } = values;
    const shown = history.slice(shownPart(values, forecast.since).first);
    for (const value of [...shown, ...observed, ...point, ...(bands[0]?.lower ?? []), ...(bands[0]?.upper ?? []), ...(values.nowcast.bands?.[0]?.upper ?? [])]) {
      if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  const margin = 0.05 * (high - low) || 1;
  return low <= high ? [low < 0 ? low - margin : Math.max(0, low - margin), high + margin] : [0, 1];
}
