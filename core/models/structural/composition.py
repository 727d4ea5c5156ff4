"""The part of a rate's movement that comes from the mix of its exposure, such as ageing."""

import numpy as np

from core.arrays import Floats
from core.data.aggregate import add_up, known_mean, ratio
from core.models.series import ROUNDING, Series


def composition_effect(series: Series) -> Floats:
    """How each node would have moved on the modelling scale, had no bottom rate ever changed.

    What is left without it is the indirectly standardised rate. Each row has a mean of zero.
    """
    hierarchy, bottom = series.hierarchy, series.hierarchy.bottom_nodes
    events, exposure = series.all_events[bottom], series.all_exposure[bottom]
    standard = ratio(events.sum(axis=1), exposure.sum(axis=1))
    expected = add_up(hierarchy, standard[:, None] * exposure)[series.nodes]
    effect = series.scale.forward(ratio(expected, series.exposure))
    effect[~np.isfinite(effect)] = np.nan
    effect = np.nan_to_num(effect - known_mean(effect)[:, None])
    effect[np.abs(effect).max(axis=1) < ROUNDING] = 0.0
    return effect
