// What the service warns of, with its remedy; and the doubts that must be looked at before a run.
import { byId, checkbox, el, fill } from "../dom.js";
import { editsBetween, withEdits } from "../draft/edits.js";
import { listed } from "../draft/naming.js";
import { choiceFor, inPageWords, termFor } from "../terms.js";
import { capitalised } from "../words.js";
import { breakWords, shockWords } from "./past.js";

export function showWarnings(draft) {
  const [warnings, doubts] = [draft.reading?.warnings ?? [], draft.doubts];
  const isDoubt = ({ code, detail }) => code === "doubtful_guess" || doubts.some((it) => it.detail === detail);
  const note = ({ suggested, ...said }, ...more) =>
    el("div", { className: "note" }, el("p", {}, inPageWords(said)), suggested && remedy(draft, suggested), more);
  const doubt = ({ detail, message }, at) => {
    const look = (looked) => draft.looked[looked ? "add" : "delete"](detail);
    const box = checkbox("I have checked this, and it is read rightly", draft.looked.has(detail), look, { id: `doubt-${at}` });
    return note(warnings.find((it) => it.detail === detail) ?? { detail, message }, box);
  };
  fill(byId("doubts"), doubts.length > 0 && el("h3", {}, "Check before you run"), doubts.map(doubt));
  fill(byId("warnings"), warnings.filter((it) => !isDoubt(it)).map((it) => note(it)));
}

function remedy(draft, suggested) {
  const edits = editsBetween({}, suggested);
  const onclick = () => {
    draft.replace(withEdits(draft.request, edits.map((edit) => asApplied(draft, edit))));
    draft.redraw();
    byId("reading").focus({ preventScroll: true });
  };
  const words = listed(edits.flatMap((edit) => editWords(draft, edit)));
  return el("p", { className: "remedy" }, el("button", { onclick }, "Apply the suggestion"), el("span", {}, `${capitalised(words)}.`));
}

/** A suggested field takes the place of the request's, but totals come on top of those it has. */
function asApplied(draft, [path, value]) {
  if (path[1] !== "totals") return [path, value ?? undefined];
  return [path, [...new Set([draft.get("hierarchy.totals")?.[path[2]] ?? [], value].flat())]];
}

function editWords(draft, [path, value]) {
  const [field] = path;
  const words = { shocks: shockWords, breaks: breakWords }[field];
  if (words) {
    const declared = draft.reading.settings[field].map(words);
    return value.map(words).filter((it) => !declared.includes(it)).map((it, at) => (at ? it : `declare ${it}`));
  }
  if (path[1] === "totals") return `set ${listed(value)} aside`;
  if (field === "filter") return String(draft.get("filter")?.[path[1]]) === String(value) ? [] : `keep only ${listed(value)} of ${path[1]}`;
  const term = termFor(path.join(".")) ?? path.join(".");
  return value === null ? `empty ${term}` : `set ${term} to ${choiceFor(path.join("."), value) ?? value}`;
}

/** A refusal that names a file's range or header opens its marking, and one that has a ready renaming offers it. */
export function offerRemedies(draft) {
  for (const { name, value } of draft.problem.parts?.remedy ?? []) {
    const marked = /^((?:future_)?exposure_|)(range|header_height)$/.exec(name);
    if (marked) byId(`${marked[1]}file-marking`).open = true;
    if (name !== "hierarchy.rename" || !value) continue;
    const onclick = () => draft.readAgain({ [name]: JSON.parse(value) });
    document.querySelector("#view-new .fault").after(el("p", { className: "remedy" }, el("button", { onclick }, "Read them as the same")));
  }
}
