// What a request says of its hierarchy, and the fields that follow from that.

// As the service compares the names of columns.
export const same = (a, b) => String(a).localeCompare(b, "en", { sensitivity: "base" }) === 0;
export const among = (list, name) => list.some((other) => same(other, name));
export const without = (list, name) => list.filter((other) => !same(other, name));

/** The dimensions that are read, with the columns that are then added up. */
export const dimensionsOf = (draft) => draft.list("hierarchy.dimensions").filter(Array.isArray);

export const isSummed = (draft, name) => among(draft.list("hierarchy.sum_over"), name);

/** The dimensions that the result will have. */
export const groupingsOf = (draft) =>
  dimensionsOf(draft)
    .map((names) => names.filter((name) => !isSummed(draft, name)))
    .filter(({ length }) => length);

/** The names for the header's labels, where each series has a column of the file. */
export function seriesAcross(draft) {
  const { table, columns } = draft.found;
  const across = draft.list("columns.across");
  const inTable = among(columns.map(({ name }) => name), across.at(-1));
  return table.layout === "long" && !inTable ? across : [];
}

export const methodsOf = (draft) => [draft.get("methods") ?? "mint_shrink"].flat();

/** Where top-down and middle-out start and how they split, until the analyst says otherwise. */
export function usualSplit(draft) {
  const [methods, groupings] = [methodsOf(draft), groupingsOf(draft)];
  const splits = methods.includes("top_down") || methods.includes("middle_out");
  const middle = (groupings.find(({ length }) => length > 1) ?? groupings[0])?.[0] ?? "total";
  return {
    middle_level: methods.includes("middle_out") ? middle : undefined,
    split_order: splits && groupings.length > 1 ? groupings.flat() : undefined,
  };
}
