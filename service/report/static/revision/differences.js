// The settings and the cells in which the two jobs of a revision differ.
import { byId, el, fill, paged } from "../dom.js";
import { labelName } from "../words.js";
import { captioned, totalName } from "../subject.js";

const CELL_NAMES = { events: "Events", exposure: "Exposure", future_exposure: "Projected exposure" };
const CELL_ROWS = 15;

export function showDifferences({ changes, causes, minEvents }) {
  const titles = new Map(causes);
  const none = () => el("p", { className: "hint" }, "None differ.");
  const setting = (text) => (text === null ? "not shown" : el("code", {}, text));
  const settings = changes.filter(({ key }) => !key).map((it) => [it.name, setting(it.earlier_setting), setting(it.later_setting), titles.get(it.cause)]);
  fill(byId("changed-settings"), settings.length ? captioned(["Setting", "Earlier", "Later", "Counted under"], settings) : none());

  const value = (it) => it?.toLocaleString("en", { maximumSignificantDigits: 12 }) ?? (minEvents ? "–" : "none");
  const cell = ({ key, period, name, earlier, later }) => [Object.values(key).map(labelName).join(" · ") || totalName(), period, CELL_NAMES[name] ?? name, value(earlier), value(later)];
  paged(byId("cell-pager"), changes.filter(({ key }) => key), CELL_ROWS, (page) => {
    fill(byId("changed-cells"), page.length ? captioned(["Series", "Period", "Of", "Earlier", "Later"], page.map(cell), 3) : none());
  });
}
