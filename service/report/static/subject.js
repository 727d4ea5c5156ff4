// What a chart or a table is of: the job's filter, and the scenario. Each says so, since it may be taken out alone.
import { el, table } from "./dom.js";
import { capitalised } from "./words.js";

/** `scope` is such as "only state: TAS", in a job that has a filter. */
export const subject = { scope: null };

export const scenarioOf = ({ hasScenarios, future }) => hasScenarios && future.name;

export const subjectParts = (scenario) => [subject.scope, scenario && `scenario: ${scenario}`].filter(Boolean);

export const totalName = () => (subject.scope ? `Total (${subject.scope})` : "Total");

// In print, only a word this long may be broken.
const LONG_WORD = /\S{25}/;

/** A table with a caption. `scenario` names the one whose figures it has, if they depend on that. */
export function captioned(head, rows, numbersFrom, scenario) {
  const [box, caption] = [table(head, rows, numbersFrom), subjectParts(scenario).join(" · ")];
  if (caption) box.firstChild.prepend(el("caption", {}, capitalised(caption)));
  for (const cell of box.querySelectorAll("th, td")) cell.classList.toggle("long", LONG_WORD.test(cell.textContent));
  return box;
}
