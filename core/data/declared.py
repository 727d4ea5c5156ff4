"""The cells that shocks and breaks are about."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from core.arrays import Bools
from core.data.event_size import guess_event_size, size_behind_rates
from core.data.hierarchy import Hierarchy
from core.data.panel import Panel
from core.options import Measure
from core.past import Past, Shock


def under(hierarchy: Hierarchy, key: Mapping[str, str]) -> Bools:
    """The bottom series that have the labels of `key`."""
    held = np.ones(len(hierarchy.bottom), np.bool_)
    for column, label in key.items():
        number_of, numbers = hierarchy.codes[column]
        held &= numbers == number_of.get(label, -1)
    return held


def cells_of(panel: Panel, shocks: Iterable[Shock]) -> Bools:
    """Bottom series by periods."""
    cells = np.zeros(panel.events.shape, np.bool_)
    start = panel.timeline.start
    for shock in shocks:
        during = slice(max(shock.first - start, 0), max(shock.last + 1 - start, 0))
        cells[under(panel.hierarchy, shock.key), during] = True
    return cells


def without(panel: Panel, cells: Bools) -> Panel:
    """The panel with no events known in `cells`."""
    return replace(panel, events=np.where(cells, np.nan, panel.events)) if cells.any() else panel


def event_size_of(panel: Panel, past: Past, measure: Measure, from_rates: bool = False) -> float:
    """As declared, or else as the reported events outside the shocks show it."""
    if past.event_size is not None:
        return past.event_size
    events = without(panel, cells_of(panel, past.shocks)).events
    if from_rates:
        return size_behind_rates(events)
    return guess_event_size(events, panel.exposure if measure == "proportion" else None)
