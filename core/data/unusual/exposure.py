"""Exposure that is in another unit for some periods, such as thousands."""

import numpy as np

from core.arrays import Bools, Floats
from core.data.aggregate import group_sums, ratio
from core.data.gaps import outside
from core.data.panel import Panel
from core.data.seasons import known_quantile
from core.priors import Priors


def exposure_slips(panel: Panel, event_size: float, priors: Priors) -> Floats:
    """Populations by periods: the exposure over its median where its unit slipped, and else 1."""
    assert panel.exposure is not None
    hierarchy, slip = panel.hierarchy, priors.unusual.slip
    given = hierarchy.per_population(panel.exposure)
    sizes, factors = np.where(given > 0, given, np.nan), np.ones(given.shape)
    changes = sizes[:, 1:] / sizes[:, :-1]
    rows = np.flatnonzero(((changes > slip) | (changes < 1 / slip)).any(axis=1))
    if not len(rows):
        return factors
    events = group_sums(panel.events, hierarchy.population_of)[rows] / event_size
    usual = known_quantile(events, 0.5)[:, None]
    factor = sizes[rows] / known_quantile(sizes[rows], 0.5)[:, None]
    slipped = np.abs(np.log(factor)) > np.log(slip)
    followed = np.abs(np.log(ratio(events + 0.5, factor * (usual + 0.5)))) < np.log(10)
    # Small populations do come and go, but not most populations at once.
    clear = (usual >= priors.unusual.slip_events) | (slipped.sum(axis=0) > len(given) / 2)
    factors[rows] = np.where(slipped & ~followed & clear, factor, 1.0)
    return factors


def between_sound(slipped: Bools) -> Bools:
    """The slips with sound periods on both sides, which leave no doubt about the right unit."""
    return slipped & ~outside(~slipped)
