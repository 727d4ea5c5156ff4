// Choosing the data: by dropping a file, from a dialog, or an example.
import { call } from "../api.js";
import { byId, fill } from "../dom.js";
import { listed } from "../draft/naming.js";
import { TASKS } from "../draft/tasks.js";
import { showProblem } from "../faults.js";
import { termFor } from "../terms.js";
import { choice, input, plainly } from "./controls.js";
import { acceptDrops } from "./dropping.js";
import { SECOND_FILES, showSecondFiles } from "./exposure.js";
import { showMarking } from "./marking.js";

const EXAMPLES = { "use-example": null, "use-ages": "synthetic_ages.csv", "use-months": "synthetic_months.csv" };
const AS_FOUND = [undefined, "As found"];
const CHOICES = {
  decimal_mark: [AS_FOUND, [".", "Point: 1,234.5"], [",", "Comma: 1.234,5"]],
  date_order: [AS_FOUND, ["day_first", "Day first"], ["month_first", "Month first"]],
  frequency: [AS_FOUND, ["year", "Years"], ["financial_year", "Financial years"], ["quarter", "Quarters"], ["month", "Months"], ["week", "ISO weeks"], ["mmwr_week", "MMWR weeks"], ["week_of_52", "52 weeks from 1 January"], ["day", "Days"]],
};

const complain = (problem) => showProblem(problem, byId("view-new"), byId("file-faults"));

export function offerFiles(draft) {
  const use = (file) => {
    fill(byId("dropped"));
    const { file: earlier, ...seconds } = draft.files;
    // Under the same name, it is the same data corrected.
    if (!earlier || (earlier.name === file.name && !earlier.address)) return draft.attach("file", file);
    draft.start({ file });
    const names = Object.values(seconds).map(({ name }) => name);
    fill(byId("file-note"), `This is another file, so the settings start anew${names.length ? `, without ${listed(names)}` : ""}.`);
  };
  onFile("file", "choose-file", use);
  for (const part of SECOND_FILES) {
    onFile(part, `${part}-choose`, (file) => draft.attach(part, file));
    byId(`${part}-remove`).onclick = () => draft.attach(part);
  }
  for (const [id, own] of Object.entries(EXAMPLES)) {
    byId(id).onclick = async () => {
      const name = own ?? TASKS[draft.task].example;
      try {
        const response = await call(`assets/${name}`);
        const file = Object.assign(new File([await response.blob()], name), { address: response.url });
        draft.start({ file }, { per: 100000 });
      } catch (problem) {
        complain(problem);
      }
    };
  }
  byId("start-again").onclick = () => draft.startAgain();
  acceptDrops(draft, use);
}

function onFile(part, button, use) {
  byId(button).onclick = () => byId(part).click();
  byId(part).onchange = ({ target }) => {
    if (target.files[0]) use(target.files[0]);
    // Or else the same file, once corrected, could not be chosen again.
    target.value = "";
  };
}

export function showFiles(draft) {
  fill(byId("file-name"), draft.files.file?.name ?? "Drop a file here");
  byId("drop").classList.toggle("filled", Boolean(draft.files.file));
  byId("examples").hidden = Boolean(draft.files.file) && !draft.files.file.address;
  showSecondFiles(draft);
  showMarking(draft);
}

export function showFormat(draft) {
  const again = (name) => (value) => draft.readAgain({ [name]: value });
  // Not at each key, since a part of an encoding's name is none.
  const typed = (name, type, convert, placeholder) => {
    const onchange = ({ target: { value } }) => again(name)(value ? convert(value) : undefined);
    return input(draft, name, { type, placeholder, oninput: null, onchange });
  };
  fill(
    byId("format-controls"),
    typed("encoding", "text", String, "as found"),
    typed("header_row", "number", Number, "as found"),
    Object.entries(CHOICES).map(([name, options]) => choice(draft, name, options, { onChoice: again(name) })),
  );
  showMarking(draft);
  const sheets = draft.found?.sheets ?? [];
  fill(byId("sheet-controls"), sheets.length > 1 && choice(draft, "sheet", plainly(sheets), { onChoice: again("sheet") }));
}

/** Say what reading the files again did to the settings. */
export function showReread({ changed, lost }) {
  const terms = new Set(changed.map((path) => termFor(path.slice(0, 2).join(".")) ?? termFor(path[0])));
  fill(
    byId("file-note"),
    lost ? "The table no longer has the columns that you chose, so columns, groups and labels were suggested anew. Your other settings were kept." : "The files were read again, and your settings were kept.",
    !lost && terms.size > 0 && ` Newly suggested: ${listed([...terms].filter(Boolean))}.`,
  );
}
