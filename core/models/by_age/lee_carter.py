"""The Lee-Carter model, fitted to the counts and started from the last observed rates."""

import numpy as np

from core.arrays import Floats, Ints
from core.data.aggregate import ratio
from core.models.by_age.counts import Counts
from core.models.by_age.schedules import Surfaces, Tables, schedule_family

_MOST_ITERATIONS = 200
_TOLERANCE = 1e-6


def surfaces(tables: Tables, chosen: Ints) -> Surfaces:
    """`rate = a(x) + b(x) k(t)` on the link scale, with `k` a random walk with drift.

    The fit is that of Brouhns, Denuit and Vermunt (2002), and the jump-off that of Lee and Miller
    (2001). As usual, the `b` that is reported adds up to 1, and `k` to 0.
    """
    counts, season = tables.of(chosen, tables.years.past)
    a, b, k = estimate(counts, season)
    seen = counts.exposure.sum(axis=1) > 0
    rows = np.arange(len(chosen))
    first, last = np.argmax(seen, axis=1), seen.shape[1] - 1 - np.argmax(seen[:, ::-1], axis=1)
    latest = k[rows, :, last][:, :, None]
    drift = ratio(latest - k[rows, :, first][:, :, None], 1.0 * (last - first)[:, None, None])
    since = np.arange(len(tables.years.times)) - last[:, None, None]
    steady = a + b * (latest + drift * since)

    at_last = since[:, :, : seen.shape[1]] == 0
    final = Counts(
        events=counts.events * at_last, exposure=counts.exposure * at_last, binomial=counts.binomial
    )
    jump = final.gap(a + b * k + season, (2,), tables.series.priors.by_age.jump_off_events)
    unit = b.sum(axis=1, keepdims=True)
    found = {
        "a": a,
        "b": ratio(b, unit),
        "k": latest * unit,
        "drift": drift * unit,
        "jump_off": jump,
    }
    coefficients = {name: np.broadcast_to(each, a.shape)[:, :, 0] for name, each in found.items()}
    return Surfaces(fitted=steady + jump, steady=steady, coefficients=coefficients)


LEE_CARTER = schedule_family("lee_carter", surfaces, seconds=2e-6)


def estimate(counts: Counts, offset: Floats) -> tuple[Floats, Floats, Floats]:
    """`a` and `b` (schedules by ages by 1) and `k` (schedules by 1 by years), by Newton's method.

    Each has a prior worth one event, or an age or a year without any would have no estimate. `b`
    has a mean square of 1. A schedule stops when it has converged, whatever the others do.
    """
    crude = counts.crude()
    ages, years = (np.sign(counts.summed(axis).exposure) for axis in (2, 1))
    a, b, k = crude.copy(), ages.copy(), np.zeros(years.shape)
    rows = np.arange(len(a))
    for _ in range(_MOST_ITERATIONS):
        own, base = counts.take(rows), offset[rows]
        level, loading, index = a[rows], b[rows], k[rows]
        before = level + loading * index
        index += _step(own, base + before, loading, index, 1)
        unusual = (loading - _mean(loading, ages[rows])) * ages[rows]
        loading += _step(own, base + level + loading * index, index, unusual, 2)
        level += _step(own, base + level + loading * index, np.ones(1), level - crude[rows], 2)
        centre, size = _mean(index, years[rows]), np.sqrt(_mean(loading**2, ages[rows]))
        a[rows], b[rows] = level + loading * centre, ratio(loading, size)
        k[rows] = (index - centre) * size * years[rows]
        moved = np.abs(a[rows] + b[rows] * k[rows] - before).max(axis=(1, 2))
        if not len(rows := rows[moved > _TOLERANCE]):
            break
    return a, b, k


def _step(counts: Counts, link: Floats, factor: Floats, from_prior: Floats, axis: int) -> Floats:
    """Newton's step for a parameter that `factor` multiplies, and that is constant along `axis`."""
    score, information = counts.score(link)
    slope = np.sum(score * factor, axis, keepdims=True) - from_prior
    step: Floats = slope / (np.sum(information * factor**2, axis, keepdims=True) + 1)
    return np.clip(step, -1, 1)


def _mean(values: Floats, used: Floats) -> Floats:
    total = np.sum(values * used, axis=(1, 2), keepdims=True)
    return ratio(total, np.sum(used, axis=(1, 2), keepdims=True))
