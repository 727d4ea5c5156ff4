// The request as a command.
import { hasKey } from "../key.js";

const forShell = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function asCurl({ route, named, uploads }) {
  // In quotes, a file's name may hold the commas and semicolons that mean something to curl.
  const file = ([part, { name, address }]) => `--form ${forShell(`${part}=@${address ? "-;filename=" : ""}"${name.replace(/["\\]/g, "\\$&")}"`)}`;
  // An example is in no folder of the reader's, so it comes from the service.
  const example = uploads.file?.address;
  return [
    example && `curl --silent ${forShell(example)} |`,
    `curl ${forShell(new URL(route, location.href).href)}`,
    hasKey() && '--header "Authorization: Bearer $RATECAST_KEY"',
    "--header 'Prefer: wait=60'",
    `--form-string ${forShell(`request=${JSON.stringify(named)}`)}`,
    ...Object.entries(uploads).map(file),
  ].filter(Boolean).join(" \\\n  ");
}

export function howToRunCurl({ uploads }) {
  const own = Object.values(uploads).filter(({ address }) => !address).length;
  const where = own ? ` in the folder of your ${own > 1 ? "files" : "file"}` : "";
  return `Run it in a shell${where}.${hasKey() ? " It leaves your key out: first put that in the variable RATECAST_KEY." : ""}`;
}
