"""An indicator of those who had no event."""

from dataclasses import replace

from core.indicators.kinds import KINDS, Kind, events


def spared(indicator, hierarchy):
    return replace(events(indicator, hierarchy), value=lambda d, e: (e - d)[:, 0])


KINDS["spared"] = Kind(spared, measures=("rate",))
