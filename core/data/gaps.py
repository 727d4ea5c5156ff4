"""Values for the cells of a panel that are absent, blank or suppressed."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.compiled import kernel
from core.data.aggregate import group_sums, ratio
from core.data.hierarchy import Hierarchy
from core.data.panel import Panel
from core.data.seasons import seasonal_pattern
from core.data.timeline import Timeline
from core.data.units import taken_over
from core.options import Options
from core.past import Past


@dataclass(frozen=True, kw_only=True)
class Filled:
    """Arrays are bottom series by periods, but `populations` is populations by periods."""

    events: Floats
    exposure: Floats
    populations: Floats | None
    estimated_events: Bools
    estimated_exposure: Bools
    vacant: Bools
    """The blanks before a unit's start or after its end that other units took over."""


def fill(panel: Panel, hidden: Bools, past: Past, options: Options) -> Filled:
    """The `hidden` events are not looked at, and come back as 0."""
    hierarchy, absent = panel.hierarchy, np.isnan(panel.events)
    events = np.where(hidden, np.nan, panel.events)
    populations, exposure = None, np.ones(events.shape)
    guessed, vacant = np.zeros((2, *events.shape), np.bool_)
    if panel.exposure is not None:
        populations, guessed, vacant = _fill_exposure(panel, events > 0, past, options)
        exposure = populations[hierarchy.population_of]
    estimating = past.missing == "estimate" and absent.any()
    # Where causes share a population, or there is none, only the events can show a takeover.
    by_events = panel.exposure is None or hierarchy.shared_exposure
    if estimating and by_events and past.suppressed_max is None and options.repairs.units:
        vacant = vacant | taken_over(hierarchy, events) & outside(~absent)
    gaps = absent & (exposure > 0) & ~vacant & estimating
    if gaps.any():
        timeline = panel.timeline if options.repairs.seasonal_gaps else None
        memory = options.priors.gaps.event_memory
        guess = _estimate(events, exposure * ~vacant, _peers(hierarchy), memory, timeline)
        if past.suppressed_max is not None:
            guess = np.minimum(guess, past.suppressed_max)
            # A series that is hidden throughout, with no peers to go by.
            guess[np.isnan(guess)] = past.suppressed_max / 2
        events = np.where(gaps, guess, events)
    return Filled(
        events=_possible(events, exposure, options),
        exposure=exposure,
        populations=populations,
        estimated_events=gaps,
        estimated_exposure=guessed,
        vacant=vacant,
    )


def stand_in(panel: Panel, filled: Filled, cells: Bools, options: Options) -> Floats:
    """The filled events, with what the other cells lead one to expect in place of `cells`."""
    if not cells.any():
        return filled.events
    events, exposure = np.where(cells, np.nan, filled.events), filled.exposure * ~filled.vacant
    memory = options.priors.gaps.event_memory
    guess = _estimate(events, exposure, _peers(panel.hierarchy), memory, panel.timeline)
    return _possible(np.where(cells, guess, events), filled.exposure, options)


def _possible(events: Floats, exposure: Floats, options: Options) -> Floats:
    events = np.nan_to_num(events)
    return np.minimum(events, exposure) if options.measure == "proportion" else events


def interpolate(values: Floats) -> Floats:
    """Each row with straight lines across its NaNs, and level beyond its ends."""
    filled, periods = values.copy(), np.arange(values.shape[1])
    known = ~np.isnan(values)
    for row in np.flatnonzero(known.any(axis=1) & ~known.all(axis=1)):
        filled[row] = np.interp(periods, periods[known[row]], values[row, known[row]])
    return filled


def outside(present: Bools) -> Bools:
    """The cells of each row before the first that is `present`, and after the last."""
    return before_first(present) | before_first(present[:, ::-1])[:, ::-1]


def before_first(present: Bools) -> Bools:
    return ~np.logical_or.accumulate(present, axis=1)


