// The service's messages name the fields of a request. Here they come to name the page's controls.
import { FIELDS } from "./choices.js";
import { el } from "./dom.js";
import { capitalised, familyTitle, methodName } from "./words.js";

/** The label of each field's control. */
export const LABELS = {
  sheet: "Sheet",
  encoding: "Encoding",
  header_row: "Row that names the columns",
  range: "Cells of the table",
  header_height: "Rows of the header",
  period_format: "Periods are written",
  exposure_range: "Cells of the exposure",
  exposure_header_height: "Rows of the exposure's header",
  exposure_period_format: "The exposure's periods are written",
  future_exposure_range: "Cells of the projection",
  future_exposure_header_height: "Rows of the projection's header",
  future_exposure_period_format: "The projection's periods are written",
  events_scale: "One event stands for",
  exposure_scale: "One unit of exposure stands for",
  future_exposure_scale: "One unit of the projection stands for",
  decimal_mark: "Decimal mark",
  date_order: "Dates",
  frequency: "Frequency",
  columns: "Columns and groups",
  "columns.period": "Period",
  "columns.events": "Events",
  "columns.rate": "Rates",
  "columns.exposure": "Exposure",
  "columns.reported": "Date of the report",
  reported_as: "Each report has",
  as_of: "Use the reports up to",
  max_delay: "Longest delay, in periods",
  alert_rate: "False discovery rate of alerts",
  measure: "Measure",
  events_are: "The events are",
  per: "Per",
  filter: "Totals and labels",
  "hierarchy.age": "Column of ages",
  "hierarchy.open_age": "Add up the ages from",
  first_period: "First period",
  last_period: "Last period",
  missing: "Missing cells",
  suppressed_max: "A suppressed cell is at most",
  shocks: "Shocks",
  breaks: "Breaks",
  completeness: "Incomplete periods",
  regressors: "Regressors",
  regressors_ahead: "Regressors ahead",
  lags: "Lags",
  at: "Compare the values",
  reference: "With the value",
  indicators: "Indicators",
  assumptions: "Assumptions",
  control_totals: "Control total",
  scenarios: "Scenarios",
  name: "Named",
  standard: "Standard",
  age: "At age",
  until: "Before age",
  over: "Over",
  since: "Change since",
  compare: "Compare",
  decompose: "Split the change into its parts",
  "reliable.events": "Mark as unreliable with fewer events than",
  below: "Chance of being below",
  above: "Chance of being above",
  change: "Chance of a change of (%)",
  horizon: "Periods ahead",
  first_origin: "First trained up to",
  baseline_end: "Last period of the baseline",
  exposure: "Exposure ahead",
  "model.family": "Model",
  temporal: "Also fit by",
  label: "Name (optional)",
  methods: "Reconciliation methods",
  middle_level: "Middle-out starts from",
  split_order: "Split by",
  min_events: "Withhold values with fewer events than",
  secondary: "Also blank what would give them away",
};

