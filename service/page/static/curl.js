// The request as a command.
import { hasKey } from "./key.js";

const forShell = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function asCurl({ kind, request, uploads }) {
  // In quotes, a file's name may hold the commas and semicolons that mean something to curl.
  const file = ([part, { name }]) => `--form ${forShell(`${part}=@"${name.replace(/["\\]/g, "\\$&")}"`)}`;
  return [
    `curl ${forShell(new URL(`v1/${kind}s`, location.href).href)}`,
    hasKey() && '--header "Authorization: Bearer $RATECAST_KEY"',
    "--header 'Prefer: wait=60'",
    `--form-string ${forShell(`request=${JSON.stringify(request)}`)}`,
    ...Object.entries(uploads).map(file),
  ].filter(Boolean).join(" \\\n  ");
}