def _fill_exposure(
    panel: Panel, eventful: Bools, past: Past, options: Options
) -> tuple[Floats, Bools, Bools]:
    """The populations, and the cells of the bottom series that were estimated, and are vacant."""
    assert panel.exposure is not None
    hierarchy = panel.hierarchy
    given = hierarchy.per_population(panel.exposure)
    absent, alive = np.isnan(given), given > 0
    # Where there are events there was someone, whatever a count on one day of the year says.
    needed = np.zeros(given.shape, np.bool_)
    series, periods = np.nonzero(eventful & ~(panel.exposure > 0))
    needed[hierarchy.population_of[series], periods] = True
    gaps, vacant = needed & ~alive, np.zeros(given.shape, np.bool_)
    if absent.any() and past.missing == "zero":
        gaps |= absent & ~outside(alive)
    elif absent.any():
        if options.repairs.units:
            vacant = taken_over(hierarchy.populations, given)
            vacant &= ~(vacant & needed).any(axis=1, keepdims=True)
        # No estimate for a unit that the origin has not seen, or whose nearest exposure is 0.
        gaps |= absent & ~vacant & (interpolate(given) > 0)
    if gaps.any():
        known, peers = np.where(alive, given, np.nan), _peers(hierarchy.populations)
        # Exposure is smooth as it is, so it borrows nothing from nearby periods.
        given = np.where(gaps, _estimate(known, np.ones(given.shape), peers, 0), given)
    return np.nan_to_num(given), gaps[hierarchy.population_of], vacant[hierarchy.population_of]


def _peers(hierarchy: Hierarchy) -> Ints:
    """For each bottom series, the group whose course it is taken to follow."""
    choices = hierarchy.coarser(hierarchy.levels[-1]) or [hierarchy.levels[0]]
    # The same cause elsewhere says more than another cause in the same place.
    same_kind = [level for level in choices if not _spans_causes(hierarchy, level.columns)]
    level = min(same_kind or choices, key=lambda level: len(level.labels))
    return level.node_of - level.start


def _spans_causes(hierarchy: Hierarchy, columns: tuple[str, ...]) -> bool:
    return not set(hierarchy.columns) <= {*columns, *hierarchy.population_columns}


def _estimate(
    values: Floats, exposure: Floats, group: Ints, memory: float, timeline: Timeline | None = None
) -> Floats:
    """`exposure x the group's index x the series' own level`, the last from nearby periods.

    Given a `timeline`, the index follows the season where the whole group is unknown.
    """
    observed = ~np.isnan(values) & (exposure > 0)
    known, weight = np.where(observed, values, 0.0), exposure * observed
    # A few events' worth of "as usual", so that one empty period among peers implies no zeros.
    prior = 2 * known[known > 0].min() if known.any() and (values == 0).any() else 0.0
    index = np.ones(values.shape)
    for _ in range(10):
        level = ratio(known.sum(axis=1), (weight * index).sum(axis=1))
        usual = group_sums(weight * level[:, None], group)
        seen = np.where(usual > 0, ratio(group_sums(known, group) + prior, usual + prior), np.nan)
        index = np.nan_to_num(interpolate(seen), nan=1.0)[group]
    if timeline and timeline.season_length > 1 and np.isnan(seen).any():
        index = np.nan_to_num(_across_seasons(seen, timeline), nan=1.0)[group]
    nearby = ratio(smooth(known, memory), smooth(weight * index, memory))
    own = interpolate(np.where(observed, nearby, np.nan))
    totals = group_sums(np.stack([known.sum(axis=1), (weight * index).sum(axis=1)], axis=1), group)
    pooled = ratio(totals[:, 0], totals[:, 1], np.nan)
    estimate: Floats = np.where(np.isnan(own), pooled[group, None], own) * index * exposure
    return estimate


def _across_seasons(index: Floats, timeline: Timeline) -> Floats:
    """Each row's NaNs as its seasonal pattern times its level nearby."""
    season = np.exp(seasonal_pattern(np.log(np.where(index > 0, index, np.nan)), timeline))
    known, memory = ~np.isnan(index), 1 - 2 / timeline.season_length
    level = ratio(smooth(np.nan_to_num(index), memory), smooth(season * known, memory))
    return np.where(known, index, season * interpolate(np.where(known, level, np.nan)))


def smooth(values: Floats, memory: float) -> Floats:
    """Sums along the second axis, with weights `memory ** distance`."""
    layered = values.reshape(*values.shape[:2], -1 if values.size else 0)
    return _smooth(np.array(layered, np.float64, order="C"), memory).reshape(values.shape)


@kernel
def _smooth(values: Floats, memory: float) -> Floats:
    forward, backward = values.copy(), values.copy()
    rows, periods, width = values.shape
    for row in range(rows):
        for period in range(1, periods):
            back = periods - 1 - period
            for at in range(width):
                forward[row, period, at] += memory * forward[row, period - 1, at]
                backward[row, back, at] += memory * backward[row, back + 1, at]
    return forward + backward - values
