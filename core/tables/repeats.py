"""Forecasts that repeat observed counts, as those of `naive` do."""

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.declared import under
from core.tables.observations import Observations
from core.tables.table import Block, Json

# These weigh many periods. Any other family is taken to carry its last values forward.
_SMOOTHING = ("auto", "structural", "baseline", "lee_carter", "apc")
# Any family may come down to these.
_WALKS = ("naive", "drift", "constant")


def carried(seen: Observations) -> tuple[Bools, Bools]:
    """The counts that can be read from their node's forecast, as nodes by periods; and the nodes
    whose forecast is no more than a formula of those counts, with nothing fitted."""
    hierarchy, model = seen.hierarchy, seen.result.settings["model"]
    lags, drifts, walks = np.zeros((3, hierarchy.size), np.int64)
    for fitted in (it for it in seen.result.rows("models") if it["target"] != "exposure"):
        if fitted["family"] in _WALKS or model["family"] not in _SMOOTHING:
            node = hierarchy.find(fitted["key"])
            lags[node], walks[node] = _lags(fitted, model["season_length"] or 1)
            drifts[node] = "drift" in fitted["coefficients"]
    cells = np.zeros(seen.values.shape, np.bool_)
    if lags.any():
        # A model skips shocks and gaps, and so reaches further back.
        used = (~np.isnan(seen.values) & ~_shocked(seen))[:, : seen.fitted]
        before: Ints = np.cumsum(used, axis=1) - used
        after = used.sum(axis=1, keepdims=True) - before - used
        cells[:, : seen.fitted] = (after < lags[:, None]) | (before < (lags * drifts)[:, None])
    return cells & (seen.exposure > 0), walks > 0


def blended(seen: Observations, block: Block, held: Bools, walks: Bools) -> Bools:
    """Methods by nodes: the forecasts of a `block` that are known sums of withheld counts.

    `held` has the nodes whose own forecast repeats one. A parent's rate weighs its series by their
    future exposure, and reconciling spreads every forecast over all others. Where those are random
    walks, each horizon gives a reader another equation for the withheld counts.
    """
    hierarchy, point = seen.hierarchy, block.entry["point"].values
    series = held[hierarchy.bottom_nodes]
    walking, fitted = (
        hierarchy.summing @ (series & own[hierarchy.bottom_nodes]).astype(np.float64) > 0
        for own in (walks, ~walks)
    )
    exposed = ~fitted & (walking | (series.any() and not fitted.any()))
    if not exposed.any():
        return np.zeros(point.shape[:2], np.bool_)
    base = seen.result.blocks("base")[0].entry["point"].values
    alone = _same(point, base).all(axis=2) & (~walking | ("exposure" not in block.entry))
    # Whatever led to it, a value that the node has had tells nothing new.
    past = seen.values[:, : seen.fitted][
        :, -(seen.result.settings["model"]["season_length"] or 1) :
    ]
    known = [_same(point[..., [step]], past).any(axis=2) for step in range(point.shape[2])]
    return np.asarray(exposed & ~alone & ~np.all(known, axis=0))


def _same(first: Floats, second: Floats) -> Bools:
    return np.isclose(first, second, rtol=1e-12, atol=0)


def _lags(fitted: Json, season: int) -> tuple[int, bool]:
    """How many of the last values a model carries forward, and whether it is a random walk."""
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
