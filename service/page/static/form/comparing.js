// The controls of an indicator that set series against each other, and split a change into parts.
import { checkbox } from "../dom.js";
import { LABELS } from "../terms.js";
import { labelName, levelName } from "../words.js";
import { choice, input } from "./controls.js";

const DECOMPOSED = ["events", "rate", "life_expectancy"];
const MOST_LABELS_IN_PAIRS = 3;

/** Pairs of a `compare`, as JSON, and its words. */
function comparisons({ settings, levels = [], columns = [] }, byAge) {
  const dimensions = settings?.hierarchy.dimensions ?? [];
  const ages = byAge ? (dimensions.find((it) => it.includes(settings.hierarchy.age)) ?? []) : [];
  const pairs = columns
    .filter(({ name, distinct }) => distinct <= MOST_LABELS_IN_PAIRS && !ages.includes(name) && dimensions.some(([first]) => first === name))
    .flatMap(({ name, values }) => values.flatMap((one) => values.filter((other) => other !== one).map((other) => [name, one, other])))
    .map(([name, one, other]) => [{ key: { [name]: one }, with: { [name]: other } }, `${labelName(one)} with ${labelName(other)}`]);
  const toTotal = levels
    .filter(({ name }) => dimensions.flat().includes(name) && !ages.includes(name))
    .map(({ name }) => [{ level: name, with: {} }, `Each ${levelName(name)} with the total`]);
  return [...pairs, ...toTotal].map(([compare, words]) => [JSON.stringify([compare]), words]);
}

export function comparingControls(draft, place, kind, byAge) {
  const asked = draft.list(`${place}.compare`);
  const now = asked.length ? JSON.stringify(asked) : undefined;
  const offered = comparisons(draft.found, byAge);
  const typed = now && !offered.some(([value]) => value === now) ? [[now, "As in the request"]] : [];
  const onChoice = (value) => draft.set({ [`${place}.compare`]: value && JSON.parse(value) });
  const split = (checked) => draft.set({ [`${place}.decompose`]: checked || undefined });
  return [
    input(draft, `${place}.since`, { label: LABELS.since, placeholder: "the last period" }),
    choice(draft, `${place}.compare`, [[undefined, "Nothing"], ...offered, ...typed], { label: LABELS.compare, now, onChoice }),
    DECOMPOSED.includes(kind) && draft.get("measure") !== "count" && (draft.task !== "nowcast" || draft.get(`${place}.decompose`)) && checkbox(LABELS.decompose, Boolean(draft.get(`${place}.decompose`)), split),
  ];
}
