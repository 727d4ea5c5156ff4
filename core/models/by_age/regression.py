"""Penalised Poisson regression on the age-period-cohort terms, for many schedules at once."""

from itertools import pairwise

import numpy as np

from core.arrays import Floats
from core.models.by_age import tuning
from core.models.by_age.counts import Counts
from core.models.by_age.terms import TERMS, Terms


def regress(counts: Counts, offset: Floats, terms: Terms, spreads: Floats) -> Floats:
    """The coefficients, schedules by columns, by iteratively reweighted least squares.

    Each step also estimates every term's variance (MacKay 1992; Wood and Fasiolo 2017), from a
    prior guess of `spreads²`, and the variance `φ` that a cell has beside its count noise.
    """
    link = offset + counts.gap(offset, (1, 2), 0.5)
    link += counts.gap(link, (2,), 1.0)
    variances = np.tile(spreads**2, (len(link), 1))
    dispersion = np.full((len(link), 1, 1), tuning.DISPERSION)
    starts = np.flatnonzero(np.diff(terms.term_of, prepend=-1))
    belief = tuning.BELIEF
    diagonal = np.arange(len(terms.term_of))
    for step in range(tuning.ITERATIONS):
        residual, precision = counts.residual(link)
        if step:
            dispersion = _dispersion(residual, precision, dispersion, terms.discount)
        weight = terms.discount * precision / (1 + dispersion * precision)
        penalty = 1 / variances[:, terms.term_of]
        information = _information(weight, terms)
        information[:, diagonal, diagonal] += penalty
        target = _projected(weight * (link - offset + residual), terms)[:, :, None]
        covariance = np.linalg.inv(information)
        coefficients = (covariance @ target)[:, :, 0]
        learnt = 1 - covariance[:, diagonal, diagonal] * penalty
        squares, freedom = (np.add.reduceat(it, starts, axis=1) for it in (coefficients**2, learnt))
        variances = (squares + belief * spreads**2) / (freedom + belief)
        variances = np.minimum(variances, (np.array([tuning.CAP.get(t,1e3) for t in TERMS])*spreads)**2)
        fitted = offset + surface(coefficients, terms, terms.past)
        link = np.minimum(fitted, link + np.maximum(residual, 2.0))
    return coefficients


def surface(coefficients: Floats, terms: Terms, times: int) -> Floats:
    """The sum of the terms: schedules by ages by the first `times`."""
    *by_age, period, cohort = parts(coefficients, terms)
    total: Floats = np.stack(by_age, axis=2) @ terms.profiles[:times].T
    total += period[:, None, :times]
    total += cohort[:, terms.cohort[:, :times]] * terms.cohort_loading[:, None]
    return total


def parts(coefficients: Floats, terms: Terms) -> list[Floats]:
    """The functions `a`, `b` and `s` of age, `k` of time and `g` of the cohort, by schedule."""
    bases = [*terms.by_age, terms.by_period, terms.by_cohort]
    pieces = np.split(coefficients, np.cumsum([each.shape[1] for each in bases[:-1]]), axis=1)
    return [np.matvec(basis, piece) for basis, piece in zip(bases, pieces, strict=True)]


def _dispersion(residual: Floats, precision: Floats, before: Floats, discount: Floats) -> Floats:
    """One step of Fisher scoring, held back by a few cells' worth of the usual value."""
    damped = 1 / (1 + before * precision)
    weight = discount * damped**2 * precision
    excess = np.sum(weight * (precision * residual**2 - 1), axis=(1, 2), keepdims=True)
    information = np.sum(weight * precision, axis=(1, 2), keepdims=True)
    prior = tuning.BELIEF / tuning.DISPERSION**2
    return np.maximum((excess + prior * tuning.DISPERSION) / (information + prior), 1e-4)


def _by_cohort(values: Floats, terms: Terms) -> Floats:
    """Schedules by ages by times, rearranged as schedules by ages by cohorts."""
    cohort = terms.cohort[:, : terms.past]
    skewed = np.zeros((*values.shape[:2], cohort.max() + 1))
    skewed[:, np.arange(len(cohort))[:, None], cohort] = values
    return skewed


def _projected(values: Floats, terms: Terms) -> Floats:
    """`X' v`."""
    by_age = values @ terms.profiles[: terms.past]
    sums = [
        *np.moveaxis(by_age, 2, 0),
        values.sum(axis=1),
        np.vecmat(terms.cohort_loading, _by_cohort(values, terms)),
    ]
    bases = [*terms.by_age, terms.by_period, terms.by_cohort]
    return np.hstack([np.vecmat(v, b[: v.shape[1]]) for v, b in zip(sums, bases, strict=True)])


def _information(weight: Floats, terms: Terms) -> Floats:
    """`X' W X`, from sums of the weights over ages, times and cohorts, without forming `X`."""
    profiles, period = terms.profiles[: terms.past], terms.by_period[: terms.past]
    index, loading = terms.cohort[:, : terms.past], terms.cohort_loading[:, None]
    cohort = terms.by_cohort[: index.max() + 1]
    edges = np.cumsum([0, *(each.shape[1] for each in (*terms.by_age, period, cohort))])
    span = [slice(*pair) for pair in pairwise(edges)]
    matrix = np.empty((len(weight), edges[-1], edges[-1]))

    def put(first: int, second: int, block: Floats) -> None:
        matrix[:, span[first], span[second]] = block
        matrix[:, span[second], span[first]] = block.mT

    for first, basis in enumerate(terms.by_age):
        weighted = weight * profiles[:, first]
        sums = weighted @ profiles
        for second in range(first, len(terms.by_age)):
            put(first, second, basis.T @ (sums[:, :, second, None] * terms.by_age[second]))
        put(first, -2, basis.T @ weighted @ period)
        put(first, -1, basis.T @ (_by_cohort(weighted * loading, terms) @ cohort))
    put(-2, -2, period.T @ (weight.sum(axis=1)[:, :, None] * period))
    crossed = np.zeros((len(weight), terms.past, len(cohort)))
    crossed[:, np.arange(terms.past), index] = weight * loading
    put(-2, -1, period.T @ (crossed @ cohort))
    sums = np.vecmat(terms.cohort_loading**2, _by_cohort(weight, terms))
    put(-1, -1, cohort.T @ (sums[:, :, None] * cohort))
    return matrix
