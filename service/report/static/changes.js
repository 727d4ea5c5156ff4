// How far reconciliation moved the base forecasts.
import { gauge } from "./charts.js";
import { byId, el, fill } from "./dom.js";
import { scenarioNote } from "./series.js";
import { figure, levelName, methodName, percent } from "./words.js";
import { captioned, scenarioOf } from "./subject.js";

const MOST_MOVED = 8;

export function showChanges(forecast) {
  forecast.watch(["method"], () => {
    const levels = forecast.levels.map(({ name, nodes }) => {
      const moves = nodes.map((node) => moveOf(node, forecast.values(node))).filter((it) => Number.isFinite(it.share));
      return { name, moves: moves.sort((a, b) => b.share - a.share) };
    });
    fill(byId("change-scenario"), scenarioNote(forecast));
    const moved = levels.flatMap(({ moves }) => moves).filter(({ share }) => share > 1e-9);
    const known = levels.some(({ moves }) => moves.length);
    const nothing = known ? `With this method (${methodName(forecast.method)}), no forecast was moved.` : "The values are withheld.";
    fill(byId("change-tables"), moved.length ? [byLevel(forecast, levels), mostMoved(forecast, moved)] : el("p", {}, nothing));
  });
}

function moveOf(node, { point, base }) {
  const distance = point.reduce((sum, value, at) => sum + Math.abs(value - base[at]), 0);
  const size = base.reduce((sum, value) => sum + Math.abs(value), 0);
  return { node, share: distance === 0 ? 0 : distance / size, before: base.at(-1), after: point.at(-1) };
}

function byLevel(forecast, levels) {
  const median = (moves) => (moves[(moves.length - 1) >> 1]?.share + moves[moves.length >> 1]?.share) / 2;
  const rows = levels.map(({ name, moves }) => [levelName(name), percent(median(moves)), percent(moves[0]?.share)]);
  return el("div", {}, el("h3", {}, "By level"), captioned(["Level", "Median change", "Largest"], rows, 1, { scenario: scenarioOf(forecast) }));
}

function mostMoved(forecast, moves) {
  const top = moves.sort((a, b) => b.share - a.share).slice(0, MOST_MOVED);
  const rows = top.map(({ node, share, before, after }) => [
    forecast.link(node),
    figure(before),
    figure(after),
    [percent(share), gauge(share / top[0].share)],
  ]);
  const last = forecast.periods.at(-1);
  const head = ["Series", `Base, ${last}`, `Reconciled, ${last}`, "Change"];
  return el("div", {}, el("h3", {}, "The series that moved most"), captioned(head, rows, 1, { scenario: scenarioOf(forecast) }));
}
