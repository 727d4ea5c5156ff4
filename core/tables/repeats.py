"""Forecasts that repeat observed counts, as those of `naive` do."""

from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.declared import under
from core.reconcile import NEED_RESIDUALS
from core.tables.observations import Observations, Reading
from core.tables.result import Result
from core.tables.table import Block, Figures, Json

FEWEST_OF_REPEATING = "fewest_of_repeating"
"""A mark on a result that is made of forecasts which repeat counts: their smallest count."""

# These weigh many periods. Any other family is taken to carry its last values forward.
_SMOOTHING = ("auto", "structural", "baseline", "flat_baseline", "lee_carter", "apc")
# Any family may come down to these.
_WALKS = ("naive", "drift", "constant")


@dataclass(frozen=True)
class Carried:
    seen: Observations
    cells: Bools
    """Nodes by periods: the counts that can be read from their node's forecast."""
    walks: Bools
    """The nodes whose forecast is no more than a formula of those counts, with nothing fitted."""

    @classmethod
    def of(cls, seen: Observations) -> "Carried":
        hierarchy, model = seen.hierarchy, seen.result.settings["model"]
        lags, drifts, walks = np.zeros((3, hierarchy.size), np.int64)
        for fitted in (it for it in seen.result.rows("models") if it["target"] != "exposure"):
            if fitted["family"] in _WALKS or model["family"] not in _SMOOTHING:
                node = hierarchy.find(fitted["key"])
                lags[node], walks[node] = _lags(fitted, model["season_length"] or 1, seen.fitted)
                drifts[node] = "drift" in fitted["coefficients"]
        cells = np.zeros(seen.values.shape, np.bool_)
        if lags.any():
            # A model skips shocks and gaps, and so reaches further back.
            used = (~np.isnan(seen.values) & ~_shocked(seen))[:, : seen.fitted]
            before: Ints = np.cumsum(used, axis=1) - used
            after = used.sum(axis=1, keepdims=True) - before - used
            cells[:, : seen.fitted] = (after < lags[:, None]) | (before < (lags * drifts)[:, None])
        return cls(seen, cells & (seen.exposure > 0), walks > 0)

    def fewest(self, reading: Reading | None = None) -> Floats:
        """1 by nodes by 1: the fewest events in a period that a forecast repeats, or else that an
        indicator's does. Infinite where there is no such period."""
        events, cells = self.seen.reported, self.cells
        if reading:
            formula = reading.formula
            sums = (formula.cells.sums(it, it)[0] for it in (events, cells.astype(np.float64)))
            events, repeated = (formula.own(it).sum(axis=1) for it in sums)
            cells = repeated > 0
        return np.asarray(np.where(cells, events, np.inf).min(axis=1))[None, :, None]


def resting_on_repeats(result: Result) -> Result:
    """With the repeated counts among what its points rest on, for tables that are made of those."""
    if (seen := Observations.of(result)) is None or not (carried := Carried.of(seen)).cells.any():
        return result

    def resting(block: Block, fewest: Floats) -> Block:
        columns = {name: block.entry[name] for name in ("point", "events") if name in block.entry}
        own = {name: replace(it, rests_on=[*it.rests_on, fewest]) for name, it in columns.items()}
        return replace(block, entry=block.entry | own)

    indicators = [
        resting(block, carried.fewest(reading))
        if (reading := seen.readings.get(block.labels["name"]))
        else block
        for block in result.blocks("indicators")
    ]
    forecasts = [resting(block, carried.fewest()) for block in result.blocks("forecasts")]
    tables = {"forecasts": Figures(forecasts), "indicators": Figures(indicators)}
    fewest = float(np.nan_to_num(seen.reported).min())
    return replace(result, tables=result.tables | tables, marks={FEWEST_OF_REPEATING: fewest})


def blended(seen: Observations, block: Block, held: Bools, walks: Bools) -> Bools:
    """Methods by nodes: the forecasts of a `block` that are known sums of withheld counts.

    `held` has the nodes whose own forecast repeats one. A parent's rate weighs its series by their
    future exposure, and reconciling spreads every forecast over all others. Where those are random
    walks, each horizon gives a reader another equation for the withheld counts.
    """
    hierarchy, model = seen.hierarchy, seen.result.settings["model"]
    point, bottom = block.entry["point"].values, hierarchy.bottom_nodes
    if model["family"] in _SMOOTHING or not held.any():
        return np.zeros(point.shape[:2], np.bool_)
    holding, walking = (
        hierarchy.summing @ own[bottom].astype(np.float64) > 0 for own in (held, held & walks)
    )
    # Weights that come from the residuals of fitted models are not known to a reader.
    known_weights = np.array([[method not in NEED_RESIDUALS] for method in block.methods])
    exposed = (walking & known_weights) | (model["family"] in _WALKS)
    base = seen.result.blocks("base")[0].entry["point"].values
    alone = _same(point, base).all(axis=2) & (~holding | ("exposure" not in block.entry))
    # Whatever led to it, a value that the node has had tells nothing new.
    past = seen.values[:, : seen.fitted][:, -(model["season_length"] or 1) :]
    had = [_same(point[..., [step]], past).any(axis=2) for step in range(point.shape[2])]
    return np.asarray(exposed & ~alone & ~np.all(had, axis=0))


def _same(first: Floats, second: Floats) -> Bools:
    return np.isclose(first, second, rtol=1e-12, atol=0)


def _lags(fitted: Json, season: int, periods: int) -> tuple[int, bool]:
    """How many of the last values a model carries forward, and whether it is a random walk."""
    if fitted["family"] == "constant":
        return periods, True
    if "order" not in fitted or "decomposition" in fitted:
        return season, fitted["family"] in _WALKS
    (p, d, q), (long_p, long_d, long_q) = (
        fitted["order"],
        fitted.get("seasonal_order", (0, 0, 0))[:3],
    )
    return max(p + d + season * (long_p + long_d), 1), not (p or q or long_p or long_q)


def _shocked(seen: Observations) -> Bools:
    cells = np.zeros((len(seen.hierarchy.bottom), len(seen.periods)))
    periods = np.array(seen.periods)
    for shock in seen.result.marks.get("shocks", ()):
        during = (shock["first"] <= periods) & (periods <= shock["last"])
        cells[np.ix_(under(seen.hierarchy, shock["key"]), during)] = 1
    return np.asarray(seen.hierarchy.summing @ cells > 0)
