// The hierarchy: which columns group the series, and what becomes of each of their labels.
import { byId, checkbox, el, field, fill, keepingFocus, select } from "../dom.js";
import { among, dimensionsOf, groupingsOf, isSummed, same, seriesAcross, usualSplit, without } from "../draft/hierarchy.js";
import { count } from "../words.js";

const orNothing = (value) => (Object.keys(value).length ? value : undefined);
const [UNUSED, CROSSED] = [Symbol(), Symbol()];
const BY_LABEL = ["filter", "hierarchy.totals", "hierarchy.members"];

export function showGroups(draft) {
  const { columns, table } = draft.found;
  const roles = ["period", "events", "rate", "reported", ...(draft.get("measure") === "count" ? [] : ["exposure"])];
  const taken = [...roles.flatMap((role) => draft.list(`columns.${role}`)), ...draft.list("regressors").flatMap((it) => it?.column ?? [])];
  const read = dimensionsOf(draft).flat();
  const free = (table.layout === "long" ? columns : columns.slice(0, -2)).filter(({ name }) => among(read, name) || !among(taken, name));
  const across = seriesAcross(draft);
  const isSeries = ({ name, content }) => across.length && ["number", "period"].includes(content) && !among(read, name) && !labelsIn(draft, "filter", name);
  // Under several header rows, a column's name is its labels joined, and they cannot be told apart.
  const labels = across.length === 1 ? withoutRates(free.filter(isSeries).map(({ name }) => name)) : [];
  const isIdle = ({ name, distinct, blank }) => distinct <= (blank ? 0 : 1) && !among(read, name) && !labelsIn(draft, "filter", name);
  const others = free.filter((it) => !isSeries(it));
  const rows = [...others.filter((it) => !isIdle(it)), ...across.map((name) => ({ name, values: labels, distinct: labels.length || Infinity }))];
  const idle = others.filter(isIdle).map(({ name, values }) => `${name} (${values[0] ?? "empty"})`);
  const open = [...byId("groups").querySelectorAll("details[open]")].map(({ id }) => id);
  fill(
    byId("groups"),
    rows.map((column, at) => groupRow(draft, column, `group-${at}`, open)),
    idle.length > 0 && el("p", { className: "hint" }, `The same in every row, and so not used: ${idle.join(", ")}.`),
  );
}

/** Where names come twice, for counts and for rates, the service reads those and what precedes them. */
function withoutRates(names) {
  const comesAgain = (name, at) => names.lastIndexOf(name) > at;
  const first = names.findIndex(comesAgain);
  return first < 0 ? names : names.filter((name, at) => at < first || comesAgain(name, at));
}

/** Read each column of numbers as a series, or stop doing so. */
export function setAcross(draft, wanted) {
  const names = seriesAcross(draft);
  if (wanted === names.length > 0) return;
  if (wanted) {
    const across = draft.suggestion.suggested?.columns?.across ?? "series";
    const dimensions = [...dimensionsOf(draft), ...[across].flat().map((name) => [name])];
    draft.set({ "columns.across": across, "hierarchy.dimensions": dimensions });
    // Or else the columns that the suggestion knew for totals, or for no series, would be added in.
    for (const name of [across].flat()) {
      const { filter, hierarchy } = draft.suggestion.suggested ?? {};
      setLabels(draft, "filter", name, filter?.[name]);
      setLabels(draft, "hierarchy.totals", name, hierarchy?.totals?.[name]);
    }
  }
  for (const name of names) {
    takeOut(draft, name);
    setLabels(draft, "filter", name);
    draft.set({ "columns.across": undefined });
  }
  draft.set(usualSplit(draft));
}

function groupRow(draft, column, id, open) {
  const { name, values, distinct } = column;
  const own = among(dimensionsOf(draft).flat(), name);
  const options = [
    [UNUSED, "Do not group by it"],
    [CROSSED, "Group by it"],
    ...without(groupingsOf(draft).flat(), name).map((parent) => [parent, `Group by it, within ${parent}`]),
  ];
  const more = el("details", { id: `${id}-labels`, open: open.includes(`${id}-labels`) }, el("summary", {}, labelSummary(draft, column)), el("div"));
  const showLabels = () => fill(more.lastChild, more.open && [own && sharing(draft, name, id), labelControls(draft, column, own, id)].flat());
  more.ontoggle = () => more.open === more.lastChild.hasChildNodes() || showLabels();
  more.onchange = () => fill(more.firstChild, labelSummary(draft, column));
  showLabels();
  const sample = values.length ? `${count(distinct)} ${distinct === 1 ? "value" : "values"}: ${values.slice(0, 12).join(", ")}${distinct > Math.min(values.length, 12) ? ", …" : ""}` : "A row of the header";
  return el(
    "div",
    { className: "group" },
    el("div", {}, el("label", { htmlFor: id }, name), isSummed(draft, name) && el("span", { className: "tag" }, "added up"), el("p", { className: "hint" }, sample)),
    select(options, useOf(draft, name), (choice) => regroup(draft, name, choice), { id }),
    (own || labelsIn(draft, "filter", name) || (distinct > 1 && values.length === distinct)) && more,
  );
}

