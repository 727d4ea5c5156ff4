// The service's messages name the fields of a request. Here they come to name the page's controls.
import { FIELDS } from "./choices.js";
import { el } from "./dom.js";
import { capitalised, familyTitle, methodName } from "./words.js";

/** The label of each field's control. */
export const LABELS = {
  sheet: "Sheet",
  encoding: "Encoding",
  header_row: "Row that names the columns",
  decimal_mark: "Decimal mark",
  date_order: "Dates",
  frequency: "Frequency",
  columns: "Columns and groups",
  "columns.period": "Period",
  "columns.events": "Events",
  "columns.rate": "Rates",
  "columns.exposure": "Exposure",
  measure: "Measure",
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
  indicators: "Indicators",
  name: "Named",
  standard: "Standard",
  age: "At age",
  over: "Over",
  below: "Chance of being below",
  above: "Chance of being above",
  change: "Chance of a change of (%)",
  horizon: "Periods ahead",
  first_origin: "First trained up to",
  baseline_end: "Last period of the baseline",
  exposure: "Exposure ahead",
  "model.family": "Model",
  label: "Name (optional)",
  methods: "Reconciliation methods",
  middle_level: "Middle-out starts from",
  split_order: "Split by",
  min_events: "Withhold values with fewer events than",
};

const FILES = { file: "the data file", exposure_file: "the exposure file", future_exposure_file: "the projection" };
const PHRASES = {
  ...FILES,
  future_exposure: FILES.future_exposure_file,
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
// Advice that spells a value as JSON does.
const SETTINGS = [
  [/"measure": "(\w+)"/, (_, value) => `“Measure” to “${capitalised(value)}”`],
  [/"missing": "zero"/, () => "“Take as zero”"],
  [/"missing": "error"/, () => "“Refuse”"],
  [/"exposure": "actual"/, () => "“Exposure ahead” to “As observed”"],
  [/"mmwr_week"/, () => "“MMWR weeks”"],
  [/set it to null/, () => "empty it"],
  [/`hierarchy\.age` (to|is) false/, (_, verb) => `“Column of ages” ${verb} “None”`],
];
// A label is in quotes, and stays as it is whatever it holds.
const QUOTED = /(?<!\w)'.*?'(?!\w)|".*?"/;
const FIELD = /`[\w.]+`/;
const anyOf = (...patterns) => new RegExp(patterns.map(({ source }) => source).join("|"), "g");
const TOKEN = anyOf(...SETTINGS.map(([pattern]) => pattern), FIELD, QUOTED);
const TYPED_TOKEN = anyOf(FIELD, QUOTED);

/** What the page calls a field, or a value that a message puts in backticks. */
export function termFor(name) {
  const second = /^((?:future_)?exposure_)(sheet|columns|filter)/.exec(name);
  if (second) return `the ${second[2] === "filter" ? "choice of rows" : second[2]} of ${FILES[`${second[1]}file`]}`;
  if (Object.hasOwn(PHRASES, name)) return PHRASES[name];
  // An entry of a list goes by its own field, and else by the list.
  const [list, own] = /^(\w+)\.\d+\.?(\w*)/.exec(name)?.slice(1) ?? [];
  const labelled = [name, own, list].find((it) => Object.hasOwn(LABELS, it));
  if (labelled) return `“${LABELS[labelled]}”`;
  const title = [methodName(name), familyTitle(name)].find((it) => typeof it === "string" && it !== name);
  return title && `“${title}”`;
}

/** A message as text and elements. `asTyped` keeps the fields' names, for one who types the request. */
export function inPageWords(message, asTyped = false) {
  const parts = [];
  let end = 0;
  for (const { 0: token, index } of message.matchAll(asTyped ? TYPED_TOKEN : TOKEN)) {
    const words = asTyped ? asCode(token) : reworded(token);
    const startsSentence = typeof words === "string" && /(^|\. )$/.test(message.slice(0, index));
    parts.push(message.slice(end, index), startsSentence ? capitalised(words) : words);
    end = index + token.length;
  }
  return [...parts, message.slice(end)].flat();
}

const asCode = (token) => (token[0] === "`" ? el("code", {}, token.slice(1, -1)) : token);

function reworded(token) {
  const setting = SETTINGS.find(([pattern]) => pattern.exec(token)?.[0] === token);
  if (setting) return token.replace(...setting);
  if (token[0] !== "`") return token;
  const name = token.slice(1, -1);
  return termFor(name) ?? [asCode(token), FIELDS.includes(name.split(".")[0]) && " (under “The request”)"];
}
