"""The cohort model as a family for the exposure."""

from dataclasses import replace

import numpy as np

from core.arrays import Floats, Ints
from core.data.aggregate import ratio
from core.data.hierarchy import Hierarchy
from core.errors import refused
from core.models.cohort.projection import JumpOff, Projection
from core.models.cohort.pyramids import Populations
from core.models.cohort.uncertainty import errors_of
from core.models.fits import Fits
from core.models.series import Series
from core.models.structural.pooling import STRUCTURAL
from core.options import ModelOptions

# A first period without any error would make the whole forecast count as exact.
_LEAST_VARIANCE = 1e-12
# Finite, as a forecast must be, and exactly 0 on the way back.
_LOG_OF_ZERO = -1000.0


def fit(series: Series) -> Fits:
    """Series of unknown age, and all where the data span no year, are extended on their own."""
    populations = Populations(series)
    if len(populations.years.periods) < 2:
        fits = STRUCTURAL.fit(series)
        return replace(fits, summaries=[it | {"fallback": "short"} for it in fits.summaries])
    origin = JumpOff(populations, len(populations.years.periods))
    schedules, groups = populations.places(series.nodes)
    blocks, parts = schedules // origin.block_size, []
    for block in np.unique(blocks):
        rows = np.flatnonzero(blocks == block)
        if block < 0:
            parts.append(STRUCTURAL.fit(series.take(rows)))
        else:
            parts.append(_fit_block(origin, schedules[rows], groups[rows]))
    return Fits.merge(parts, blocks)


def _check(model: ModelOptions, hierarchy: Hierarchy) -> None:
    if hierarchy.ages and hierarchy.ages.column not in hierarchy.population_columns:
        raise refused("/exposure_model/family", "ages_needed.own_populations")


COHORT = replace(STRUCTURAL, fit=fit, by_schedule=True, needs_ages=True, check=_check)


def _fit_block(origin: JumpOff, schedules: Ints, groups: Ints) -> Fits:
    years, series = origin.populations.years, origin.populations.series
    projection = Projection(origin, schedules, max(int(np.ceil(years.ahead[-1])), 1))
    rows = projection.rows_of(schedules)
    residuals, lasting, variance, drift = (it[rows, :, groups] for it in errors_of(projection))
    sizes = years.to_future(projection.sizes[rows, :, groups])
    sizes *= years.lengths[-len(years.ahead) :]
    # From errors on the log scale to the one that was asked for.
    unit = ratio(sizes, series.scale.slope(sizes))
    largest = origin.populations.priors.largest_error
    variance = np.minimum(years.to_future(variance), largest**2)
    drift = np.minimum(years.to_future(drift), largest)
    if years.stepped:
        # Innovations are drawn anew in each period. A drift is drawn once, so its paths step too.
        variance, drift = np.zeros(variance.shape), np.sqrt(variance + drift**2)
    variance = np.maximum.accumulate(np.maximum(variance, _LEAST_VARIANCE) * unit**2, axis=1)
    return Fits(
        mean=np.maximum(series.scale.forward(sizes), _LOG_OF_ZERO),
        impulse_response=np.sqrt(np.diff(variance, prepend=0.0)),
        drift_error=unit * drift,
        residuals=unit[:, :1] * years.to_past(residuals),
        lasting=years.to_past(lasting),
        summaries=_summaries(projection, rows, groups) if series.described else [],
    )


def _summaries(projection: Projection, rows: Ints, groups: Ints) -> list[dict[str, object]]:
    mortality, grid = projection.origin.mortality, projection.grid
    components = ["deaths" if mortality.unit else "implied_deaths", "migration"]
    columns: dict[str, Floats] = {
        "death_rate": projection.death_rates[rows, groups],
        "death_rate_trend": mortality.trend[groups],
        "net_migration": grid.mean(projection.usual_migration)[rows, groups],
    }
    return [
        {
            "family": "cohort",
            "components": components,
            "coefficients": dict(zip(columns, row, strict=True)),
        }
        for row in np.column_stack([*columns.values()]).tolist()
    ]
