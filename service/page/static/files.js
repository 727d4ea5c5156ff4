// Choosing the data: by dropping a file, from a dialog, or the example.
import { call } from "./api.js";
import { choice, plainly } from "./controls.js";
import { byId, fill } from "./dom.js";
import { showProblem } from "./faults.js";

const EXAMPLE = "synthetic_deaths.csv";
const OTHERS = ["exposure_file", "future_exposure_file"];

export function offerFiles(draft) {
  const start = (file, given = {}) => {
    if (!file) return;
    draft.files.file = file;
    fill(byId("file-name"), file.name);
    byId("drop").classList.add("filled");
    byId("encoding").value = byId("header_row").value = "";
    draft.request = {};
    // A job is found again by its name.
    draft.suggest({ label: file.name.slice(0, 200), ...given });
  };
  byId("choose-file").onclick = () => byId("file").click();
  byId("file").onchange = ({ target }) => {
    start(target.files[0]);
    // Or else the same file, once corrected, could not be chosen again.
    target.value = "";
  };
  byId("use-example").onclick = async () => {
    try {
      const content = await (await call(`assets/${EXAMPLE}`)).blob();
      clearOthers();
      start(new File([content], EXAMPLE), { label: "Deaths by sex and state (synthetic data)", per: 100000 });
    } catch (problem) {
      showProblem(problem, byId("view-new"), byId("file-faults"));
    }
  };

  const readOthers = () => OTHERS.forEach((part) => (draft.files[part] = byId(part).files[0]));
  const clearOthers = () => {
    OTHERS.forEach((part) => (byId(part).value = ""));
    readOthers();
  };
  const thenSuggest = (change) => () => {
    change();
    if (draft.files.file) draft.suggest();
  };
  for (const part of OTHERS) byId(part).onchange = thenSuggest(readOthers);
  byId("clear-files").onclick = thenSuggest(clearOthers);
  for (const [name, type] of [["encoding", String], ["header_row", Number]]) {
    byId(name).onchange = ({ target: { value } }) =>
      draft.files.file && draft.suggest({ [name]: value ? type(value) : undefined });
  }
  acceptDrops(start);
}

/** Anywhere on the page, since a near miss would make the browser leave it for the file. */
function acceptDrops(start) {
  const handle = (over) => (event) => {
    if (!event.dataTransfer.types.includes("Files") || event.target.type === "file") return;
    event.preventDefault();
    byId("drop").classList.toggle("over", over);
    if (event.type === "drop") {
      location.hash = "new";
      start(event.dataTransfer.files[0]);
    }
  };
  Object.assign(document, { ondragover: handle(true), ondragleave: handle(false), ondrop: handle(false) });
}

export function showSheets(draft) {
  // A sheet that cannot be read has no answer to list the others, so the last list stays.
  if (!draft.found && draft.request.sheet) return;
  const sheets = draft.found?.sheets ?? [];
  byId("sheet-controls").hidden = sheets.length < 2;
  fill(byId("sheet-controls"), choice(draft, "Sheet", "sheet", plainly(sheets), (sheet) => draft.suggest({ sheet })));
}
