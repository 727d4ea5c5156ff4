"""What is modelled: the rate or count of every node, and the exposure of every population."""

from typing import Literal

import numpy as np

from core import models
from core.data.aggregate import add_up
from core.data.history import History
from core.models.fits import Fits
from core.models.series import Series
from core.options import Options

Target = Literal["rate", "exposure"]


def series_of(history: History, options: Options, target: Target) -> Series:
    """The series of the distinct nodes, or of the populations."""
    if target == "rate":
        return Series(
            hierarchy=history.hierarchy,
            nodes=history.hierarchy.distinct,
            all_events=history.events,
            all_exposure=history.exposure,
            event_size=history.event_size,
            scale=models.scale_of(options.model, options.measure),
            model=options.model,
            horizon=options.horizon,
            interpolate_zeros=options.paper,
        )
    assert history.populations is not None
    hierarchy, model = history.hierarchy.populations, options.exposure_model
    sizes, bottom = (
        add_up(hierarchy, history.populations),
        np.arange(hierarchy.size)[hierarchy.bottom_nodes],
    )
    return Series(
        hierarchy=hierarchy,
        nodes=bottom,
        all_events=sizes,
        all_exposure=np.sign(sizes),
        event_size=None,
        scale=models.scale_of(model, "rate"),
        model=model,
        horizon=options.horizon,
    )


def fit_rows(history: History, options: Options, target: Target, rows: slice = slice(None)) -> Fits:
    """Fit some of the distinct nodes, or some of the populations."""
    return models.fit(series_of(history, options, target).take(rows))
