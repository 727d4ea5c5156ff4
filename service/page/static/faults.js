// Showing a problem: each of its faults beside the control that it points at.
import { Problem } from "./api.js";
import { el } from "./dom.js";
import { inPageWords } from "./terms.js";

// One cause often has many places, and they would push the controls off the screen.
const MOST_FAULTS = 3;

const covers = (place, pointer) => `${pointer}/`.startsWith(`${place}/`);

export function clearFaults(view) {
  view.querySelectorAll(".faults").forEach((slot) => slot.replaceChildren());
  view.querySelectorAll("[aria-invalid]").forEach((control) => control.removeAttribute("aria-invalid"));
}

/** A slot's `data-for` lists the pointers that it takes. `fallback` takes those that have none. */
export function showProblem(problem, view, fallback) {
  if (!(problem instanceof Problem)) throw problem;
  clearFaults(view);
  const slots = [...view.querySelectorAll("[data-for]")].filter((slot) => !slot.closest("[hidden]"));
  const faults = problem.errors.slice(0, MOST_FAULTS);
  const more = problem.errors.length - faults.length;
  if (more) faults.push({ pointer: faults.at(-1).pointer, detail: `And at least ${more} more.` });
  for (const { pointer, ...said } of faults.length ? faults : [{ detail: problem.detail, message: problem.parts }]) {
    const takes = (slot) => slot.dataset.for.split(" ").some((place) => covers(place, pointer));
    const slot = slots.find(takes) ?? fallback;
    slot.append(el("p", { className: "fault" }, inPageWords(said, slot.id === "request-faults")));
    slot.closest("details")?.setAttribute("open", "");
    for (const control of view.querySelectorAll("[data-pointer]")) {
      if (covers(control.dataset.pointer, pointer)) control.ariaInvalid = "true";
    }
  }
}
