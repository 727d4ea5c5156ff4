"""A smooth age-period-cohort model, in which each schedule starts from its parents' rates."""

from dataclasses import replace
from functools import partial
from itertools import compress, product

import numpy as np

from core.arrays import Floats, Ints
from core.data.hierarchy import Hierarchy, Level
from core.models.by_age import regression, tuning
from core.models.by_age.schedules import Surfaces, Tables, fit_schedules
from core.models.by_age.terms import TERMS, Terms
from core.models.family import Family

_SCHEDULES_AT_ONCE = 64


def surfaces(tables: Tables, chosen: Ints) -> Surfaces:
    """At age `x` and year `t`, on the link scale,

        rate = parents' + a(x) + b(x) t + s(x) h(t) + k(t) + g(t - x)

    `h` rises from 0 to 1 over the last years and stays there, so that `s` corrects the jump-off.
    Compare Currie, Durban and Eilers (2004), and the APCI model of Richards and others (2019).
    """
    hierarchy, years = tables.series.hierarchy, tables.years
    assert hierarchy.ages is not None
    totals = hierarchy.schedules.totals
    needed = hierarchy.with_ancestors(totals[chosen])
    old = max(years.past - tuning.LONGEST, 0)
    own, relative = (
        Terms(ages=hierarchy.ages, times=years.times[old:], damping=damping)
        for damping in (tuning.DAMPING, tuning.RELATIVE_DAMPING)
    )
    both = np.zeros((2, len(needed), len(hierarchy.ages.labels), len(years.times)))
    for level in hierarchy.levels:
        rows = np.arange(*np.searchsorted(needed, [level.nodes.start, level.nodes.stop]))
        if not len(rows):
            continue
        for sign, above in _lenders(hierarchy, level):
            parents = hierarchy.parents(level, above)[needed[rows] - level.start]
            both[:, rows] += sign * both[:, np.searchsorted(needed, parents)]
        for above in hierarchy.coarser(level):
            parents = hierarchy.parents(level, above)[needed[rows] - level.start]
            only = hierarchy.canonical[parents] == hierarchy.canonical[needed[rows]]
            both[:, rows[only]] = both[:, np.searchsorted(needed, parents[only])]
        terms, spreads = (relative, tuning.RELATIVE) if level.columns else (own, tuning.OWN)
        for start in range(0, len(rows), _SCHEDULES_AT_ONCE):
            part = rows[start : start + _SCHEDULES_AT_ONCE]
            counts, season = tables.of(np.searchsorted(totals, needed[part]))
            if not level.columns:
                both[:, part] = counts.summed(1).crude()
            counts = replace(
                counts, events=counts.events[..., old:], exposure=counts.exposure[..., old:]
            )
            offset = both[0, part, :, old : years.past] + season[..., old:]
            found = regression.regress(
                counts, offset, terms, np.array([spreads[it] for it in TERMS])
            )
            both[:, part, :, old:] += _courses(found, terms, counts.exposure.any(axis=1, keepdims=True))
    fitted, steady = both[:, np.searchsorted(needed, totals[chosen])]
    steady[..., :old] = np.nan
    last, following = fitted[..., years.past - 1], fitted[..., years.past]
    return Surfaces(
        fitted=fitted,
        steady=steady,
        coefficients={"level": last, "slope": fitted[..., years.past + 1] - following},
    )


APC = Family(
    fit=partial(fit_schedules, "apc", surfaces),
    seconds=lambda _: 1e-6,
    models_counts=True,
    knows_its_error=True,
    skips_masked=True,
    by_schedule=True,
)


def _courses(coefficients: Floats, terms: Terms, seen) -> Floats:
    *by_age, period, cohort = regression.parts(coefficients, terms)
    past, times = terms.past, terms.times
    G = cohort[:, terms.cohort] * terms.cohort_loading[:, None]
    F = np.stack(by_age, axis=2) @ terms.profiles[:past].T + period[:, None, :past]
    t, h = times[:past], times[past:]
    def line(y, hl):
        w = seen * 0.5 ** (-t / hl) + 1e-12
        w = w / w.sum(axis=2, keepdims=True)
        c = t - np.vecdot(w, t)[..., None]
        return (np.vecdot(y, w * c) / (np.vecdot(w * c, c)+1e-3))[..., None], w
    f, w = line(F, tuning.TREND_HL)
    g, _ = line(G[..., :past], tuning.TREND_HL)
    slope = f + g
    _, w0 = line(F, tuning.JUMP_HL)
    start = np.vecdot(F - f * t, w0)[..., None] + G[..., past - 1 : past]
    mid = terms._mid
    near = np.exp(-np.abs(mid[:, None] - mid) / tuning.COMMON)*np.minimum(terms.ages.widths,10)
    common = (near / near.sum(axis=1, keepdims=True)) @ slope
    carried = np.clip((mid[:,None] - h*tuning.BACK - tuning.C0) / 20, 0, 1) * tuning.CW * tuning.CFADE ** h
    steps = common + (slope - common) * tuning.ROT**h
    steps = (steps + carried * (np.diff(G[..., past - 1 :]) - g)) * terms.damping**h
    fitted = np.concatenate([F + G[..., :past], start + np.cumsum(steps, axis=2)], axis=2)
    steady = G + f * times + np.vecdot(F - f * t, w)[..., None]
    return np.stack([fitted, steady])


def _lenders(hierarchy: Hierarchy, level: Level) -> list[tuple[int, Level]]:
    """As in an analysis of variance: state by sex starts from state + sex - total."""
    finest = [
        used[-1] for it in hierarchy.dimensions if (used := [c for c in it if c in level.columns])
    ]
    return [
        (
            1 if sum(drops) % 2 else -1,
            hierarchy.level(set(level.columns) - set(compress(finest, drops))),
        )
        for drops in product((False, True), repeat=len(finest))
        if any(drops)
    ]
