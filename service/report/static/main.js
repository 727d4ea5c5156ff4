import { showChanges } from "./changes.js";
import { followWidth, prepareForPrint } from "./charts.js";
import { followSectionLinks, keepInAddress } from "./controls/address.js";
import { showAges } from "./demography/ages.js";
import { showExcess } from "./demography/excess.js";
import { showIndicators } from "./demography/indicators.js";
import { byId } from "./dom.js";
import { showEffects } from "./effects.js";
import { showLevels } from "./levels.js";
import { showModels } from "./models.js";
import { Forecast } from "./nodes.js";
import { showNotes } from "./notes.js";
import { showProjection } from "./projection/projection.js";
import { showRevision } from "./revision/revision.js";
import { showScenarios } from "./scenarios.js";
import { showBacktest } from "./scores.js";
import { showControls, showSeries } from "./series.js";
import { showAlerts } from "./surveillance/alerts.js";
import { showNowcast } from "./surveillance/nowcast.js";
import { repeatCaptionsInPrint, subject } from "./subject.js";

function showScored(data) {
  showBacktest(data);
  showNotes(data.warnings);
}

function showForecast(data) {
  const forecast = new Forecast(data);
  keepInAddress(forecast);
  const sections = {
    "series-controls": showControls,
    excess: showExcess,
    alerts: showAlerts,
    nowcast: showNowcast,
    forecast: showSeries,
    scenarios: showScenarios,
    indicators: showIndicators,
    effects: showEffects,
    ages: showAges,
    levels: showLevels,
    changes: showChanges,
    models: showModels,
  };
  for (const [id, show] of Object.entries(sections)) if (byId(id)) show(forecast);
  forecast.watch(["node"], () => showNotes(data.warnings, forecast.node));
}

const data = JSON.parse(byId("data").textContent);
subject.scope = data.scope;
({ forecast: showForecast, backtest: showScored, projection: showProjection, revision: showRevision })[data.view](data);
followSectionLinks();
followWidth();
prepareForPrint();
repeatCaptionsInPrint();
