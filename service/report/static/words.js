// Numbers and names as people read them, for the report and the web page.

const METHODS = {
  mint_shrink: "MinT, shrunk",
  base: "Base, unreconciled",
  bottom_up: "Bottom-up",
  ols: "OLS",
  wls_var: "WLS, variance",
  wls_struct: "WLS, structural",
  mint_sample: "MinT, sample",
  top_down: "Top-down",
  middle_out: "Middle-out",
};

export const methodName = (method) => METHODS[method] ?? method;

const FAMILIES = { auto: "Automatic", arima: "ARIMA", ets: "ETS", drift: "Drift", naive: "Naive", structural: "Structural", lee_carter: "Lee-Carter", apc: "Age-period-cohort", cohort: "Cohort", baseline: "Excess baseline", flat_baseline: "Baseline without a trend", combination: "Combination" };

export const familyTitle = (family) => FAMILIES[family] ?? family;

export const labelName = (label) => label || "(blank)";

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** The texts that are there, as one paragraph. */
export const sentences = (...texts) => texts.filter(Boolean).join(" ");

export const levelName = (level) => level.replaceAll("*", " × ");

const digits = new Intl.NumberFormat("en", { minimumSignificantDigits: 4, maximumSignificantDigits: 4 });
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });

/** Four significant digits, and all that are before the point. A whole number has no decimals. */
export function figure(value) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  if (size && (size < 1e-5 || size >= 1e15)) return value.toExponential(2);
  const isWhole = Math.abs(size - Math.round(size)) <= 1e-9 * size;
  return (isWhole || size >= 1000 ? whole : digits).format(value || 0);
}

/** Such as "Assumed total fertility of region North: 1.6 in 2040." */
export function assumptionWords({ of, labels, values }) {
  const node = labels.map(([column, label]) => `${column} ${labelName(label)}`).join(", ") || "the total";
  const line = Object.entries(values).map(([year, value]) => `${value} in ${year}`);
  return `Assumed ${of.replaceAll("_", " ")} of ${node}: ${line.length > 5 ? `${line[0]}, and so on to ${line.at(-1)}` : line.join(", ")}.`;
}

/** What a request's `filter` keeps, such as "only state: TAS". As `scope_of` in wording.py has it. */
export function scopeWords(filter) {
  const some = (labels) => labels.slice(0, 4).map(labelName).join(", ") + (labels.length > 4 ? `, and ${count(labels.length - 4)} more` : "");
  const kept = Object.entries(filter ?? {}).map(([column, labels]) => `${column}: ${some([labels].flat().map(String))}`);
  return kept.length > 0 && `only ${kept.join("; ")}`;
}

export const signed = (value, format = figure) => (value > 0 ? "+" : "") + format(value);

export const count = (value) => whole.format(value);

export function percent(share, signDisplay = "auto") {
  if (!Number.isFinite(share)) return "–";
  return share.toLocaleString("en", { style: "percent", minimumFractionDigits: 1, signDisplay });
}

/** It is a share of the simulated paths, which cannot show that something is certain. */
export function chanceOf(share) {
  if (!Number.isFinite(share)) return "–";
  return share < 0.01 ? "under 1%" : share > 0.99 ? "over 99%" : `${Math.round(100 * share)}%`;
}

/** Orders "Age 5" before "Age 10". */
export const naturally = new Intl.Collator("en", { numeric: true }).compare;

/** A count that may be an estimate: whole from 10 on, and else with one decimal. */
export const eventCount = (value) => (Math.abs(value) >= 10 ? count(value) : Number.isFinite(value) ? String(Math.round(10 * value) / 10) : figure(value));
