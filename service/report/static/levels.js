// Small multiples: the nodes of one level, a page at a time.
import { drawMultiples } from "./charts.js";
import { byId, checkbox, field, fill, paged, select } from "./dom.js";
import { drawFan } from "./fan.js";
import { count, levelName } from "./words.js";

const CHARTS_A_PAGE = 12;

export function showLevels(forecast) {
  const { levels } = forecast;
  const fitting = levels.filter(({ nodes }) => nodes.length > 1 && nodes.length <= CHARTS_A_PAGE);
  forecast.level = fitting.sort((a, b) => b.nodes.length - a.nodes.length)[0] ?? levels[1] ?? levels[0];
  const options = levels.map((it) => [it, `${levelName(it.name)} (${count(it.nodes.length)})`]);
  fill(
    byId("level-controls"),
    field("Level", select(options, forecast.level, (level) => forecast.choose("level", level))),
    checkbox("Same scale", false, (same) => forecast.choose("sameScale", same)),
  );
  let page = [];
  const drawPage = () => {
    const yaxis = forecast.sameScale ? { range: commonRange(forecast) } : {};
    const panel = (node) => [forecast.link(node), (chart) => drawFan(chart, forecast, node, { yaxis: { ...yaxis } })];
    drawMultiples(byId("multiples"), page.map(panel));
  };
  forecast.watch(["method", "shownPeriods", "sameScale"], drawPage);
  forecast.watch(["level"], () =>
    paged(byId("level-pager"), forecast.level.nodes, CHARTS_A_PAGE, (nodes) => {
      page = nodes;
      drawPage();
    }),
  );
}

/** Over the whole level, so that its pages can be compared too. */
function commonRange(forecast) {
  let [low, high] = [0, 0];
  for (const node of forecast.level.nodes) {
    const { history, point, bands } = forecast.values(node);
    const shown = history.slice(history.length - forecast.shownPeriods);
    for (const value of [...shown, ...point, ...(bands[0]?.lower ?? []), ...(bands[0]?.upper ?? [])]) {
      if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  return [1.05 * low, 1.05 * high || 1];
}
