// The second files: past exposure, a projection and regressors, each with its own sheet, columns and rows.
import { post } from "../api.js";
import { byId, fill, keepingFocus } from "../dom.js";
import { withEdits } from "../draft/edits.js";
import { among, dimensionsOf, seriesAcross } from "../draft/hierarchy.js";
import { choice, plainly } from "./controls.js";

export const SECOND_FILES = ["exposure_file", "future_exposure_file", "regressor_file", "future_regressors_file"];

/** For each part, what was last `asked` about its `file`, and what was `found`. */
const described = {};

export function showSecondFiles(draft) {
  for (const part of SECOND_FILES) {
    const file = draft.files[part];
    fill(byId(`${part}-name`), file?.name);
    byId(`${part}-remove`).hidden = !file;
    if (file) byId(part).closest("details").open = true;
    describe(draft, part);
    const found = described[part].found;
    fill(byId(`${part}-controls`), found && controls(draft, part.replace(/file$/, ""), found));
  }
}

/** The columns of a second file, once it is described. */
export const columnsOf = (draft, part) => (draft.files[part] && described[part]?.found?.table ? described[part].found.columns : []);

const hasSlices = ({ content, values, distinct }) => content === "text" && distinct > 1 && values.length === distinct;

/** The projection's columns that may tell its variants apart: those that the data lack. */
export function variantColumns(draft) {
  const found = draft.files.future_exposure_file && described.future_exposure_file?.found;
  const used = [...draft.found.columns.map(({ name }) => name), ...Object.values(draft.get("future_exposure_columns") ?? {}).flat()];
  return found?.table ? found.columns.filter((column) => hasSlices(column) && !among(used, column.name)) : [];
}

/** A validation describes only its main file, so a second one is sent as that. */
async function describe(draft, part) {
  const file = draft.files[part];
  const its = ["sheet", "range", "header_height", "period_format"].map((name) => [name, draft.get(part.replace(/file$/, name))]);
  const request = { encoding: draft.get("encoding"), ...Object.fromEntries(its) };
  const [asked, earlier] = [JSON.stringify(request), described[part]];
  if (earlier && earlier.file === file && earlier.asked === asked) return;
  // A sheet that cannot be read has no answer to list the others, so the last list stays.
  const own = (described[part] = { file, asked, found: file && earlier?.file === file && earlier.found });
  if (!file) return;
  // If it is refused, so is the job, and that message is the one to show.
  own.found = await post("v1/validations", request, { file }).catch(() => own.found);
  if (described[part] !== own) return;
  keepingFocus(() => showSecondFiles(draft));
  draft.dispatchEvent(new Event("described"));
}

function controls(draft, prefix, { sheets, columns, table }) {
  const onChoice = (sheet) => draft.readAgain({ [`${prefix}sheet`]: sheet });
  const sheet = sheets.length > 1 && choice(draft, `${prefix}sheet`, plainly(sheets), { label: "Its sheet", onChoice });
  if (!table || !draft.found?.table) return [sheet];

  const long = table.layout === "long";
  const own = long ? columns : columns.slice(0, -2);
  const names = own.map(({ name }) => name);
  const setting = (field, name) => (value) => draft.change({ [field]: withEdits(draft.get(field), [[[name], value]]) });
  const nameOf = (use, usual) => draft.get(`${prefix}columns`)?.[use] ?? usual;
  const across = [nameOf("across", seriesAcross(draft))].flat().filter((name) => !among(names, name));
  const hasSeriesAcross = across.length > 0 && !among(names, nameOf("exposure", draft.get("columns.exposure")));
  const uses = [
    long && ["period", "Its periods", draft.get("columns.period")],
    long && !hasSeriesAcross && prefix.includes("exposure") && ["exposure", "Its exposure", draft.get("columns.exposure")],
    ...dimensionsOf(draft).flat().map((name) => !(hasSeriesAcross && among(across, name)) && [name, `Its column for ${name}`, name]),
  ].filter(Boolean);
  const column = ([use, label, usual], at) => {
    const spelled = (name) => names.find((it) => among([it], name));
    const [given, matches] = [nameOf(use), [usual].flat().every(spelled)];
    const options = matches ? [[undefined, [usual].flat().map(spelled).join(" + ")], ...plainly(names.filter((it) => !among([usual], it)))] : [[undefined, "(none)"], ...plainly(names)];
    return choice(draft, `${prefix}columns.${use}`, options, { label, now: given, onChoice: setting(`${prefix}columns`, use), id: `${prefix}column-${at}` });
  };

  const used = uses.flatMap(([use, , usual]) => nameOf(use, usual));
  const isSlice = (it) => hasSlices(it) && !among(used, it.name);
  const rows = ({ name, values }, at) => {
    const kept = draft.get(`${prefix}filter`)?.[name];
    const options = [[undefined, draft.get("filter")?.[name] ? "As for the events" : "All rows"], ...plainly(values)];
    const onChoice = (label) => setting(`${prefix}filter`, name)(label === undefined ? label : [label].flat());
    const now = kept?.length === 1 ? kept[0] : kept;
    return choice(draft, `${prefix}filter.${name}`, options, { label: `Its rows of ${name}`, now, onChoice, id: `${prefix}rows-${at}` });
  };
  return [sheet, ...uses.map(column), ...own.filter(isSlice).map(rows)];
}
