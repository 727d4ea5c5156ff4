// What became of the events in the file.
import { el, table } from "../dom.js";
import { LEDGER } from "../choices.js";
import { count } from "../words.js";

const MOST_LABELS = 6;

export function ledgerOf({ in_file, read, left_out }) {
  if (!left_out.length) return el("p", { className: "hint", id: "ledger" }, `All ${count(read)} events in the file are read.`);
  const rows = left_out.map(({ reason, column, labels, events }) => [LEDGER[reason], which(column, labels), count(events)]);
  const whole = [[LEDGER.read, "", count(read)], ...rows, [LEDGER.in_file, "", count(in_file)]];
  return el("div", { id: "ledger" }, table(["What became of the file's events", "Which", "Events"], whole, 2));
}

function which(column, labels) {
  const more = labels.length > MOST_LABELS ? ", …" : "";
  return `${column ? `${column}: ` : ""}${labels.slice(0, MOST_LABELS).map((it) => it || "(blank)").join(", ")}${more}`;
}
