// What a chart or a table is of: its series, the job's filter, and the scenario. Each says so, since it may be taken out alone.
import { el, table } from "./dom.js";
import { capitalised } from "./words.js";

/** `scope` is such as "only state: TAS", in a job that has a filter. */
export const subject = { scope: null };

export const scenarioOf = ({ hasScenarios, future }) => hasScenarios && future.name;

export const subjectParts = (scenario) => [subject.scope, scenario && `scenario: ${scenario}`].filter(Boolean);

export const totalName = () => (subject.scope ? `Total (${subject.scope})` : "Total");

// In print, only a word this long may be broken.
const LONG_WORD = /\S{25}/;

// Such as 2020-W07, which must not break at its hyphen.
const PERIOD_LABEL = /(\b\d{4}-(?:[WQ]?\d+)(?:-\d\d)?\b)/;

const unbroken = (cell) => (typeof cell === "string" ? cell.split(PERIOD_LABEL).map((it, at) => (at % 2 ? el("span", { className: "period" }, it) : it)) : cell);

/** A table with a caption. `scenario` names the one whose figures it has, if they depend on that.
    `title` and `unit` are those of its chart, if it is of one series. */
export function captioned(head, rows, numbersFrom, { scenario, title, unit } = {}) {
  const box = table(head.map(unbroken), rows.map((row) => row.map(unbroken)), numbersFrom);
  const caption = [title, unit, ...subjectParts(scenario).filter((it) => !title?.includes(`(${it})`))].filter(Boolean).join(" · ");
  if (caption) box.firstChild.prepend(el("caption", {}, title ? caption : capitalised(caption)));
  for (const cell of box.querySelectorAll("th, td")) cell.classList.toggle("long", LONG_WORD.test(cell.textContent));
  return box;
}

/** A browser repeats a table's head on each page, but not its caption. */
export function repeatCaptionsInPrint() {
  addEventListener("beforeprint", () => {
    for (const { textContent, parentElement: { tHead } } of document.querySelectorAll("caption")) {
      tHead.prepend(el("tr", { className: "repeated" }, el("td", { colSpan: tHead.rows[0].cells.length }, textContent)));
    }
  });
  addEventListener("afterprint", () => document.querySelectorAll(".repeated").forEach((row) => row.remove()));
}
