"""Signs that the exposure of months, quarters, weeks or days is person-time, not a population."""

from typing import Literal

import numpy as np

from core.data.panel import Panel
from core.data.timeline import lengths_in_years
from core.data.vital import fertile_years, pooled_by_age, share_of_losses

Sign = Literal["by_rates", "by_losses", "in_doubt"]

# Beyond any that a country has had since 1950: a yearly death rate at 80, and total fertility.
_DEATHS_AT_80, _CHILDREN = (0.02, 0.25), (0.65, 11.0)
# The deaths of the old over their population's losses. Migration keeps that from being 1.
_ALL_LOSSES = 0.6, 1.7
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


def sign_in_rates(panel: Panel, *, deaths: bool, births: bool) -> Sign | None:
    """What the rates say, of events that are known to be `deaths` or `births`.

    None if they are those of a population, as far as can be told.
    """
    ages, a_year = panel.hierarchy.populations.ages, panel.timeline.periods_a_year
    if ages is None or not (deaths or births):
        return None
    by_age = pooled_by_age(panel, ages)
    old = (ages.middles >= _OLD_AGES[0]) & (ages.middles <= _OLD_AGES[1]) & np.isfinite(ages.widths)
    if births:
        level, (least, most) = float(by_age.rates() @ fertile_years(ages)), _CHILDREN
    elif old.any():
        at_80 = by_age.rates()[old] * np.exp(_GOMPERTZ_SLOPE * (80 - ages.middles[old]))
        level, (least, most) = float(np.median(at_80)), _DEATHS_AT_80
    else:
        return None
    if level * a_year > most:
        return "by_rates"
    if level < least:
        return None
    # Both are possible: a quarter of Japan's population gives rates like those of Russia.
    share = None if births else share_of_losses(by_age, ages)
    if share is not None and _ALL_LOSSES[0] < share < _ALL_LOSSES[1]:
        return "by_losses"
    return None if share is not None and share * a_year < _ALL_LOSSES[1] else "in_doubt"
