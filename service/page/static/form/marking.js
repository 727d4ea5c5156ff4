// Marking a file's table by hand: its block of cells, its header, its periods and its unit.
import { post } from "../api.js";
import { byId, checkbox, el, fill, keepingFocus } from "../dom.js";
import { input } from "./controls.js";

const PARTS = ["file", "exposure_file", "future_exposure_file"];
const SCALES = { file: "events_scale", exposure_file: "exposure_scale", future_exposure_file: "future_exposure_scale" };

/** For each part, what was last `asked` about its `file`, its `cells`, the `corner` that was chosen first,
    and whether the block that is being marked is a `further` one. */
const sheets = {};

export function showMarking(draft) {
  for (const part of PARTS) {
    const holder = byId(`${part}-marking`);
    holder.hidden = !draft.files[part];
    holder.ontoggle = () => keepingFocus(() => showMarking(draft));
    fill(byId(`${part}-layout`), controls(draft, part));
    if (holder.open && draft.files[part]) showSheet(draft, part);
    else fill(byId(`${part}-cells`));
  }
}

const fieldOf = (part, name) => part.replace(/file$/, name);

function mark(draft, part, range) {
  draft.readAgain({ [fieldOf(part, "range")]: range, ...(part === "file" && { header_row: undefined }) });
}

function controls(draft, part) {
  // Not at each key, since a part of a range is none.
  const typed = (name, type, placeholder, use = (value) => draft.readAgain({ [name]: value })) => {
    const onchange = ({ target: { value } }) => use(value === "" ? undefined : type === "number" ? Number(value) : value);
    return input(draft, name, { type, placeholder, min: 0, oninput: null, onchange });
  };
  const height = fieldOf(part, "header_height");
  const headless = (isHeadless) => draft.readAgain({ [height]: isHeadless ? 0 : undefined, ...(part === "file" && { header_row: undefined }) });
  return [
    typed(fieldOf(part, "range"), "text", "as found, or like A5:M40", (range) => mark(draft, part, range)),
    typed(height, "number", "as found", (rows) => (rows === 0 ? headless(true) : draft.readAgain({ [height]: rows }))),
    checkbox("No header", draft.get(height) === 0, headless, { id: `${part}-headless` }),
    typed(fieldOf(part, "period_format"), "text", "like POP{year} or {day}.{month}."),
    typed(SCALES[part], "number", part === "future_exposure_file" ? "as for the past" : "1"),
    part === "file" && !draft.files.exposure_file && typed("exposure_scale", "number", "1"),
  ].filter((control) => control && (part !== "exposure_file" || draft.files[part]));
}

/** With a range, a validation gives the whole sheet, even if it finds no table there. */
async function showSheet(draft, part) {
  const file = draft.files[part];
  const request = { range: "A1", encoding: draft.get("encoding"), sheet: draft.get(fieldOf(part, "sheet")) };
  const asked = JSON.stringify(request);
  if (sheets[part]?.file === file && sheets[part].asked === asked) return drawSheet(draft, part);
  const own = (sheets[part] = { file, asked });
  fill(byId(`${part}-cells`), el("p", { className: "hint" }, "Opening the file…"));
  own.cells = await post("v1/validations", request, { file }).then(({ cells }) => cells, () => null);
  if (sheets[part] === own) drawSheet(draft, part);
}

function drawSheet(draft, part) {
  const [own, holder] = [sheets[part], byId(`${part}-cells`)];
  if (own.cells === undefined) return;
  if (!own.cells) return void fill(holder, el("p", { className: "hint" }, "There are no cells to mark: choose a sheet first, unless the file names its columns itself."));
  const { rows, columns, texts } = own.cells;
  const range = draft.get(fieldOf(part, "range"));
  const marked = own.corner && !own.further ? [] : String(range).split(",").map(cornersOf).filter(Boolean);
  const blocks = own.corner ? [...marked, [...own.corner, ...own.corner]] : marked;
  const height = draft.get(fieldOf(part, "header_height")) ?? 1;
  const choose = (row, column) => {
    const first = own.corner;
    own.corner = first ? undefined : [row, column];
    if (first) {
      const block = `${nameOf(Math.min(row, first[0]), Math.min(column, first[1]))}:${nameOf(Math.max(row, first[0]), Math.max(column, first[1]))}`;
      const kept = own.further && range ? `${range},` : "";
      own.further = false;
      mark(draft, part, kept + block);
    }
    keepingFocus(() => drawSheet(draft, part));
  };
  const cell = (text, row, column) => {
    const inside = blocks.find(([top, left, bottom, right]) => row >= top && column >= left && row <= bottom && column <= right);
    const className = [inside && (inside === blocks[0] && row < inside[0] + height ? "marked header" : "marked"), gap(columns, column) && "after-columns"].filter(Boolean).join(" ");
    // Thousands of stops for the Tab key would be a trap, and the range can be typed.
    const button = { id: `${part}-cell-${nameOf(row, column)}`, tabIndex: -1, title: nameOf(row, column), onclick: () => choose(row, column) };
    return el("td", { className }, el("button", button, text || "\u00a0"));
  };
  const head = el("tr", {}, el("td"), columns.map((column) => el("th", { scope: "col" }, nameOf("", column))));
  const body = rows.map((row, at) =>
    el("tr", { className: gap(rows, row) ? "after-rows" : "" }, el("th", { scope: "row" }, String(row)), texts[at].map((text, across) => cell(text, row, columns[across]))),
  );
  const { scrollTop = 0, scrollLeft = 0 } = holder.querySelector(".sheet") ?? {};
  const sheet = el("div", { className: "sheet", tabIndex: 0, role: "group", ariaLabel: "The file's cells" }, el("table", {}, el("thead", {}, head), el("tbody", {}, body)));
  const [start, what] = own.further ? ["the block's first cell", "block"] : [height ? "the first cell of the header" : "the first cell of the data", "table"];
  const step = own.corner ? `Now click the ${what}'s last cell.` : `Click ${start}, and then the ${what}'s last cell.`;
  const onclick = () => {
    own.further = true;
    keepingFocus(() => drawSheet(draft, part));
  };
  const further = marked.length > 0 && !own.further && el("div", { className: "actions" }, el("button", { onclick }, "Add a block that goes under it"));
  fill(holder, el("p", { className: "hint", role: "status" }, step), sheet, further);
  Object.assign(sheet, { scrollTop, scrollLeft });
}

/** Whether rows or columns are left out just before this one. */
const gap = (shown, number) => number > shown[0] && !shown.includes(number - 1);

function nameOf(row, column) {
  const letters = (number) => (number ? letters(Math.floor((number - 1) / 26)) + String.fromCharCode(65 + ((number - 1) % 26)) : "");
  return letters(column) + row;
}

/** The first row and column of a range, and its last. */
function cornersOf(range) {
  const found = /^([A-Z]+)(\d+)(?::([A-Z]*)(\d*))?$/.exec(String(range).replace(/[$\s]/g, "").toUpperCase());
  const number = (letters = "") => [...letters].reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0);
  return found && [Number(found[2]), number(found[1]), Number(found[4]) || Infinity, number(found[3]) || Infinity];
}
