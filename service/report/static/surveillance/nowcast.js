// The periods that are still being reported: what is in so far, and what it is likely to become.
import { BLUE, showChart } from "../charts.js";
import { byId, facts, fill } from "../dom.js";
import { REPORTED, bandLegend, fanLegend, fanPlot, span } from "../fan.js";
import { fullName } from "../nodes.js";
import { CHART_CHOICES, valueTable, withheldNote } from "../series.js";
import { eventCount, percent, sentences } from "../words.js";

const NAMED = { pointName: "Nowcast" };

export function showNowcast(forecast) {
  const { nowcast, minEvents } = forecast;
  forecast.watch(CHART_CHOICES, () => {
    const values = forecast.values(forecast.node, nowcast);
    const { periods, point, reported, bands } = values;
    const [title, last, narrowest] = [`Nowcast · ${fullName(forecast.node)}`, periods.at(-1), bands.at(-1)];
    const share = (step) => (point.at(step) > 0 ? percent(reported.at(step) / point.at(step)) : "–");
    fill(byId("nowcast").querySelector("h2"), title);
    fill(
      byId("nowcast-facts"),
      facts([
        [`Reported so far, ${last}`, eventCount(reported.at(-1))],
        [`Nowcast, ${last}`, eventCount(point.at(-1))],
        narrowest && [`${narrowest.coverage}% interval`, span(narrowest, -1, eventCount)],
        ["Share that is in", share(-1)],
      ]),
    );
    showChart(byId("nowcast-chart"), {
      title,
      unit: nowcast.unit,
      legend: [
        ...fanLegend({ since: "" }, [{ ...values, periods: [] }]),
        { text: "Reported so far", colour: REPORTED },
        { text: "Nowcast", colour: BLUE, dash: "solid" },
        ...bandLegend(bands),
      ],
      panels: [{ plot: fanPlot({ ...NAMED, since: "", minEvents }, values, { yaxis: { rangemode: "tozero" } }) }],
      note: sentences(
        "The nowcast is the count to expect once all reports are in.",
        nowcast.asOf && `It uses the reports up to ${nowcast.asOf}.`,
        nowcast.isCertain && "It is shown without its uncertainty.",
        withheldNote(forecast),
      ),
    });
    fill(byId("nowcast-table"), valueTable(NAMED, values, [["Reported so far", (step) => eventCount(reported[step])], ["Share that is in", share]], { title, unit: nowcast.unit }));
  });
}
