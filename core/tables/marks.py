"""Which nodes an estimate, a shock or a warning concerns."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from core.arrays import Bools, Floats
from core.data.aggregate import ratio
from core.data.declared import under
from core.data.gaps import before_first
from core.data.hierarchy import Hierarchy
from core.tables.result import Result
from core.tables.table import Block, Json

_FALLBACKS = {"model_fallback": "failed", "short_series": "short", "sparse_series": "sparse"}


def touched_by(hierarchy: Hierarchy, key: Mapping[str, str]) -> Bools:
    """The nodes that share a bottom series with `key`."""
    return _holding(hierarchy, under(hierarchy, key))


def _holding(hierarchy: Hierarchy, series: Bools) -> Bools:
    holding: Bools = hierarchy.summing @ series.astype(np.float64) > 0
    return holding


def filled_history(result: Result) -> tuple[Floats, Bools] | None:
    """Of all nodes, selected or not: the past with its estimates, and which cells those are."""
    for block in (result.whole or result).blocks("history"):
        return _filled(block, result.settings["per"]), estimated_in(block)
    return None


def estimated_in(history: Block) -> Bools:
    """Nodes by periods. A history with withheld values has this as a column."""
    if "estimated" in history.entry:
        return np.asarray(history.entry["estimated"].values[0])
    return np.asarray(np.isnan(history.entry["observed"].values[0]) & ~np.isnan(_filled(history)))


def estimated_ahead(forecasts: Block) -> tuple[Floats, Bools]:
    """Likewise in the periods ahead: what happened, and which cells of it were estimated.

    Only an excess job knows any. It has no figure for such a cell, but counts it in the sums.
    """
    entry = forecasts.entry
    if "_observed" not in entry:
        shape = len(forecasts.nodes), len(forecasts.periods)
        return np.full(shape, np.nan), np.zeros(shape, np.bool_)
    observed = entry["_observed"].values[0]
    if "_estimated" in entry:
        return observed, entry["_estimated"].values[0]
    exists = entry["exposure" if "exposure" in entry else "point"].values[0] > 0
    return observed, np.isnan(observed) & exists


def _filled(history: Block, per: float = 1) -> Floats:
    past = {name: column.values[0] for name, column in history.entry.items()}
    filled: Floats = past.get("events", past["observed"])
    return per * ratio(filled, past["exposure"], np.nan) if "exposure" in past else filled


def estimates(hierarchy: Hierarchy, history: Floats, estimated: Bools) -> NDArray[np.uint8] | None:
    """Nodes by past periods: 2 where all of a node's series are estimates, 1 where some are."""
    if not estimated.any():
        return None
    summing, bottom = hierarchy.summing, hierarchy.bottom_nodes
    parts = summing @ estimated[bottom].astype(np.float64)
    observed = summing @ (~estimated[bottom]).astype(np.float64)
    some = (estimated | (parts > 0)) & ~np.isnan(history)
    return np.where(some, 1 + (observed == 0), 0).astype(np.uint8)


def concerned_by(result: Result, hierarchy: Hierarchy, warning: Json) -> Bools | None:
    """None for all. A warning about several series has no key, but some show in the result."""
    code = warning["code"]
    if warning["key"]:
        return touched_by(hierarchy, warning["key"])
    if code.startswith(("estimated_", "gaps_")) and (past := filled_history(result)):
        gaps = _gaps(past[1][hierarchy.bottom_nodes], code)
        if gaps.any():
            return _holding(hierarchy, np.asarray(gaps.any(axis=1)))
    # A model whose figures are withheld does not say why it was chosen.
    if code in _FALLBACKS and not result.min_events:
        models = (it for it in result.rows("models") if it.get("fallback") == _FALLBACKS[code])
        if found := [hierarchy.find(model["key"]) for model in models]:
            return np.isin(np.arange(hierarchy.size), np.array(found))
    return None


def _gaps(estimated: Bools, code: str) -> Bools:
    """Those of the bottom series' estimates that a warning with this code is about."""
    start, end = before_first(~estimated), before_first(~estimated[:, ::-1])[:, ::-1]
    inside = estimated & ~start & ~end
    kinds = {"estimated_start": start, "estimated_end": end, "estimated_cells": inside}
    return kinds.get(code, estimated)
