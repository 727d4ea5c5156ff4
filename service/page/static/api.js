// Calling the API. Paths are relative, so the page works under a proxy's prefix too.
import { askForKey, authorization } from "./key.js";

/** What the service refused, or that it did not answer. */
export class Problem extends Error {
  constructor({ code, detail, message, errors = [] }) {
    super(detail);
    Object.assign(this, { code, detail, parts: message, errors });
  }
}

export async function call(path, options = {}) {
  const headers = authorization();
  let response;
  try {
    response = await fetch(path, { ...options, headers });
  } catch {
    const orFile = options.body ? " If the file has changed since you chose it, choose it again." : "";
    throw new Problem({ code: "unreachable", detail: `The service did not answer. Check that it is running.${orFile}` });
  }
  if (response.ok) return response;
  if (response.status === 401) {
    const keyIsNew = authorization().Authorization !== headers.Authorization && authorization().Authorization;
    if (keyIsNew || (await askForKey())) return call(path, options);
    throw new Problem({ code: "unauthorized", detail: "This needs an API key." });
  }
  if (response.headers.get("content-type") === "application/problem+json") throw new Problem(await response.json());
  throw new Problem({ code: "unreachable", detail: `Something in front of the service answered with status ${response.status}.` });
}

export const get = async (path) => (await call(path)).json();

export async function post(path, request, files, signal) {
  const body = new FormData();
  body.append("request", JSON.stringify(request));
  for (const [part, file] of Object.entries(files)) body.append(part, file);
  return (await call(path, { method: "POST", body, signal })).json();
}

/** Through `fetch`, because a link cannot carry the key. */
export async function download(path) {
  const response = await call(path);
  const link = document.createElement("a");
  const [, plain, encoded] = /filename="(.*)"(?:; filename\*=UTF-8''(.*))?/.exec(response.headers.get("content-disposition"));
  link.download = encoded ? decodeURIComponent(encoded) : plain;
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
