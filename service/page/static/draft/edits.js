// How one request differs from another, so that an analyst's edits can outlive a new suggestion.

const isObject = (value) => value?.constructor === Object;

/** Pairs of a path and its value in `after`, which is `undefined` where it was taken out. */
export function editsBetween(before, after, path = []) {
  if (![before, after].every((it) => it === undefined || isObject(it))) {
    return JSON.stringify(before) === JSON.stringify(after) ? [] : [[path, after]];
  }
  const [old, now] = [before, after].map((it) => new Map(Object.entries(it ?? {})));
  const names = new Set([...old.keys(), ...now.keys()]);
  return [...names].flatMap((name) => editsBetween(old.get(name), now.get(name), [...path, name]));
}

/** A copy of `value` with these edits. An object that loses its last field goes too. */
export const withEdits = (value, edits) => edits.reduce((edited, [path, to]) => withEdit(edited, path, to) ?? {}, value);

function withEdit(value, [name, ...rest], to) {
  if (name === undefined) return to;
  if (Array.isArray(value)) return Object.assign([...value], { [name]: withEdit(value[name], rest, to) });
  const fields = new Map(Object.entries(isObject(value) ? value : {}));
  fields.set(name, withEdit(fields.get(name), rest, to));
  const kept = [...fields].filter(([, it]) => it !== undefined);
  return kept.length ? Object.fromEntries(kept) : undefined;
}

/** The edits in a new encoding's spelling. `before` and `after` are one table's columns. */
export function respelled(edits, before, after) {
  const [old, now] = [before, after].map((columns) => columns.flatMap(({ name, values }) => [name, ...values]));
  if (old.length !== now.length) return edits;
  const spelling = new Map(old.map((text, at) => [text, now[at]]));
  const respell = (value) => {
    if (Array.isArray(value)) return value.map(respell);
    if (isObject(value)) return Object.fromEntries(respell(Object.entries(value)));
    return spelling.get(value) ?? value;
  };
  return respell(edits);
}
