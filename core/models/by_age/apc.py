"""A smooth age-period-cohort model, in which each schedule starts from its parents' rates."""

from itertools import compress, product

import numpy as np

from core.arrays import Floats, Ints
from core.data.hierarchy import Hierarchy, Level
from core.models.by_age.projection import project
from core.models.by_age.regression import regress
from core.models.by_age.schedules import Surfaces, Tables, schedule_family
from core.models.by_age.terms import Terms

_CELLS_AT_ONCE = 20_000  # few enough to stay in the processor's cache


def surfaces(tables: Tables, chosen: Ints) -> Surfaces:
    """At age `x` and year `t`, on the link scale,

        rate = parents' + a(x) + b(x) t + s(x) h(t) + k(t) + g(t - x)

    `h` rises from 0 to 1 over the last years, so that `s` corrects the jump-off. Compare Currie,
    Durban and Eilers (2004), and the APCI model of Richards and others (2019).
    """
    hierarchy, years, priors = tables.series.hierarchy, tables.years, tables.series.priors.by_age
    assert hierarchy.ages is not None
    totals = hierarchy.schedules.totals
    needed = hierarchy.with_ancestors(totals[chosen])
    old = max(years.past - priors.longest, 0)
    terms = Terms(ages=hierarchy.ages, times=years.times[old:], priors=priors)
    courses = np.zeros((len(needed), 2, len(hierarchy.ages.labels), len(years.times)))
    at_once = max(_CELLS_AT_ONCE // (courses.shape[2] * terms.past), 1)
    for level in hierarchy.levels:
        rows = np.arange(*np.searchsorted(needed, [level.nodes.start, level.nodes.stop]))
        if not len(rows):
            continue
        parent_levels = _parent_levels(hierarchy, level, tables.series.model.pools_causes)
        for sign, above in parent_levels:
            parents = hierarchy.parents(level, above)[needed[rows] - level.start]
            courses[rows] += sign * courses[np.searchsorted(needed, parents)]
        for part in np.split(rows, range(at_once, len(rows), at_once)):
            own = np.searchsorted(totals, needed[part])
            pooled = courses[part, 0, :, old : years.past]
            courses[part, :, :, old:] += _own_courses(
                tables, own, terms, pooled if parent_levels else None
            )
    fitted, steady = np.moveaxis(courses[np.searchsorted(needed, totals[chosen])], 1, 0)
    steady[..., :old] = np.nan
    last, future = fitted[..., years.past - 1], fitted[..., years.past :]
    if tables.series.scale.name != "logit":
        # A rising rate goes on in a straight line, and not exponentially (Møller and others 2003).
        rise = np.maximum(future - last[..., None], 0)
        future += np.log1p(rise) - rise
    coefficients = {"level": last, "slope": future[..., 1] - future[..., 0]}
    return Surfaces(fitted=fitted, steady=steady, coefficients=coefficients)


APC = schedule_family("apc", surfaces, seconds=1e-6)


def _own_courses(tables: Tables, chosen: Ints, terms: Terms, pooled: Floats | None) -> Floats:
    """What schedules add to the rates `pooled` from their parents: fitted, and then steady."""
    counts, season = tables.of(chosen, terms.past)
    priors, bend = terms.priors, tables.series.priors.structural.bend
    if pooled is None:
        level = counts.summed(1).crude()
        age_period, cohort = regress(counts, level + season, terms, priors.own, bend)
        age_period, damping = age_period + level, 1.0
    else:
        age_period, cohort = regress(counts, pooled + season, terms, priors.relative, bend)
        damping = priors.relative_damping
    size = counts.summed(1).exposure
    return np.stack(project(age_period, cohort, size, terms, damping), axis=1)


def _parent_levels(hierarchy: Hierarchy, level: Level, of_causes: bool) -> list[tuple[int, Level]]:
    """Signs and levels as in an analysis of variance: state by sex gets state + sex - total.

    Unless they are `of_causes` too, a cause has ages and cohorts of its own.
    """
    columns = set(level.columns)
    finest = [(columns - set(above.columns)).pop() for above in hierarchy.coarser(level)]
    finest = [column for column in finest if of_causes or column in hierarchy.population_columns]
    return [
        (1 if sum(drops) % 2 else -1, hierarchy.level(columns - set(compress(finest, drops))))
        for drops in product((False, True), repeat=len(finest))
        if any(drops)
    ]
