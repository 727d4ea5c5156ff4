// The base models, and the factors that calibrated the intervals.
import { byId, el, field, fill, paged, select } from "./dom.js";
import { capitalised, count, familyTitle, figure, levelName } from "./words.js";
import { captioned } from "./subject.js";

const MODELS_A_PAGE = 10;
const FALLBACKS = { failed: "the model asked for did not fit", short: "too few values", sparse: "many zeros" };

const spaced = (name) => name.replaceAll("_", " ");
const familyName = ({ family, members }) => capitalised(spaced(familyTitle(members?.length === 1 ? members[0].family : family)));
const weighted = (member) => `${modelName(member)} ${Math.round(100 * member.weight)}%`;

/** From the fields alone, so that a new family needs nothing here. */
export function modelName(model) {
  const { order, seasonal_order, season_length, components, decomposition, members, transform, temporal, fallback } = model;
  // A combination of one is that one.
  if (members?.length === 1) return modelName({ ...model, members: undefined, ...members[0] });
  return [
    decomposition && `${decomposition.toUpperCase()} + `,
    familyName(model),
    order && `(${order})`,
    seasonal_order && `(${seasonal_order})[${season_length}]`,
    components && ` (${components.map(spaced).join(", ")})`,
    members?.length && ` of ${members.map(weighted).join(", ")}`,
    transform && transform !== "none" && `, ${spaced(transform)} scale`,
    temporal && `, reconciled with ${Object.entries(temporal).map(([span, weight]) => `${span}s (${Math.round(100 * weight)}%)`).join(" and ")}`,
    fallback && ` (${FALLBACKS[fallback] ?? fallback})`,
  ].filter(Boolean).join("");
}

export function showModels(forecast) {
  const targets = [...new Set(forecast.models.map(({ target }) => target))];
  const place = new Map(forecast.levels.flatMap(({ nodes }) => nodes).map(({ index }, at) => [index, at]));
  const inOrder = [...forecast.models].sort((a, b) => place.get(a.node) - place.get(b.node));
  const choice = { target: targets[0], text: "" };
  const update = (change) => {
    const { target, text } = Object.assign(choice, change);
    const models = inOrder.filter((model) => model.target === target);
    const matches = (model) => `${forecast.nodes[model.node].name} ${modelName(model)}`.toLowerCase().includes(text);
    fill(byId("model-summary"), tally(models, target));
    paged(byId("model-pager"), models.filter(matches), MODELS_A_PAGE, (page) =>
      fill(byId("model-table"), page.length ? modelTable(forecast, page) : el("p", {}, "No series or model matches.")),
    );
  };
  const oninput = ({ target }) => update({ text: target.value.trim().toLowerCase() });
  fill(
    byId("model-controls"),
    targets.length > 1 && field("Models of", select(targets.map((it) => [it, it]), choice.target, (target) => update({ target }))),
    field("Filter by series or model", el("input", { type: "search", oninput })),
  );
  update({});
  forecast.watch(["method"], () => fill(byId("calibration"), calibrationTable(forecast)));
}

function tally(models, target) {
  const counts = new Map();
  for (const family of models.map(familyName)) counts.set(family, (counts.get(family) ?? 0) + 1);
  const parts = [...counts].sort((a, b) => b[1] - a[1]).map(([family, n]) => `${family} (${count(n)} series)`);
  return `Models of the ${target}: ${parts.join(", ")}.`;
}

const coefficientsOf = ({ coefficients = {} }) =>
  Object.entries(coefficients).map(([name, value]) => `${spaced(name)}\u00a0${figure(value)}`).join(", ");

function modelTable(forecast, models) {
  const measures = [...new Set(models.flatMap(({ fit }) => Object.keys(fit)))];
  const rows = models.map((model) => {
    const p = model.residual_check?.p_value;
    const parts = (model.members ?? []).filter(coefficientsOf).map((it) => el("div", {}, `${familyName(it)}: ${coefficientsOf(it)}`));
    return [
      forecast.link(forecast.nodes[model.node]),
      modelName(model),
      parts.length ? parts : coefficientsOf(model) || "–",
      ...measures.map((name) => figure(model.fit[name])),
      p === undefined ? "–" : `${p < 0.05 ? "† " : ""}${p.toFixed(3)}`,
    ];
  });
  const names = { sigma: "Sigma", loglik: "Log-likelihood", aicc: "AICc" };
  return captioned(["Series", "Model", "Coefficients", ...measures.map((it) => names[it] ?? it), "Residual p"], rows, 3);
}

function calibrationTable({ calibration, method, periods }) {
  const steps = [...new Set([0, 0.25, 0.5, 0.75, 1].map((share) => Math.round(share * (periods.length - 1))))];
  const rows = calibration
    .filter((entry) => entry.method === method)
    .map(({ level, factors }) => [levelName(level), ...steps.map((step) => `× ${factors[step].toFixed(2)}`)]);
  const note = "The intervals were widened or narrowed by these factors, to match the errors of earlier forecasts of the same data, and to allow for a trend that may turn.";
  return rows.length > 0 && [
    el("h3", {}, "Calibration of the intervals"),
    el("p", { className: "hint" }, note),
    captioned(["Level", ...steps.map((step) => periods[step])], rows, 1),
  ];
}
