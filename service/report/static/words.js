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

const FAMILIES = { auto: "Automatic", arima: "ARIMA", ets: "ETS", drift: "Drift", naive: "Naive", structural: "Structural", lee_carter: "Lee-Carter", apc: "Age-period-cohort", cohort: "Cohort", baseline: "Excess baseline" };

export const familyTitle = (family) => FAMILIES[family] ?? family;

export const labelName = (label) => label || "(blank)";

export const levelName = (level) => level.replaceAll("*", " × ");

const digits = new Intl.NumberFormat("en", { minimumSignificantDigits: 4, maximumSignificantDigits: 4 });
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });

/** Four significant digits, and all that are before the point. */
export function figure(value) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  if (size && (size < 1e-5 || size >= 1e15)) return value.toExponential(2);
  return (size && size < 1000 ? digits : whole).format(value);
}

export const count = (value) => whole.format(value);

export function percent(share, signDisplay = "auto") {
  if (!Number.isFinite(share)) return "–";
  return share.toLocaleString("en", { style: "percent", minimumFractionDigits: 1, signDisplay });
}

/** Orders "Age 5" before "Age 10". */
export const naturally = new Intl.Collator("en", { numeric: true }).compare;
