// The payload's arrays and records, as service/report/packing.py packs them.

function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

export function decoded([itemSize, base64, from, large]) {
  const bytes = bytesOf(base64);
  if (itemSize !== 4) return itemSize === 1 ? bytes : new Float64Array(bytes.buffer);
  const [values, exact] = [new Float64Array(new Float32Array(bytes.buffer)), new Float64Array(bytesOf(large).buffer)];
  for (let at = 0, next = 0; at < values.length; at++) if (Math.abs(values[at]) >= from) values[at] = exact[next++];
  return values;
}

export const recordsOf = ({ shapes, rows }) =>
  rows.map(([shape, ...numbers]) => JSON.parse(shapes[shape], (_, it) => (typeof it === "number" ? numbers[it] : it)));
