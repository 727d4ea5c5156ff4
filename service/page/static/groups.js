// The hierarchy: which columns group the series, and what becomes of each of their labels.
import { byId, checkbox, el, field, fill, keepingFocus, select } from "./dom.js";
import { count } from "./words.js";

// As the service compares the names of columns.
const same = (a, b) => String(a).localeCompare(b, "en", { sensitivity: "base" }) === 0;
const without = (list, name) => list.filter((other) => !same(other, name));
const orNothing = (value) => (Object.keys(value).length ? value : undefined);
const [UNUSED, CROSSED] = [Symbol(), Symbol()];

export function showGroups(draft) {
  const { columns, table } = draft.found;
  const roles = ["period", "events", ...(draft.get("measure") === "count" ? [] : ["exposure"])];
  const taken = roles.flatMap((role) => draft.get(`columns.${role}`) ?? []);
  const grouped = dimensionsOf(draft).flat();
  const free = (table.layout === "long" ? columns : columns.slice(0, -2)).filter(
    ({ name }) => grouped.some((it) => same(it, name)) || !taken.some((it) => same(it, name)),
  );
  fill(byId("groups"), free.map((column) => groupRow(draft, column, `group-${columns.indexOf(column)}`)));
}

export function dimensionsOf(draft) {
  const dimensions = draft.get("hierarchy.dimensions");
  return Array.isArray(dimensions) ? dimensions.filter(Array.isArray) : [];
}

function groupRow(draft, column, id) {
  const { name, values, distinct } = column;
  const dimensions = dimensionsOf(draft);
  const own = dimensions.find((names) => names.some((it) => same(it, name)));
  const use = own ? (own[own.findIndex((it) => same(it, name)) - 1] ?? CROSSED) : UNUSED;
  const options = [
    [UNUSED, "Do not group by it"],
    [CROSSED, "Group by it"],
    ...without(dimensions.flat(), name).map((parent) => [parent, `Group by it, within ${parent}`]),
  ];
  const choose = (choice) => {
    regroup(draft, name, choice);
    keepingFocus(() => showGroups(draft));
  };
  const summary = el("summary", {}, labelSummary(draft, column, own));
  const labelled = el("div", { onchange: () => fill(summary, labelSummary(draft, column, own)) });
  const more = el("details", {}, summary, labelled);
  more.ontoggle = () => fill(labelled, more.open && [own && sharing(draft, name), labelControls(draft, column, own)]);
  const sample = `${count(distinct)} ${distinct === 1 ? "value" : "values"}: ${values.slice(0, 12).join(", ")}`;
  return el(
    "div",
    { className: "group" },
    el("div", {}, el("label", { htmlFor: id }, name), el("p", { className: "hint" }, sample)),
    select(options, use, choose, { id }),
    (own || (distinct > 1 && values.length === distinct)) && more,
  );
}

function regroup(draft, name, choice) {
  const dimensions = dimensionsOf(draft).map((names) => without(names, name)).filter(({ length }) => length);
  // "total" is the name of the top level, and letter case is free.
  const spelled = name === "total" ? "Total" : name;
  if (choice === CROSSED) dimensions.push([spelled]);
  const parent = dimensions.find((names) => names.includes(choice));
  parent?.splice(parent.indexOf(choice) + 1, 0, spelled);
  draft.set({ "hierarchy.dimensions": dimensions, split_order: undefined, middle_level: undefined });
  if (choice === UNUSED) {
    setLabels(draft, "hierarchy.totals", name, []);
    setShared(draft, name, false);
  }
}

const shared = (draft) => [draft.get("hierarchy.shared_exposure") ?? []].flat();
const isShared = (draft, name) => shared(draft).some((it) => same(it, name));

function setShared(draft, name, shares) {
  draft.set({ "hierarchy.shared_exposure": orNothing([...without(shared(draft), name), ...(shares ? [name] : [])]) });
}

function sharing(draft, name) {
  const text = "Its labels share one population, as causes of death do";
  return draft.get("measure") !== "count" && checkbox(text, isShared(draft, name), (it) => setShared(draft, name, it));
}

function labelsIn(draft, place, name) {
  const labels = Object.entries(draft.get(place) ?? {}).find(([it]) => same(it, name))?.[1];
  return labels && [labels].flat();
}

function setLabels(draft, place, name, labels) {
  const others = Object.entries(draft.get(place) ?? {}).filter(([it]) => !same(it, name));
  draft.set({ [place]: orNothing(Object.fromEntries([...others, ...(labels.length ? [[name, labels]] : [])])) });
}

/** What is set is said here, so that a suggestion is never hidden. */
function labelSummary(draft, { name, distinct }, grouped) {
  const [kept, totals] = [labelsIn(draft, "filter", name), labelsIn(draft, "hierarchy.totals", name)];
  const parts = [
    isShared(draft, name) && "One population for all its labels",
    totals && `Set aside as totals: ${totals.join(", ")}`,
    kept && `Only ${kept.length > 3 ? `${kept.length} of ${distinct} labels` : kept.join(", ")}`,
  ];
  return parts.filter(Boolean).join(" · ") || (grouped ? "Totals and labels" : "Keep only some rows");
}

function labelControls(draft, { name, values, distinct }, grouped) {
  if (values.length < distinct) {
    return el("p", { className: "hint" }, "It has too many labels to list. Name its totals, or a filter, in the request below.");
  }
  const [kept, totals] = [labelsIn(draft, "filter", name), labelsIn(draft, "hierarchy.totals", name)];
  const fates = new Map(values.map((it) => [it, kept?.includes(it) === false ? "out" : totals?.includes(it) ? "total" : "in"]));
  const options = [["in", "Use"], ...(grouped ? [["total", "A published total"]] : []), ["out", "Leave out"]];
  const having = (...wanted) => values.filter((it) => wanted.includes(fates.get(it)));
  const choose = (label) => (fate) => {
    fates.set(label, fate);
    setLabels(draft, "hierarchy.totals", name, having("total"));
    setLabels(draft, "filter", name, having("out").length ? having("in", "total") : []);
  };
  return el("div", { className: "labels" }, values.map((it) => field(it, select(options, fates.get(it), choose(it)))));
}
