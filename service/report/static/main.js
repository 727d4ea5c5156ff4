import { showChanges } from "./changes.js";
import { prepareForPrint } from "./charts.js";
import { byId } from "./dom.js";
import { showLevels } from "./levels.js";
import { showModels } from "./models.js";
import { Forecast } from "./nodes.js";
import { showBacktest } from "./scores.js";
import { showSeries } from "./series.js";

const data = JSON.parse(byId("data").textContent);
if (data.kind === "backtest") {
  showBacktest(data);
} else {
  const forecast = new Forecast(data);
  showSeries(forecast);
  showLevels(forecast);
  showChanges(forecast);
  if (forecast.models.length) showModels(forecast);
}
prepareForPrint();
