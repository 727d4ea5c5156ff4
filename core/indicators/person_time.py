"""Signs that the exposure of months, quarters, weeks or days is person-time, not a population."""

import numpy as np

from core.data.panel import Panel
from core.data.timeline import lengths_in_years
from core.data.vital import fertile_years, pooled_by_age

# Above any that a country has had since 1950: a yearly death rate at 80, and total fertility.
_MOST_DEATHS_AT_80, _MOST_CHILDREN = 0.25, 11
_GOMPERTZ_SLOPE, _OLD_AGES = 0.09, (60, 95)


def follows_days(panel: Panel) -> bool:
    """Whether it changes from one period to the next as their lengths do."""
    assert panel.exposure is not None
    before, after = panel.exposure[:, :-1], panel.exposure[:, 1:]
    known = (before > 0) & (after > 0)
    if not (seen := known.any(axis=0)).any():
        return False
    growth = np.log(after.sum(axis=0, where=known)[seen] / before.sum(axis=0, where=known)[seen])
    lengths = np.diff(np.log(lengths_in_years(panel.timeline)))[seen]
    # Medians pass over a population's steady growth, and over its yearly steps.
    left, whole = (np.median(np.abs(it - np.median(it))) for it in (growth - lengths, growth))
    return bool(left < whole / 2)


def too_high_for_populations(panel: Panel, *, deaths: bool, births: bool) -> bool:
    """Whether events that are known to be `deaths` or `births` would have impossible rates."""
    ages = panel.hierarchy.populations.ages
    if ages is None or not (deaths or births):
        return False
    rates = pooled_by_age(panel, ages).rates() * panel.timeline.periods_a_year
    if births:
        return bool(rates @ fertile_years(ages) > _MOST_CHILDREN)
    old = (ages.middles >= _OLD_AGES[0]) & (ages.middles <= _OLD_AGES[1]) & np.isfinite(ages.widths)
    if not old.any():
        return False
    at_80 = rates[old] * np.exp(_GOMPERTZ_SLOPE * (80 - ages.middles[old]))
    return bool(np.median(at_80) > _MOST_DEATHS_AT_80)
