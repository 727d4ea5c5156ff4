"""What `auto` means for the exposure: cohorts, where they did better on the panel's own past."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.arrays import Floats, Ints
from core.data.timeline import Timeline
from core.errors import Notice
from core.messages import worded
from core.models.breaks import without_steps
from core.models.cohort.model import COHORT
from core.models.cohort.projection import JumpOff, Projection
from core.models.cohort.pyramids import Populations
from core.models.fits import Fits
from core.models.series import Series
from core.models.structural.pooling import STRUCTURAL
from core.options import ModelOptions
from core.transforms import SCALES

_TRIAL_SCHEDULES = 8
_TRIAL_SERIES = 24


def fit(series: Series) -> Fits:
    if series.hierarchy.ages is None:
        return STRUCTURAL.fit(series)
    if _cohorts_do_better(Populations(series)):
        return COHORT.fit(series)
    return STRUCTURAL.fit(without_steps(series))


AUTO_EXPOSURE = replace(STRUCTURAL, fit=fit, by_schedule=True)


def follows_cohorts(populations: Populations) -> bool:
    """Whether the exposure's model does, which is one of the two that can."""
    if populations.series.model.family == "auto":
        return _cohorts_do_better(populations)
    return len(populations.years.periods) > 1


def cohort_notices(series: Series, fits: Fits) -> Iterator[Notice]:
    """The warning for an exposure by age that was extended without cohorts."""
    families = {summary["family"] for summary in fits.summaries}
    if series.hierarchy.ages is None or "cohort" in families or families == {"constant"}:
        return
    fewest = series.priors.cohort.fewest_years
    if series.model.family not in ("auto", "cohort"):
        entry = "exposure_without_cohorts.other_family"
        why = worded("phrase.other_exposure_family", family=series.model.family)
    elif len(Populations(series).years.periods) < fewest:
        entry = "exposure_without_cohorts.few_years"
        why = worded("phrase.few_years_of_populations", years=fewest)
    else:
        entry, why = "exposure_without_cohorts.no_better", worded("phrase.cohorts_did_no_better")
    yield Notice(worded(entry, extended=worded("phrase.extended_without_cohorts", why=why)))


def _cohorts_do_better(populations: Populations) -> bool:
    """Both forecast the last years of a sample of series, which follows from the panel alone."""
    years, priors = len(populations.years.periods), populations.priors
    if years < priors.fewest_years or len(populations.grid.widths) < 2:
        return False
    horizon = min(priors.trial_years, years // 3)
    origin = JumpOff(populations, years - horizon)
    nodes = _sample(populations, origin.years)
    if not len(nodes):
        return False
    schedules, groups = populations.places(nodes)
    projection = Projection(origin, schedules, horizon)
    rows = projection.rows_of(schedules)
    cohorts = projection.sizes[rows, 1:, groups]
    actual = populations.pyramids(projection.schedules).sizes[rows, -horizon:, groups]
    extended = _extended(origin, nodes, horizon)
    return bool(np.abs(cohorts - actual).sum() < np.abs(extended - actual).sum())


def _sample(populations: Populations, years: int) -> Ints:
    """Bottom series that exist from the trial's origin on, spread over sizes and over ages."""
    series, periods = populations.series, populations.years.periods
    nodes = populations.nodes[populations.nodes.max(axis=1) >= series.hierarchy.bottom_nodes.start]
    sizes = series.all_events[nodes[..., None], periods[[years - 2, -1]]].min(axis=-1)
    sizes[nodes < 0] = 0.0
    order = np.argsort(sizes.sum(axis=1), kind="stable")
    chosen = order[_spread(sizes.sum(axis=1)[order], _TRIAL_SCHEDULES)]
    count = _TRIAL_SERIES + len(series.hierarchy.bottom) // 500
    return np.sort(nodes[chosen].T.ravel()[_spread(np.sqrt(sizes[chosen].T.ravel()), count)])


def _spread(weights: Floats, count: int) -> Ints:
    """Up to `count` positions, at even steps through the weights."""
    sums = np.cumsum(weights)
    found = np.unique(np.searchsorted(sums, (np.arange(count) + 0.5) / count * sums[-1]))
    return np.extract(weights[found] > 0, found)


def _extended(origin: JumpOff, nodes: Ints, horizon: int) -> Floats:
    """The structural model's forecast from the same yearly populations."""
    series, years = origin.populations.series, origin.populations.years
    periods = years.periods[: origin.years]
    sizes = series.all_events[:, periods] / years.lengths[periods]
    yearly = replace(
        series,
        history=replace(series.history, timeline=Timeline("year", 0, len(periods))),
        nodes=nodes,
        all_events=sizes,
        all_exposure=np.sign(sizes),
        all_masked=series.all_masked[:, periods],
        all_breaks=series.all_breaks[:, periods],
        scale=SCALES["log"],
        model=ModelOptions(),
        horizon=horizon,
    )
    return yearly.scale.inverse(STRUCTURAL.fit(yearly).mean)
