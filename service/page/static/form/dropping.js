// Files that are dropped on the page, and what each of them is for.
import { post } from "../api.js";
import { byId, el, fill, keepingFocus } from "../dom.js";

/** Anywhere on the page, since a near miss would make the browser leave it for the file. */
export function acceptDrops(draft, use) {
  const handle = (over) => (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    byId("drop").classList.toggle("over", over);
    const files = [...event.dataTransfer.files];
    if (event.type !== "drop" || !files.length) return;
    const chooser = chooserAt(event.target);
    if (!chooser) location.hash = "new";
    if (chooser && files.length > 1 && !byId("view-new").hidden) return ask(draft, use, files);
    if (!chooser) return take(draft, use, files);
    const one = new DataTransfer();
    one.items.add(files[0]);
    chooser.files = one.files;
    chooser.dispatchEvent(new Event("change"));
  };
  Object.assign(document, { ondragover: handle(true), ondragleave: handle(false), ondrop: handle(false) });
}

const chooserAt = (target) => target.closest?.(".second, .field")?.querySelector("input[type=file]") ?? (byId("view-project").hidden ? null : byId("project-file"));

async function take(draft, use, files) {
  const pair = files.length === 2 && (await asPair(files));
  if (pair) {
    if (Object.entries(pair).every(([part, { name }]) => draft.files[part]?.name === name)) Object.entries(pair).forEach((it) => draft.attach(...it));
    else draft.start(pair);
    fill(byId("file-note"), `The events are taken from ${pair.file.name}, and the exposure from ${pair.exposure_file.name}.`);
    return ask(draft, use, []);
  }
  const unknown = files.filter((file) => {
    // Under the same name, it is the same data corrected.
    const [part] = Object.entries(draft.files).find(([, { name, address }]) => name === file.name && !address) ?? [];
    if (part) draft.attach(part, file);
    else if (!draft.files.file || draft.files.file.address) use(file);
    else return true;
    return false;
  });
  ask(draft, use, unknown);
}

/** As events and their exposure, if they can be read so in just one order. */
async function asPair([one, other]) {
  fill(byId("reading-status"), "Reading the files…");
  const orders = [{ file: one, exposure_file: other }, { file: other, exposure_file: one }];
  const answers = await Promise.all(orders.map((files) => post("v1/validations", {}, files).catch(() => null)));
  const fitting = orders.filter((_, at) => answers[at]?.totals?.events < answers[at]?.totals?.exposure);
  fill(byId("reading-status"));
  return fitting.length === 1 && fitting[0];
}

/** One file at a time. */
function ask(draft, use, [file, ...others]) {
  if (!file) return fill(byId("dropped"));
  const main = draft.files.file;
  const swap = () => draft.start({ file, exposure_file: main });
  const answers = [
    ["The past exposure", () => draft.attach("exposure_file", file)],
    draft.task === "forecast" && ["A projection of the exposure", () => draft.attach("future_exposure_file", file)],
    draft.task !== "nowcast" && ["Regressors", () => draft.attach("regressor_file", file)],
    main && [`The events, with ${main.name} as their exposure`, swap],
    [main ? `New data, in place of ${main.name}` : "The events", () => use(file)],
    ["Leave it out", () => {}],
  ];
  const button = ([text, act]) => {
    const onclick = () => {
      act();
      keepingFocus(() => ask(draft, use, others));
    };
    return el("button", { onclick }, text);
  };
  fill(byId("dropped"), el("div", { className: "note" }, el("p", {}, `What does ${file.name} hold?`), el("p", { className: "remedy" }, answers.filter(Boolean).map(button))));
}
