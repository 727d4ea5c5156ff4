"""The table of the periods that are still being reported."""

import numpy as np

from core.data.aggregate import add_up
from core.data.history import History
from core.data.nowcast import PATHS
from core.intervals.sample import Sample
from core.tables.table import Block, Column, Figures, Json, estimate


def nowcast_table(known: History, settings: Json) -> Figures:
    """In events, and the same under every method. `known` is the history of all the data."""
    nowcast, hierarchy, timeline = known.nowcast, known.hierarchy, known.timeline
    assert nowcast is not None
    drawn = known.uncertain and settings["intervals"]["method"] != "none"
    coverage = settings["intervals"]["coverage"] if drawn else []
    positions, point = nowcast.positions.tolist(), known.actual_events[:, nowcast.positions]
    reported = add_up(hierarchy, np.nan_to_num(nowcast.reported))
    # An estimate for a gap was not reported.
    reported[add_up(hierarchy, 1.0 * ~np.isnan(nowcast.reported)) == 0] = np.nan
    lower, upper = np.empty((2, hierarchy.size, len(coverage), len(positions)))
    for at in range(len(positions) if coverage else 0):
        own = point[:, at, None]
        bounds = Sample(PATHS, coverage, None).add(own + nowcast.deviations(at))
        # A draw that adds nothing is the count that was reported, and not a hair less.
        low, high = (
            np.where(np.abs(it - reported[:, at, None]) < 1e-9 * own, reported[:, at, None], it)
            for it in (bounds["lower"], bounds["upper"])
        )
        lower[..., at], upper[..., at] = np.clip(low, 0, own), np.maximum(high, own)
    periods, dates, behind = [*map(timeline.label, positions)], timeline.dates, [reported[None]]
    entry = {
        "periods": periods,
        "reported": Column(reported[None], "reported", behind),
        "events": estimate(point[None], (lower[None], upper[None]), coverage, behind),
    }
    block = Block(
        entry=entry,
        nodes=np.arange(hierarchy.size),
        periods=periods,
        methods=settings["methods"],
        dates=dates and [dates[at] for at in positions],
    )
    return Figures([block], file="nowcasts")