function useOf(draft, name) {
  const own = groupingsOf(draft).find((names) => among(names, name));
  return own ? (own[own.findIndex((it) => same(it, name)) - 1] ?? CROSSED) : UNUSED;
}

const dimensionsWithout = (draft, name) => dimensionsOf(draft).map((names) => without(names, name)).filter(({ length }) => length);

function regroup(draft, name, choice) {
  // "total" is the name of the top level, and letter case is free.
  const spelled = name === "total" ? "Total" : name;
  const { suggested, problem } = draft.suggestion;
  // The rows differ in it, unless the file could be read without it.
  const tellsApart = problem || among(suggested.hierarchy.dimensions.flat(), name) || among(seriesAcross(draft), name);
  if (choice === UNUSED && !tellsApart) takeOut(draft, name);
  else setListed(draft, "hierarchy.sum_over", spelled, choice === UNUSED);
  if (useOf(draft, name) !== choice) {
    const dimensions = dimensionsWithout(draft, name);
    if (choice === CROSSED) dimensions.push([spelled]);
    const parent = dimensions.find((names) => names.includes(choice));
    parent?.splice(parent.indexOf(choice) + 1, 0, spelled);
    draft.set({ "hierarchy.dimensions": dimensions });
  }
  const ages = draft.get("hierarchy.age") ?? draft.found.settings?.hierarchy.age;
  if (choice === UNUSED && same(ages, name)) draft.set({ "hierarchy.age": undefined, "hierarchy.open_age": undefined });
  draft.change(usualSplit(draft));
}

function takeOut(draft, name) {
  draft.set({ "hierarchy.dimensions": dimensionsWithout(draft, name) });
  for (const place of ["hierarchy.totals", "hierarchy.members"]) setLabels(draft, place, name);
  for (const place of ["hierarchy.shared_exposure", "hierarchy.sum_over"]) setListed(draft, place, name, false);
}

const isShared = (draft, name) => among(draft.list("hierarchy.shared_exposure"), name);

function setListed(draft, place, name, listed) {
  draft.set({ [place]: orNothing([...without(draft.list(place), name), ...(listed ? [name] : [])]) });
}

function sharing(draft, name, id) {
  const text = "Its labels share one population, as causes of death do";
  const share = (shares) => setListed(draft, "hierarchy.shared_exposure", name, shares);
  return draft.get("measure") !== "count" && checkbox(text, isShared(draft, name), share, { id: `${id}-shared` });
}

function labelsIn(draft, place, name) {
  const labels = Object.entries(draft.get(place) ?? {}).find(([it]) => same(it, name))?.[1];
  return labels && [labels].flat();
}

/** Without `labels`, the column is not named there. */
function setLabels(draft, place, name, labels) {
  const others = Object.entries(draft.get(place) ?? {}).filter(([it]) => !same(it, name));
  draft.set({ [place]: orNothing(Object.fromEntries([...others, ...(labels ? [[name, labels]] : [])])) });
}

/** What is set is said here, so that a suggestion is never hidden. */
function labelSummary(draft, { name }) {
  const [kept, totals, members] = BY_LABEL.map((place) => labelsIn(draft, place, name));
  const parts = [
    "Totals and labels",
    isShared(draft, name) && "One population for all its labels",
    totals && `Set aside as totals: ${totals.join(", ")}`,
    members && `No totals: ${members.join(", ")}`,
    kept && (kept.length ? `Only ${kept.length > 3 ? `${kept.length} labels` : kept.join(", ")}` : "Every label is left out"),
  ];
  return parts.filter(Boolean).join(" · ");
}

function labelControls(draft, { name, values, distinct }, grouped, id) {
  if (values.length < distinct) {
    return el("p", { className: "hint" }, "Its labels cannot be listed here. Name its totals, or a filter, under “The request”.");
  }
  const [kept, totals, members] = BY_LABEL.map((place) => labelsIn(draft, place, name));
  const fateOf = (it) => (kept?.includes(it) === false ? "out" : totals?.includes(it) ? "total" : members?.includes(it) ? "member" : "in");
  const fates = new Map(values.map((it) => [it, fateOf(it)]));
  const options = [["in", "Use"], ...(grouped ? [["total", "A published total"], ["member", "Use: it is no total"]] : []), ["out", "Leave out"]];
  const having = (...wanted) => values.filter((it) => wanted.includes(fates.get(it)));
  const choose = (labels, fate) => {
    for (const label of labels) fates.set(label, fate);
    setLabels(draft, "hierarchy.totals", name, orNothing(having("total")));
    setLabels(draft, "hierarchy.members", name, orNothing(having("member")));
    setLabels(draft, "filter", name, having("out").length ? having("in", "total", "member") : undefined);
  };
  const forAll = (text, labels, fate) => {
    const onclick = () => {
      choose(labels(), fate);
      keepingFocus(() => showGroups(draft));
    };
    return el("button", { id: `${id}-all-${fate}`, className: "link", onclick }, text);
  };
  const control = (label, at) => field(label, select(options, fates.get(label), (fate) => choose([label], fate), { id: `${id}-${at}` }));
  return [
    values.length > 3 && el("p", { className: "hint" }, forAll("Use all", () => having("out"), "in"), " · ", forAll("Leave all out", () => values, "out")),
    el("div", { className: "labels" }, values.map(control)),
  ];
}
