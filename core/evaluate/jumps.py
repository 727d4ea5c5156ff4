"""The warning of years in which a population changed as if it had been revised."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import ratio
from core.data.seasons import known_quantile
from core.data.timeline import Timeline
from core.errors import Notice, describe, some_of
from core.messages import worded
from core.models.cohort.projection import JumpOff
from core.models.cohort.pyramids import Populations
from core.models.series import Series
from core.past import Past
from core.priors.migration import MigrationPriors

# The median absolute change of independent normal values, in their standard deviations.
_MEDIAN_CHANGE = 0.6745 * np.sqrt(2)
_MOST_SUGGESTED = 200


@dataclass(frozen=True, kw_only=True)
class Steps:
    """From each yearly population to the next, for the whole and then for each of its places."""

    keys: Sequence[Mapping[str, str]]
    people: Floats
    """Places by years."""
    migrants: Floats
    """Places by steps: what births and deaths leave unexplained. NaN where it is not learnt."""
    periods: Ints
    """For each step, the position in the timeline at which a break would be declared."""


def jump_notices(
    steps: Steps, timeline: Timeline, past: Past, priors: MigrationPriors
) -> list[Notice]:
    shares = ratio(steps.migrants, steps.people[:, :-1], np.nan)
    found = _jumps(shares[:, -priors.years :], priors)
    found[1:] &= ~found[0]
    places, years = np.nonzero(np.pad(found, [(0, 0), (shares.shape[1] - found.shape[1], 0)]))
    if not len(places):
        return []
    growth, jumps, breaks = ratio(np.diff(steps.people), steps.people[:, :-1]), [], []
    for place, year in [*zip(places.tolist(), years.tolist(), strict=True)][:_MOST_SUGGESTED]:
        key, label = dict(steps.keys[place]), timeline.label(int(steps.periods[year]))
        jumps.append(f"{describe(key)} in {label} ({growth[place, year]:+.1%})")
        breaks.append({"period": label, "key": key})
    declared = [
        {"period": timeline.label(it.period - timeline.start), "key": dict(it.key)}
        for it in past.breaks
    ]
    message = worded("population_revised.migration", jumps=some_of(jumps))
    return [Notice(message, suggested={"breaks": declared + breaks})]


def steps_of_exposure(series: Series) -> Steps:
    """Of an exposure that the cohort model has forecast. A place has both of its sexes."""
    populations, hierarchy = Populations(series), series.hierarchy
    couples, periods = populations.couples, populations.years.periods
    finest = np.flatnonzero(populations.nodes.max(axis=1) >= hierarchy.bottom_nodes.start)
    people, migrants = np.zeros((2, len(couples.women), len(periods)))
    for projection in JumpOff(populations, len(periods)).in_blocks(np.union1d(0, finest), 1):
        known = projection.grid.repeat(projection.known_steps)[..., 1:]
        net = np.sum(
            (projection.single[:, 1:] - projection.survivors)[..., 1:], axis=2, where=known
        )
        people[projection.schedules] = projection.single.sum(axis=2)
        migrants[projection.schedules, 1:] = np.where(known.any(axis=2), net, np.nan)
    women = np.append(0, np.unique(couples.women[finest]))
    men, totals = couples.men[women], hierarchy.schedules.totals
    for each in (people, migrants):
        each[women[women != men]] += each[men[women != men]]
    keys = [
        {
            column: it
            for column, it in hierarchy.keys[hers].items()
            if it == hierarchy.keys[his][column]
        }
        for hers, his in zip(totals[women], totals[men], strict=True)
    ]
    # Within a year, the period in which the whole changes the most.
    changes = np.abs(np.diff(series.all_events[0] / populations.years.lengths[: periods[-1] + 1]))
    largest = [first + 1 + changes[first:last].argmax() for first, last in pairwise(periods)]
    return Steps(
        keys=keys, people=people[women], migrants=migrants[women, 1:], periods=np.array(largest)
    )


def _jumps(shares: Floats, priors: MigrationPriors) -> Bools:
    """Migration that leaps away from its usual level, for as long as it stays away.

    An office may spread a revision over some years. What lasts longer is a new level.
    """
    found = np.zeros(shares.shape, np.bool_)
    if shares.shape[1] <= priors.longest_jump:
        return found
    deviations = shares - known_quantile(shares, 0.5)[:, None]
    usual = known_quantile(np.abs(np.diff(shares)), 0.5)[:, None] / _MEDIAN_CHANGE
    least = np.maximum(priors.jump * usual, priors.least_jump)
    away = np.where(np.abs(deviations) > least, np.sign(deviations), 0.0)
    levels = np.nan_to_num(deviations)
    leaps = away * np.diff(levels, prepend=levels[:, :1]) > least
    for place, first in np.argwhere(leaps).tolist():
        years = int(np.cumprod(away[place, first:] == away[place, first]).sum())
        found[place, first : first + years] |= years <= priors.longest_jump
    return found
