// The form of a projection: its files, their columns, and what is assumed of the last year.
import { Problem, call, post } from "../api.js";
import { byId, checkbox, el, field, fill, select } from "../dom.js";
import { nameOf, periodCount } from "../draft/naming.js";
import { clearFaults, goToFault, showProblem } from "../faults.js";
import { capitalised, labelName, scopeWords } from "../words.js";

const EXAMPLE = "synthetic_population.csv";
const FURTHER_FILES = { deaths_file: "Deaths", births_file: "Births", migration_file: "Migration", population_totals_file: "A published projection to add up to" };
// For each use of a column: its label, and the names that give it away.
const GROUPS = { sex: ["Sex", /^(sex|gender)$/i], age: ["Age", /^age/i], region: ["Region", /^(region|state|county|area)$/i], place: ["Place within the region"] };
const VALUES = {
  period: ["Year", /^(period|year)$/i],
  population: ["Population", /^pop/i],
  deaths: ["Deaths", /^deaths$/i],
  births: ["Births", /^births$/i],
  net_migration: ["Net migration", /^net.migration$/i],
  immigration: ["Or immigration", /^immigration$/i],
  emigration: ["And emigration", /^emigration$/i],
};
const DATES = [["start", "1 January"], ["middle", "Mid-year"], ["end", "31 December"]];
const ASSUMED = { total_fertility: "Total fertility", life_expectancy: "Life expectancy at birth", net_migration: "Net migrants a year" };
const UNUSUAL = { deaths: "Years with unusual deaths", births: "Years with unusual births", migration: "Years with unusual migration" };
const INDICATORS = ["life_expectancy", "total_fertility", "median_age"];
// A column with more numbers than this holds figures.
const MOST_CODES = 50;

const view = byId("view-project");
const complain = (problem) => showProblem(problem, view, byId("project-faults"));
const asked = { files: {}, columns: {}, filter: {}, at: "start" };

export const isProjectionOf = (job) => asked.job === job.id;

export function showProject(_, signal) {
  if (!byId("project-files").children.length) build();
  const run = byId("project-run");
  run.onclick = async () => {
    if (run.ariaDisabled === "true") return;
    run.ariaDisabled = "true";
    clearFaults(view);
    await submit(signal).catch((problem) => {
      if (signal.aborted) return;
      complain(problem);
      goToFault(view);
    });
    run.ariaDisabled = "false";
  };
}

function build() {
  view.oninput = view.onchange = () => {
    asked.job = undefined;
    showName();
  };
  const chooser = (part, label, then) => field(label, el("input", { type: "file", id: `project-${part}`, onchange: ({ target }) => then(target.files[0]) }));
  const useExample = async () => readColumns(new File([await (await call(`assets/${EXAMPLE}`)).blob()], EXAMPLE));
  fill(
    byId("project-files"),
    chooser("file", "The population, by year, sex and age", (file) => readColumns(file).catch(complain)),
    el("button", { id: "project-example", onclick: () => useExample().catch(complain) }, "Use the synthetic population"),
  );
  fill(byId("project-further"), Object.entries(FURTHER_FILES).map(([part, label]) => chooser(part, label, (file) => (asked.files[part] = file))));
  const text = (id, label, placeholder) => field(label, el("input", { type: "text", id: `project-${id}`, placeholder }));
  fill(
    byId("project-past"),
    field("The population is of", select(DATES, asked.at, (at) => (asked.at = at), { id: "project-at" })),
    text("female", "Label of the women", "automatic"),
    text("breaks", "Years of a census or new boundaries", "none"),
    Object.entries(UNUSUAL).map(([of, label]) => text(`unusual-${of}`, label, "none")),
  );
  const number = (id, label, more) => field(label, el("input", { type: "number", step: "any", id: `project-${id}`, ...more }));
  fill(
    byId("project-settings"),
    number("horizon", "Years ahead", { value: 25, min: 1, step: 1 }),
    field("Title of the report (optional)", el("input", { type: "text", id: "project-label", className: "wide", maxLength: 200 })),
  );
  fill(byId("project-assumed"), number("year", "In the year", { step: 1 }), Object.entries(ASSUMED).map(([of, label]) => number(of, label)));
}

async function readColumns(file) {
  clearFaults(view);
  Object.assign(asked, { columns: {}, filter: {}, job: undefined }).files.file = file;
  byId("project-rows").hidden = true;
  fill(byId("project-columns"));
  byId("project-file-name").textContent = file ? `The columns are those of ${file.name}.` : "";
  if (!file) return;
  const found = await post("v1/validations", {}, { file });
  if (asked.files.file !== file) return;
  if (!found.columns.length) throw new Problem(found.problem);
  const names = found.columns.map(({ name }) => name);
  const choices = Object.entries({ ...GROUPS, ...VALUES }).map(([use, [label, usual]]) => {
    asked.columns[use] = names.find((name) => usual?.test(name));
    const options = [[undefined, "None"], ...names.map((name) => [name, name])];
    const onChoice = (name) => {
      asked.columns[use] = name;
      showFilter(found.columns);
    };
    return field(label, select(options, asked.columns[use], onChoice, { id: `project-column-${use}` }));
  });
  fill(byId("project-columns"), choices);
  showFilter(found.columns);
  showName();
}

