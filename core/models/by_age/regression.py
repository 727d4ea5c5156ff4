"""Penalised Poisson regression on the age-period-cohort terms, for many schedules at once.

Products are taken schedule by schedule, so that no rounding depends on the others.
"""

from itertools import pairwise

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from core.arrays import Floats
from core.data.aggregate import ratio
from core.models.by_age.counts import Counts
from core.models.by_age.terms import Terms
from core.priors.by_age import Spreads

_ITERATIONS = 3
_LEAST_DISPERSION = 1e-4
_LONGEST_STEP = 2.0


def regress(
    counts: Counts, offset: Floats, terms: Terms, spreads: Spreads, bend: float
) -> tuple[Floats, Floats]:
    """The terms in age and period, for the past, and the cohorts' term, for all `terms.times`.

    Arrays are schedules by ages by years. The fit is by iteratively reweighted least squares. Each
    step also revises every term's variance (MacKay 1992; Wood and Fasiolo 2017), and the variance
    that a cell has beside its count noise.
    """
    link = offset + counts.gap(offset, (1, 2), 0.5)
    link += counts.gap(link, (2,), 1.0)
    variances = np.tile(np.square(spreads), (len(link), 1))
    dispersion = np.full((len(link), 1, 1), terms.priors.dispersion)
    for step in range(_ITERATIONS):
        residual, precision = counts.residual(link, bend)
        if step:
            dispersion = _dispersion(residual, precision, dispersion, terms)
        weight = terms.discount * precision / (1 + dispersion * precision)
        working = link - offset + residual
        coefficients, learnt = _solve(
            _information(weight, terms),
            _projected(weight * working, terms),
            1 / variances[:, terms.term_of],
        )
        variances = _variances(coefficients, learnt, terms, spreads)
        age_period, cohort = _surfaces(coefficients, terms)
        # A sparse count's straight line would overshoot, where its logarithm should be bending.
        fitted = offset + age_period + cohort[..., : terms.past]
        link = np.minimum(fitted, link + np.maximum(residual, _LONGEST_STEP))
    left = working - age_period - cohort[..., : terms.past]
    return age_period + _age_spikes(left, weight, terms), cohort


def _age_spikes(left: Floats, weight: Floats, terms: Terms) -> Floats:
    """What a smooth curve must not iron out, such as a spike at the age of retirement.

    It is each age's mean residual `r` times `max(1 - (spike se / r)², 0)`, which is
    Breiman's (1995) garrote.
    """
    total = weight.sum(axis=2)
    mean, variance = ratio(np.vecdot(weight, left), total), ratio(weight @ terms.discount, total**2)
    spikes: Floats = mean * np.maximum(1 - ratio(terms.priors.spike**2 * variance, mean**2, 1.0), 0)
    return np.clip(spikes, -_LONGEST_STEP, _LONGEST_STEP)[:, :, None]


def _solve(information: Floats, target: Floats, penalty: Floats) -> tuple[Floats, Floats]:
    """The coefficients, and the share of each one's prior variance that the data took away."""
    diagonal = np.arange(target.shape[1])
    information[:, diagonal, diagonal] += penalty
    for matrix in information:  # to the inverse of its Cholesky factor, in place
        dtrtri(dpotrf(matrix.T, overwrite_a=True)[0], overwrite_c=True)
    coefficients = np.vecmat(np.matvec(information, target), information)
    return coefficients, 1 - np.einsum("sij,sij->sj", information, information) * penalty


def _variances(coefficients: Floats, learnt: Floats, terms: Terms, spreads: Spreads) -> Floats:
    priors = terms.priors
    members = 1.0 * (terms.term_of[:, None] == np.arange(len(spreads)))
    squares = np.vecmat(coefficients**2, members) + priors.belief * np.square(spreads)
    variances: Floats = squares / (np.vecmat(learnt, members) + priors.belief)
    variances[:, -1] = np.minimum(variances[:, -1], (priors.widest_cohort * spreads.cohort) ** 2)
    return variances


def _dispersion(residual: Floats, precision: Floats, before: Floats, terms: Terms) -> Floats:
    """One step of Fisher scoring, held back by the first guess."""
    priors = terms.priors
    weight = terms.discount * precision / (1 + before * precision) ** 2
    excess = np.sum(weight * (precision * residual**2 - 1), axis=(1, 2), keepdims=True)
    information = np.sum(weight * precision, axis=(1, 2), keepdims=True)
    prior = priors.belief / priors.dispersion**2
    dispersion: Floats = (excess + prior * priors.dispersion) / (information + prior)
    return np.maximum(dispersion, _LEAST_DISPERSION)


def _spans(terms: Terms) -> list[slice]:
    edges = np.cumsum([0, *(each.shape[1] for each in terms.bases)])
    return [slice(*pair) for pair in pairwise(edges)]


def _surfaces(coefficients: Floats, terms: Terms) -> tuple[Floats, Floats]:
    *by_age, period, cohort = (
        np.matvec(basis, coefficients[:, span])
        for basis, span in zip(terms.bases, _spans(terms), strict=True)
    )
    age_period = np.stack(by_age, axis=2) @ terms.profiles.T + period[:, None]
    return age_period, np.take(cohort, terms.cohort, axis=1) * terms.has_cohort


def _by_year_and_cohort(values: Floats, terms: Terms) -> Floats:
    """Schedules by ages by years, laid out as schedules by years by cohorts."""
    cohort = terms.cohort[:, : terms.past]
    skewed = np.zeros((len(values), terms.past, cohort.max() + 1))
    skewed[:, np.arange(terms.past), cohort] = values * terms.has_cohort
    return skewed


def _projected(values: Floats, terms: Terms) -> Floats:
    """`X' v`."""
    by_age = np.moveaxis(values @ terms.profiles, 2, 0)
    sums = [*by_age, values.sum(axis=1), _by_year_and_cohort(values, terms).sum(axis=1)]
    pairs = zip(sums, terms.bases, strict=True)
    return np.hstack([np.vecmat(own, basis[: own.shape[1]]) for own, basis in pairs])


def _information(weight: Floats, terms: Terms) -> Floats:
    """The lower triangle of `X' W X`, from sums of the weights, without forming `X`."""
    span, period = _spans(terms), terms.by_period
    matrix = np.zeros((len(weight), span[-1].stop, span[-1].stop))
    at_cells = terms.by_cohort[terms.cohort[:, : terms.past]] * terms.has_cohort[:, :, None]
    weighted = weight[:, :, None] * terms.profiles.T  # schedules by ages by profiles by years
    with_profiles = (weighted.reshape(len(weight), -1, terms.past) @ terms.profiles).reshape(
        *weighted.shape[:3], -1
    )
    with_cohorts = weighted @ at_cells
    for first, basis in enumerate(terms.by_age):
        sums = [
            with_profiles[:, :, first, second, None] * terms.by_age[second]
            for second in range(first, len(terms.by_age))
        ]
        sums += [weighted[:, :, first] @ period, with_cohorts[:, :, first]]
        matrix[:, span[first].start :, span[first]] = np.concatenate(sums, axis=2).mT @ basis
    skewed = _by_year_and_cohort(weight, terms)
    cohort = terms.by_cohort[: skewed.shape[2]]
    matrix[:, span[-2], span[-2]] = period.T @ (weight.sum(axis=1)[:, :, None] * period)
    matrix[:, span[-1], span[-2]] = cohort.T @ (skewed.mT @ period)
    matrix[:, span[-1], span[-1]] = cohort.T @ (skewed.sum(axis=1)[:, :, None] * cohort)
    return matrix
