// The chosen series, method and scenario are kept in the address, so that a link or a reload shows them.
import { byId } from "../dom.js";

const SERIES_PREFIX = "series.";

export function keepInAddress(forecast) {
  const opening = { node: forecast.node, method: forecast.method, future: forecast.future };
  const read = () => {
    const given = new URLSearchParams(location.hash.slice(1));
    const size = [...given.keys()].filter((name) => name.startsWith(SERIES_PREFIX)).length;
    const isNamed = ({ key }) => key.size === size && [...key].every(([column, label]) => given.get(SERIES_PREFIX + column) === label);
    const method = forecast.methods.find((it) => it === given.get("method"));
    forecast.future = forecast.futures.find(({ name }) => name === given.get("scenario")) ?? opening.future;
    forecast.choose("node", forecast.nodes.find(isNamed) ?? opening.node);
    forecast.choose("method", method ?? opening.method);
  };
  read();
  addEventListener("hashchange", read);
  forecast.watch(["node", "method"], () => {
    const { node, method, future } = forecast;
    if (!location.hash.includes("=") && node === opening.node && method === opening.method && future === opening.future) return;
    const named = new URLSearchParams([...node.key].map(([column, label]) => [SERIES_PREFIX + column, label]));
    if (method !== opening.method) named.set("method", method);
    if (future !== opening.future) named.set("scenario", future.name);
    history.replaceState(null, "", `#${named}`);
  });
}

/** Without a change of address, which would lose the choice. */
export function followSectionLinks() {
  for (const link of document.querySelectorAll("nav a")) {
    link.onclick = (event) => {
      event.preventDefault();
      const section = Object.assign(byId(link.hash.slice(1)), { tabIndex: -1 });
      section.focus({ preventScroll: true });
      section.scrollIntoView();
    };
  }
}