/** A tick for each label of the places, and of the columns that have no use, such as a country's or a variant's. */
function showFilter(columns) {
  const { region, place, ...others } = asked.columns;
  const isOfLabels = ({ name, content, distinct }) => content !== "number" || distinct <= MOST_CODES || [region, place].includes(name);
  const offered = columns.filter((it) => it.distinct > 1 && it.values.length === it.distinct && isOfLabels(it) && !Object.values(others).includes(it.name));
  asked.filter = Object.fromEntries(Object.entries(asked.filter).filter(([column]) => offered.some(({ name }) => name === column)));
  const fold = byId("project-rows");
  const summarise = () => fill(fold.firstElementChild, capitalised(scopeWords(asked.filter) || "use only some of the rows"));
  const ticks = ({ name, values }) => {
    const kept = () => (Object.hasOwn(asked.filter, name) ? asked.filter[name] : []);
    const tick = (label) => (on) => {
      const labels = values.filter((it) => (it === label ? on : kept().includes(it)));
      asked.filter = Object.fromEntries(Object.entries({ ...asked.filter, [name]: labels }).filter(([, own]) => own.length));
      summarise();
    };
    const boxes = values.map((label) => checkbox(labelName(label), kept().includes(label), tick(label)));
    return el("fieldset", {}, el("legend", {}, `Only these of ${name}`), el("div", { className: "choices" }, boxes));
  };
  fill(fold.lastElementChild, el("p", { className: "hint" }, "With no tick in a column, all its rows are used."), offered.map(ticks));
  fold.hidden = !offered.length;
  // Rows that differ in a column without a use could not be told apart.
  fold.open ||= offered.some(({ name, content }) => content === "text" && ![region, place].includes(name));
  summarise();
}

/** The file and the settings that most often tell its runs apart. */
function usualName() {
  const by = asked.columns.place ?? asked.columns.region;
  const assumed = Object.keys(ASSUMED).filter((of) => byId(`project-${of}`).value !== "");
  const values = assumed.map((of) => `${of.replaceAll("_", " ")} ${byId(`project-${of}`).value}`).join(", ");
  return nameOf([
    `${asked.files.file.name}${by ? ` by ${by}` : ""}`,
    scopeWords(asked.filter),
    `projected ${periodCount(Number(byId("project-horizon").value), "year")}`,
    // A title stands over the main future too, so a scenario's values have no place in it.
    values && (byId("project-as-scenario").checked ? "with a scenario" : `with ${values}`),
  ]);
}

const showName = () => (byId("project-label").placeholder = asked.files.file ? usualName() : "");

const refusal = (pointer, detail) => new Problem({ errors: [{ pointer, detail }] });

function assumptions() {
  const year = byId("project-year").value;
  const given = Object.keys(ASSUMED).filter((of) => byId(`project-${of}`).value !== "");
  if (given.length && !year) throw refusal("/assumptions", "Give the year in which these values are reached.");
  return given.map((of) => ({ of, values: { [year]: byId(`project-${of}`).valueAsNumber } }));
}

/** From text such as "2011, 2020-2021", the first and the last year of each span. */
function spans(id, pointer) {
  const typed = byId(`project-${id}`).value.replace(/\s*(?:[-\u2013]|\.\.|to)\s*/g, "-");
  return typed.split(/[\s,;]+/).filter(Boolean).map((span) => {
    if (!/^\d{4}(-\d{4})?$/.test(span)) throw refusal(pointer, `"${span}" is no year. Write years such as 2011, 2020-2021.`);
    return { first: span.slice(0, 4), last: span.slice(-4) };
  });
}

function past() {
  const yearsIn = ({ first, last }) => Array.from({ length: Math.abs(last - first) + 1 }, (_, at) => String(Math.min(first, last) + at));
  return {
    breaks: spans("breaks", "/breaks").flatMap(yearsIn).map((period) => ({ period })),
    shocks: Object.keys(UNUSUAL).flatMap((of) => spans(`unusual-${of}`, "/shocks").map((span) => ({ ...span, of: [of] }))),
  };
}

function otherFields() {
  try {
    return JSON.parse(byId("project-more").value.trim() || "{}");
  } catch (error) {
    throw refusal("", `The other settings are not JSON. ${error.message}`);
  }
}

async function submit(signal) {
  if (!asked.files.file) throw refusal("/file", "Choose the file with the population.");
  const { sex, age, region, place, ...columns } = asked.columns;
  if (!sex || !age) throw refusal("/hierarchy", "Choose the columns of the sexes and of the ages.");
  const dimensions = [[region, place].filter(Boolean), [sex], [age]].filter((names) => names.length);
  const future = byId("project-as-scenario").checked ? { scenarios: [{ name: "assumed", assumptions: assumptions() }] } : { assumptions: assumptions() };
  const more = otherFields();
  const request = {
    population_at: asked.at,
    horizon: byId("project-horizon").valueAsNumber,
    per: 1000,
    label: byId("project-label").value.trim() || usualName(),
    filter: asked.filter,
    indicators: INDICATORS.map((kind) => ({ kind })),
    ...past(),
    ...future,
    ...more,
    hierarchy: { dimensions, age, sex: { column: sex, female: byId("project-female").value.trim() || null }, ...more?.hierarchy },
    columns: { ...columns, ...more?.columns },
  };
  const files = Object.fromEntries(Object.entries(asked.files).filter(([, file]) => file));
  asked.job = (await post("v1/projections", request, files, signal)).id;
  location.hash = `job/${asked.job}`;
}
