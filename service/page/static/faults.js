// Showing a problem: each of its faults beside the control that it points at.
import { Problem } from "./api.js";
import { el } from "./dom.js";
import { askForKey } from "./key.js";
import { WORDINGS, inPageWords } from "./terms.js";

// One cause often has many places, and they would push the controls off the screen.
const MOST_FAULTS = 3;

export const PASSING = ["unreachable", "database_unavailable", "shutting_down"];

export const isNoFaultOfTheForm = ({ code }) => [...PASSING, "unauthorized", "internal_error", "temporary_folder_full"].includes(code);

const covers = (place, pointer) => `${pointer}/`.startsWith(`${place}/`);

export function clearFaults(view) {
  view.querySelectorAll(".faults").forEach((slot) => slot.replaceChildren());
  view.querySelectorAll("[aria-invalid]").forEach((control) => control.removeAttribute("aria-invalid"));
}

/** A slot's `data-for` lists the pointers that it takes. `fallback` takes those that have none.
    With `canRetry`, a problem that may pass gets a button that asks again. */
export function showProblem(problem, view, fallback, canRetry = false) {
  if (!(problem instanceof Problem)) throw problem;
  clearFaults(view);
  const slots = [...view.querySelectorAll("[data-for]")].filter((slot) => !slot.closest("[hidden]"));
  const faults = problem.errors.slice(0, MOST_FAULTS);
  const more = problem.errors.length - faults.length;
  if (more) faults.push({ pointer: faults.at(-1).pointer, detail: `And at least ${more} more.` });
  for (const { pointer, ...said } of faults.length ? faults : [{ detail: problem.detail, message: problem.parts }]) {
    const takes = (slot) => slot.dataset.for.split(" ").some((place) => covers(place, pointer));
    const slot = slots.find(takes) ?? fallback;
    const own = [...view.querySelectorAll("[data-words-for]:invalid")].find(({ dataset }) => covers(dataset.wordsFor, pointer));
    if (own && slot.textContent.includes(own.validationMessage)) continue;
    slot.append(el("p", { className: "fault" }, own?.validationMessage ?? inPageWords(said, WORDINGS[slot.closest("[data-wording]")?.dataset.wording])));
    if (own) own.ariaInvalid = "true";
    for (const fold of view.querySelectorAll("details")) fold.open ||= fold.contains(slot);
    for (const control of view.querySelectorAll("[data-pointer]")) {
      if (covers(control.dataset.pointer, pointer)) control.ariaInvalid = "true";
    }
  }
  const needsKey = problem.code === "unauthorized";
  if (needsKey || (canRetry && isNoFaultOfTheForm(problem))) {
    const onclick = async () => (!needsKey || (await askForKey())) && dispatchEvent(new Event("retry"));
    fallback.append(el("div", { className: "actions" }, el("button", { onclick }, needsKey ? "Enter the key" : "Try again")));
  }
}

/** After a button was pressed, since the fault may be far from it. */
export function goToFault(view) {
  const fault = Object.assign(view.querySelector(".fault"), { tabIndex: -1 });
  fault.focus({ preventScroll: true });
  fault.scrollIntoView({ block: "center" });
}
