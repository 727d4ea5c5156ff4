// One box that finds any series by its labels.
import { el, field, fill } from "../dom.js";
import { fullName } from "../nodes.js";
import { count } from "../words.js";

const MOST_LISTED = 60;

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const wordsIn = (text) => text.match(/[\p{L}\p{N}]+/gu) ?? [];

const typedWords = (query) => folded(query).split(/[\s·,;/]+/).filter(Boolean);

/** How far a typed word is from a series: "male" is a whole label of one, and part of "female". */
function distance(typed, { labels, words, columns }) {
  if (labels.includes(typed)) return 0;
  if (labels.some((label) => wordsIn(label)[0] === typed)) return 1;
  if (words.includes(typed)) return 2;
  if (words.some((word) => word.startsWith(typed))) return 3;
  if (labels.some((label) => label.includes(typed))) return 4;
  // A plural finds its singular.
  if (/\p{L}{3}s$/u.test(typed) && words.includes(typed.slice(0, -1))) return 4;
  return columns.some((column) => column.includes(typed.replace(/:$/, ""))) ? 5 : Infinity;
}

/** The nearest first, and among equals the larger series. */
function matching(entries, query) {
  const whole = folded(query).trim();
  const typed = typedWords(query);
  const scored = entries.map((entry) => ({
    node: entry.node,
    far: entry.labels.includes(whole) ? -1 : typed.reduce((sum, word) => sum + distance(word, entry), 0),
  }));
  return scored.filter(({ far }) => far < Infinity).sort((a, b) => a.far - b.far).map(({ node }) => node);
}

function whyNone(entries, query) {
  const unknown = typedWords(query).filter((word) => entries.every((entry) => distance(word, entry) === Infinity));
  return unknown.length ? `No series has a label like ${unknown.map((word) => `“${word}”`).join(" or ")}.` : "No series has all of these labels together.";
}

function searchEntry(node) {
  const labels = node.key.size ? [...node.key.values()].map(folded) : ["total"];
  return { node, labels, words: labels.flatMap(wordsIn), columns: [...node.key.keys()].map(folded) };
}

export function seriesSearch(forecast) {
  const all = forecast.levels.flatMap(({ nodes }) => nodes);
  let [entries, found, active] = [null, all, 0];
  const list = el("ul", { id: "series-list", role: "listbox", ariaLabel: "Matches", hidden: true, tabIndex: -1 });
  const box = el("input", {
    id: "series-search",
    type: "text",
    role: "combobox",
    autocomplete: "off",
    spellcheck: false,
    placeholder: "Type any labels",
    "aria-controls": list.id,
    "aria-autocomplete": "list",
  });

  const open = (nodes, at) => {
    [found, active] = [nodes, Math.max(0, Math.min(at, nodes.length - 1))];
    const start = Math.max(0, active - MOST_LISTED / 2);
    const options = found.slice(start, start + MOST_LISTED).map((node, row) => {
      const properties = { id: `series-${node.index}`, role: "option", ariaSelected: start + row === active, onclick: () => pick(node) };
      return el("li", properties, fullName(node));
    });
    const left = found.length - start - options.length;
    const remark = found.length ? left > 0 && `${count(left)} more. Type to narrow them down.` : whyNone(entries, box.value);
    fill(list, options, remark && el("li", { className: "hint", role: "presentation" }, remark));
    [list.hidden, box.ariaExpanded] = [false, true];
    box.setAttribute("aria-activedescendant", options[active - start]?.id ?? "");
    options[active - start]?.scrollIntoView({ block: "nearest" });
  };
  const close = () => {
    [list.hidden, box.ariaExpanded, box.value] = [true, false, fullName(forecast.node)];
    box.removeAttribute("aria-activedescendant");
    if (document.activeElement === box) box.select();
  };
  const pick = (node) => forecast.choose("node", node);
  const browse = (step) => (list.hidden ? open(all, all.indexOf(forecast.node) + step) : open(found, active + step));
  const keys = {
    ArrowDown: () => browse(1),
    ArrowUp: () => browse(-1),
    Enter: () => !list.hidden && found.length > 0 && pick(found[active]),
    Escape: close,
  };

  box.onfocus = () => box.select();
  box.onclick = () => {
    if (list.hidden) box.select();
    browse(0);
  };
  box.oninput = () => open(box.value.trim() ? matching((entries ??= all.map(searchEntry)), box.value) : all, 0);
  box.onblur = close;
  box.onkeydown = (event) => {
    if (!Object.hasOwn(keys, event.key) || event.isComposing) return;
    event.preventDefault();
    keys[event.key]();
  };
  // The box keeps the focus, or the list would close before the click.
  list.onmousedown = (event) => event.preventDefault();
  forecast.watch(["node"], close);

  const control = field("Find a series", box);
  control.classList.add("search");
  control.append(list);
  return control;
}
