"""The regressors' effects, as ratios between some of their values."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from core.arrays import Floats
from core.data.regressors import Term, Values
from core.errors import Notice
from core.messages import worded
from core.models.regressors.effects import Effects
from core.reading.cells.table import quoted

# The percentiles among which a curve's lowest point is sought. Its ends rest on a few periods.
_SOUGHT = np.arange(1, 100)
# Of the prior's variance: where more is left, the estimate is mostly the prior's.
_UNSETTLED = 0.25


@dataclass(frozen=True)
class Ratios:
    """Of one regressor, summed over its lags: nodes by the values `at`."""

    term: Term
    is_given: bool
    """Its values ahead are known in the main future, and not forecast."""
    reference: Floats  # by node
    point: Floats
    lower: Floats  # nodes by coverage by values
    upper: Floats


def ratios_of(effects: Effects, given: Values | None = None) -> list[Ratios]:
    design, pooled, found = effects.design, effects.pooled, []
    intervals = design.options.intervals
    coverage = np.array(() if intervals.method == "none" else intervals.coverage)
    reach = ndtri(0.5 + coverage / 200)[:, None]
    for term, basis, own, past in zip(
        design.terms, design.bases, design.places, design.past, strict=True
    ):
        mean, covariance = pooled.mean[:, own], pooled.covariance[:, own, own]
        reference = np.full(len(mean), term.reference, np.float64)
        if term.reference is None:
            sought = np.union1d(
                np.nanpercentile(past, _SOUGHT, method="nearest"), _inner(term, past)
            )
            reference = sought[np.argmin(mean @ basis.summed(sought).T, axis=1)]
        contrast = basis.summed(np.array(term.at)) - basis.summed(reference)[:, None]
        logs = np.matvec(contrast, mean)
        error = np.sqrt(np.maximum(np.vecdot(contrast @ covariance, contrast), 0))
        ends = (logs[:, None] + side * reach * error[:, None] for side in (-1, 1))
        found.append(
            Ratios(
                term,
                given is not None and term.column in given.columns,
                reference,
                *(np.exp(it.clip(-700, 700)) for it in (logs, *ends)),
            )
        )
    return found


def _inner(term: Term, past: Floats) -> Floats:
    """The values `at` that were seen, so that none of them comes out under the lowest point."""
    at, (lowest, highest) = np.array(term.at), np.nanpercentile(past, [0.5, 99.5])
    return np.asarray(at[(lowest <= at) & (at <= highest)])


def effect_notices(effects: Effects) -> list[Notice]:
    design = effects.design
    prior, notices = design.options.priors.regressors.effect**2, []
    for term, basis, own in zip(design.terms, design.bases, design.places, strict=True):
        span = np.diff(basis.summed(basis.knots[[0, -1]]), axis=0)[0]
        if span @ effects.pooled.covariance[0, own, own] @ span > _UNSETTLED * prior * span @ span:
            notices.append(Notice(worded("effect_unknown.prior", column=quoted(term.column))))
    return notices
