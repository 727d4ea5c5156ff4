"""A recent trend gives way to a long-run one, which one population's own past cannot show."""

from dataclasses import replace
from functools import partial

import numpy as np

from core.models.family import Family
from core.models.fits import Fits
from core.models.long_run import fertility, mortality, other
from core.models.series import Series
from core.models.structural.off_season import keep_closed
from core.options import ModelOptions


def with_long_run(family: Family) -> Family:
    """The family's forecasts, under the prior that `events_are` picks."""
    return replace(
        family,
        fit=partial(_fit, family),
        allows_for_turns=lambda model: _allows_for_turns(model) or family.allows_for_turns(model),
    )


def _allows_for_turns(model: ModelOptions) -> bool:
    """Within the two years that calibration checks on seasonal data, that of deaths does little."""
    return model.events_are == "births" or (model.events_are, model.season_length) == ("deaths", 1)


def _fit(family: Family, series: Series) -> Fits:
    # The priors of deaths and births are about log rates.
    events = series.model.events_are if series.scale.name == "log" else "other"
    if events == "births" and (fits := fertility.fit(family, series)):
        mean, used = fits.mean, np.full(len(series.nodes), "births")
    else:
        fits = family.fit(series)
        # One cause need not follow the sum of all causes.
        deaths = (events == "deaths") & ~series.hierarchy.is_cause[series.nodes]
        mean, used = other.course(series, fits.mean), np.where(deaths, "deaths", "other")
        if deaths.any():
            mean[deaths] = mortality.course(series, fits.mean)[deaths]
    summaries = [
        it | {"prior": name} for it, name in zip(fits.summaries, used.tolist(), strict=False)
    ]
    return replace(fits, mean=keep_closed(mean, series), summaries=summaries)
