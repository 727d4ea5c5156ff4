// Each warning, in the section of the chart that it concerns.
import { el, fill } from "./dom.js";

const sectionOf = (element) => element.closest("section").id;

/** Those about other series than `node` are only in the list at the end, whose text these copy. */
export function showNotes(warnings, node) {
  const texts = document.querySelectorAll("#warnings .note > span");
  const places = [...document.querySelectorAll(".notes")];
  places.forEach((place) => fill(place));
  warnings.forEach(({ place, nodes }, at) => {
    if (place === "warnings" || (nodes && !nodes.includes(node.index))) return;
    const home = places.find((it) => sectionOf(it) === place) ?? places.find((it) => sectionOf(it) !== "nowcast") ?? places[0];
    home?.append(el("p", { className: "note" }, texts[at].cloneNode(true)));
  });
}
