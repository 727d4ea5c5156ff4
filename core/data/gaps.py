"""Values for the cells of a panel that are absent, blank or suppressed."""

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import group_sums, ratio
from core.data.hierarchy import Hierarchy
from core.data.panel import Panel
from core.errors import Notice, describe, some_of
from core.options import Options

# How much of the next period's evidence a series' level borrows. Exposure is smooth as it is.
_EVENT_MEMORY = 0.6


def fill(panel: Panel, options: Options) -> tuple[Floats, Floats | None, Bools]:
    """The events of the bottom series, the exposure of the populations, and what was estimated."""
    hierarchy, events = panel.hierarchy, panel.events
    populations, exposure = None, np.ones(events.shape)
    estimated = np.zeros(events.shape, np.bool_)
    if panel.exposure is not None:
        given = hierarchy.per_population(panel.exposure)
        populations, guessed = _fill_exposure(hierarchy.populations, given, options)
        exposure = populations[hierarchy.population_of]
        estimated |= guessed[hierarchy.population_of]
    absent = np.isnan(events)
    if options.missing == "estimate" and (gaps := absent & (exposure > 0)).any():
        guess = _estimate(events, exposure, _peers(hierarchy), _EVENT_MEMORY)
        if options.suppressed_max is not None:
            guess = np.minimum(guess, options.suppressed_max)
            # A series that is hidden throughout, with no peers to go by.
            guess[np.isnan(guess)] = options.suppressed_max / 2
        events = np.where(gaps, guess, events)
        estimated |= gaps
    events = np.nan_to_num(events)
    if options.measure == "proportion":
        events = np.minimum(events, exposure)
    return events, populations, estimated


def gap_notices(panel: Panel, estimated: Bools, exposure: Floats) -> list[Notice]:
    """One warning for each kind of gap, however many series have it."""
    late, early = _before_first(~estimated), _before_first(~estimated[:, ::-1])[:, ::-1]
    kinds = [
        ("estimated_cells", estimated & ~late & ~early, "inside a series were estimated"),
        ("estimated_start", late, "before a series' first value were estimated"),
        (
            "estimated_end",
            early & ~late,
            "after a series' last value were estimated, so its forecast is less certain than "
            'its intervals say. If the unit was abolished, set "missing": "zero"',
        ),
        (
            "zero_filled",
            np.isnan(panel.events) & ~estimated & (exposure > 0),
            'were read as no events, as "missing": "zero" asks',
        ),
        ("no_exposure_cells", exposure == 0, "have no exposure, so the unit does not exist there"),
    ]
    return [_notice(panel, *kind) for kind in kinds if kind[1].any()]


def interpolate(values: Floats) -> Floats:
    """Each row with straight lines across its NaNs, and level beyond its ends."""
    filled, periods = values.copy(), np.arange(values.shape[1])
    known = ~np.isnan(values)
    for row in np.flatnonzero(known.any(axis=1) & ~known.all(axis=1)):
        filled[row] = np.interp(periods, periods[known[row]], values[row, known[row]])
    return filled


def _notice(panel: Panel, code: str, cells: Bools, what: str) -> Notice:
    keys, rows = panel.hierarchy.bottom_keys, np.flatnonzero(cells.any(axis=1))
    places = [
        f"{describe(keys[row])} in "
        + some_of([panel.timeline.label(at) for at in np.flatnonzero(cells[row]).tolist()], 3, ", ")
        for row in rows[:10]
    ]
    more = f"; and {len(rows) - 10:,} more series" if len(rows) > 10 else ""
    detail = f"{cells.sum():,} cell(s) in {len(rows):,} series {what}: {'; '.join(places)}{more}."
    return Notice(code, detail, keys[rows[0]] if len(rows) == 1 else {})


def outside(present: Bools) -> Bools:
    """The cells of each row before the first that is `present`, and after the last."""
    return _before_first(present) | _before_first(present[:, ::-1])[:, ::-1]


def _before_first(present: Bools) -> Bools:
    return ~np.logical_or.accumulate(present, axis=1)


def _fill_exposure(populations: Hierarchy, given: Floats, options: Options) -> tuple[Floats, Bools]:
    absent = np.isnan(given)
    if not absent.any():
        return given, absent
    alive = given > 0
    # An estimate is not for a unit that the origin has not seen, or whose nearest exposure is 0.
    gaps = absent & (~outside(alive) if options.missing == "zero" else interpolate(given) > 0)
    guess = _estimate(np.where(alive, given, np.nan), np.ones(given.shape), _peers(populations), 0)
    return np.nan_to_num(np.where(gaps, guess, given)), gaps


def _peers(hierarchy: Hierarchy) -> Ints:
    """For each bottom series, the group whose course it is taken to follow."""
    choices = hierarchy.coarser(hierarchy.levels[-1]) or [hierarchy.levels[0]]
    # The same cause elsewhere says more than another cause in the same place.
    same_kind = [level for level in choices if not _spans_causes(hierarchy, level.columns)]
    level = min(same_kind or choices, key=lambda level: len(level.labels))
    return level.node_of - level.start


def _spans_causes(hierarchy: Hierarchy, columns: tuple[str, ...]) -> bool:
    return not set(hierarchy.columns) <= {*columns, *hierarchy.population_columns}


def _estimate(values: Floats, exposure: Floats, group: Ints, memory: float) -> Floats:
    """`exposure x the group's index x the series' own level`, the last from nearby periods."""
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
    nearby = ratio(smooth(known, memory), smooth(weight * index, memory))
    own = interpolate(np.where(observed, nearby, np.nan))
    totals = group_sums(np.stack([known.sum(axis=1), (weight * index).sum(axis=1)], axis=1), group)
    pooled = ratio(totals[:, 0], totals[:, 1], np.nan)
    estimate: Floats = np.where(np.isnan(own), pooled[group, None], own) * index * exposure
    return estimate


def smooth(values: Floats, memory: float) -> Floats:
    """Sums along the second axis, with weights `memory ** distance`."""
    forward, backward = values.copy(), values.copy()
    for period in range(1, values.shape[1]):
        forward[:, period] += memory * forward[:, period - 1]
        backward[:, -1 - period] += memory * backward[:, -period]
    return forward + backward - values