const FILES = { file: "the data file", exposure_file: "the exposure file", future_exposure_file: "the projection", regressor_file: "the regressors' file", future_regressors_file: "the file of future values" };
const PHRASES = {
  ...FILES,
  earlier_file: "the earlier file",
  later_file: "the later file",
  future_exposure: FILES.future_exposure_file,
  future_regressors: "the future values",
  suggested: "the suggestion",
  hierarchy: "the groups",
  "hierarchy.dimensions": "the groups",
  "hierarchy.sum_over": "“Do not group by it”",
  "hierarchy.totals": "“Totals and labels” (as a published total)",
  "hierarchy.members": "“Totals and labels” (as no total)",
  "hierarchy.shared_exposure": "“Its labels share one population”",
  shared_exposure: "“Its labels share one population”",
  "columns.across": "“Events” (each column is a series)",
  ages: "the range of ages",
};
// The projection's form has few controls, and its own words for them.
const OF_PROJECTION = {
  file: "the population's file",
  deaths_file: "the file of deaths",
  births_file: "the file of births",
  migration_file: "the file of migration",
  population_totals_file: "the published projection",
  columns: "the columns",
  "columns.period": "“Year”",
  "columns.population": "“Population”",
  "columns.deaths": "“Deaths”",
  "columns.births": "“Births”",
  "columns.net_migration": "“Net migration”",
  hierarchy: "the groups",
  "hierarchy.dimensions": "the groups",
  "hierarchy.sex.female": "“Label of the women”",
  filter: "“Use only some of the rows”",
  population_at: "“The population is of”",
  breaks: "“Years of a census or new boundaries”",
  shocks: "the years with unusual deaths, births or migration",
  horizon: "“Years ahead”",
};
// What the controls call a field's value, where its name will not do.
const CHOICES = {
  "missing=estimate": "Estimate",
  "missing=zero": "Take as zero",
  "missing=error": "Refuse",
  "exposure=actual": "As observed",
  "regressors_ahead=actual": "As they were",
  "regressors_ahead=forecast": "Forecast from their past",
  "frequency=mmwr_week": "MMWR weeks",
  "frequency=week": "ISO weeks",
  "frequency=week_of_52": "52 weeks from 1 January",
  "hierarchy.age=false": "None",
};

/** What the page calls a field, or a value that a message puts in backticks. */
export function termFor(name) {
  const second = /^((?:future_)?(?:exposure|regressors?)_)(sheet|columns|filter)/.exec(name);
  if (second) return `the ${second[2] === "filter" ? "choice of rows" : second[2]} of ${FILES[`${second[1]}file`]}`;
  if (Object.hasOwn(PHRASES, name)) return PHRASES[name];
  // An entry of a list goes by its own field, and else by the list.
  const [list, own] = /^(\w+)\.\d+\.?(\w*)/.exec(name)?.slice(1) ?? [];
  const labelled = [name, own, list].find((it) => Object.hasOwn(LABELS, it));
  if (labelled) return `“${LABELS[labelled]}”`;
  const title = [methodName(name), familyTitle(name)].find((it) => typeof it === "string" && it !== name);
  return title && `“${title}”`;
}

/** What the page calls a field's value. */
export function choiceFor(name, value) {
  const title = { measure: capitalised, "model.family": familyTitle }[name]?.(value);
  const choice = CHOICES[`${name}=${value}`] ?? title;
  return choice && `“${choice}”`;
}

/** For each form: what it calls a field, and where one without a control is typed. Who types the request keeps the fields' names. */
export const WORDINGS = {
  usual: { termFor, typedUnder: "The request" },
  projection: { termFor: (name) => Object.hasOwn(OF_PROJECTION, name) && OF_PROJECTION[name], typedUnder: "Every other setting" },
  typed: { termFor: () => false },
};

/**
 * A fault or a warning as text and elements.
 * The page's own problems, and those that an earlier release stored, have only their `detail`.
 */
export function inPageWords({ detail, message }, wording = WORDINGS.usual) {
  if (!message) return [detail];
  const parts = [...message.problem, ...(message.remedy.length ? [{ text: " " }, ...message.remedy] : [])];
  const empties = (part) => part?.value === "null" && wording.termFor(part.name);
  return parts.flatMap((part, at) => {
    if (!part.name) return empties(parts[at + 1]) ? part.text.replace(/\bset $/, "empty ").replace(/\bSet $/, "Empty ") : part.text;
    const words = empties(part) || wordsFor(part, wording.termFor(part.name));
    const startsSentence = at === 0 || parts.slice(0, at).map(({ text }) => text).join("").endsWith(". ");
    if (words) return startsSentence ? capitalised(words) : words;
    const isField = wording.typedUnder && FIELDS.includes(part.name.split(".")[0]);
    return [el("code", {}, part.value ? part.text : part.name), isField && ` (under “${wording.typedUnder}”)`];
  });
}

function wordsFor({ name, value }, term) {
  if (!term || !value) return term;
  const choice = choiceFor(name, JSON.parse(value)) ?? value;
  // These choices say what they are for.
  return name === "missing" ? choice : `${term} to ${choice}`;
}
