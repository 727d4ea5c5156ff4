"""What is modelled: the rate or count of every node, and the exposure of every population."""

from dataclasses import replace
from typing import Literal

import numpy as np

from core import models
from core.arrays import Bools, Floats, Ints
from core.data.aggregate import add_up
from core.data.declared import under
from core.data.hierarchy import Hierarchy
from core.data.history import History
from core.models.breaks import without_steps
from core.models.cohort.survival import unexplained_losses
from core.models.composition import standardised_events
from core.models.fits import Fits
from core.models.series import Series
from core.options import Options

Target = Literal["rate", "exposure"]


def mixes(history: History, options: Options) -> bool:
    """Whether parents are modelled without the effect of their mix."""
    return history.populations is not None and options.model.standardise_parents


def series_of(history: History, options: Options, target: Target) -> Series:
    """The series of the distinct nodes, or of the populations."""
    if target == "exposure":
        return _populations(history, options)
    highest = 1.0 if options.measure == "proportion" else np.inf
    events = history.events
    if mixes(history, options):
        events = standardised_events(history, highest, options.priors.series.most_upweighting)
    return _rates(history, options, events)


def _rates(history: History, options: Options, events: Floats) -> Series:
    series = Series(
        history=history,
        all_masked=history.masked,
        all_breaks=history.breaks,
        hierarchy=history.hierarchy,
        nodes=history.hierarchy.distinct,
        all_events=events,
        all_exposure=history.exposure,
        event_size=history.event_size,
        scale=models.scale_of(options.model, options.measure),
        model=options.model,
        priors=options.priors,
        horizon=max(options.horizon, options.model.reach),
    )
    return without_steps(series)


def _populations(history: History, options: Options) -> Series:
    assert history.populations is not None
    hierarchy, model = history.hierarchy.populations, options.exposure_model
    sizes = add_up(hierarchy, history.populations)
    series = Series(
        history=history,
        all_masked=np.zeros(sizes.shape, np.bool_),
        all_breaks=_breaks_in_exposure(history),
        hierarchy=hierarchy,
        nodes=np.arange(hierarchy.size)[hierarchy.bottom_nodes],
        all_events=sizes,
        all_exposure=np.sign(sizes),
        event_size=None,
        scale=models.scale_of(model, "rate"),
        model=model,
        priors=options.priors,
        horizon=max(options.horizon, options.model.reach),
    )
    if not hierarchy.ages or not models.family_of(model).by_schedule:
        return without_steps(series)
    # A step measured age by age would compare different cohorts, so the populations stay as they
    # are. So do the deaths, unless the old cohorts show that the break was in their registration.
    series = replace(series, model=replace(model, events_are=options.model.events_are))
    if not history.breaks.any():
        return series
    deaths = _rates(history, options, history.events).all_events
    adjusted = replace(series, history=replace(history, events=deaths))
    return min(series, adjusted, key=unexplained_losses)


def _breaks_in_exposure(history: History) -> Bools:
    """A declared break may be a census, whose correction is no growth. One in a cause is not."""
    hierarchy, timeline = history.hierarchy.populations, history.timeline
    cells = np.zeros((len(hierarchy.bottom), timeline.length))
    for step in history.past.breaks:
        position = step.period - timeline.start
        if position < timeline.length and step.key.keys() <= set(hierarchy.columns):
            cells[under(hierarchy, step.key), position] = 1.0
    return add_up(hierarchy, cells) > 0


def units_of(hierarchy: Hierarchy, options: Options, target: Target) -> Ints:
    """For each series of `series_of`, the number of the unit of work that it belongs to."""
    model, nodes = options.model, hierarchy.distinct
    if target == "exposure":
        model, hierarchy = options.exposure_model, hierarchy.populations
        nodes = np.arange(hierarchy.size)[hierarchy.bottom_nodes]
    if hierarchy.ages and models.family_of(model).by_schedule:
        nodes = hierarchy.over_ages[nodes]
    return np.unique(nodes, return_inverse=True)[1]


def fit_units(
    history: History, options: Options, target: Target, part: range, described: bool
) -> Fits:
    """Fit some consecutive units of work. The rows come unit by unit."""
    units = units_of(history.hierarchy, options, target)
    rows = np.flatnonzero((part.start <= units) & (units < part.stop))
    fits = models.fit(replace(series_of(history, options, target).take(rows), described=described))
    fits = fits if described else replace(fits, summaries=[])
    return fits.take(np.argsort(units[rows], kind="stable"))


def in_order(parts: list[Fits], hierarchy: Hierarchy, options: Options, target: Target) -> Fits:
    """What `fit_units` gave for all units, in the order of the series."""
    return Fits.merge(parts, units_of(hierarchy, options, target))
