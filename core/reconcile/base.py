"""Base forecasts: a model for every node's rate, and for every population's exposure."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from core import models
from core.arrays import Floats
from core.data.aggregate import add_exposure, add_up, known_mean
from core.data.hierarchy import Hierarchy
from core.data.history import History
from core.models.fits import Fits
from core.models.series import FEWEST_VALUES, Series
from core.options import Options
from core.reconcile.bounds import find_fixed
from core.reconcile.problem import Evidence, Problem
from core.transforms import Scale, scale_of

Target = Literal["rate", "exposure"]


def series_of(history: History, options: Options, target: Target) -> Series:
    """The series of the distinct nodes, or of the populations."""
    if target == "rate":
        return Series(
            history.hierarchy,
            history.hierarchy.distinct,
            history.events,
            history.exposure,
            history.event_size,
            scale_of(options.model, options.measure),
            options.model,
            options.horizon,
            interpolate_zeros=options.paper,
        )
    assert history.populations is not None
    hierarchy, model = history.hierarchy.populations, options.exposure_model
    sizes, bottom = (
        add_up(hierarchy, history.populations),
        np.arange(hierarchy.size)[hierarchy.bottom_nodes],
    )
    scale = scale_of(model, "rate")
    return Series(hierarchy, bottom, sizes, np.sign(sizes), None, scale, model, options.horizon)


def fit_rows(history: History, options: Options, target: Target, rows: slice = slice(None)) -> Fits:
    """Fit some of the distinct nodes, or some of the populations."""
    return models.fit(series_of(history, options, target).take(rows))


@dataclass(frozen=True)
class Base:
    """All base forecasts from one origin. The exposure is either modelled, or given, or absent."""

    history: History
    options: Options
    modelled: Fits  # of the distinct nodes: a parent shares the model of its only child
    exposure_fits: Fits | None = None
    given_exposure: Floats | None = None  # populations by horizons

    @property
    def hierarchy(self) -> Hierarchy:
        return self.history.hierarchy

    @property
    def scale(self) -> Scale:
        return scale_of(self.options.model, self.options.measure)

    @cached_property
    def fits(self) -> Fits:
        """Of every node."""
        return self.modelled.take(self.hierarchy.distinct_row)

    @cached_property
    def populations(self) -> Floats | None:
        """The future exposure, populations by horizons."""
        if self.exposure_fits is None:
            return self.given_exposure
        return self.simulated_exposure(slice(None), np.zeros(1))[:, :, 0].T

    def simulated_exposure(self, steps: slice, departures: Floats) -> Floats:
        """The modelled exposure, horizons by populations by paths."""
        assert self.exposure_fits is not None
        assert self.history.populations is not None
        scale = scale_of(self.options.exposure_model, "rate")
        exposure = scale.inverse(_layers(self.exposure_fits.mean, steps) + departures)
        last = self.history.populations[:, -1:]
        # An abolished unit stays so, and an untransformed model cannot abolish one.
        np.maximum(exposure, 1e-6 * last, out=exposure)
        exposure[:, last[:, 0] == 0] = 0.0
        return exposure

    @cached_property
    def _evidence(self) -> Evidence:
        history, bottom = self.history, self.hierarchy.bottom_nodes
        past = history.events[bottom], history.exposure[bottom]
        return Evidence(self.hierarchy, self._errors[1], past)

    @cached_property
    def _errors(self) -> tuple[Floats, Floats]:
        """What weighs the nodes: standard deviations by horizon, and residuals that correlate.

        As in the literature, these are the size and the correlation of the one-step residuals.
        The default model tells noise from signal, and does better by its own errors.
        """
        fits = self.fits
        if self.options.model.family == "auto":
            return np.sqrt(fits.variance), fits.residuals
        # A series with next to no residuals has only its model's word.
        few = np.count_nonzero(np.nan_to_num(fits.residuals), axis=1) < FEWEST_VALUES
        one_step = np.where(few, fits.response[:, 0], np.sqrt(known_mean(fits.residuals**2)))
        centred = fits.residuals - known_mean(fits.residuals)[:, None]
        return np.broadcast_to(one_step[:, None], fits.mean.shape), centred

    def values(self, steps: slice) -> Floats:
        """The base rates or counts, horizons by nodes by 1, within the measure's range."""
        return bounded(self.scale.inverse(_layers(self.fits.mean, steps)), self.options)

    def problem(self, steps: slice) -> Problem:
        values = self.values(steps)
        exposure = np.ones(values.shape)
        if self.populations is not None:
            exposure = add_exposure(self.hierarchy, _layers(self.populations, steps))
        deviation = self.scale.slope(values) * exposure * _layers(self._errors[0], steps)
        fixed = find_fixed(self.hierarchy, self.options.fixed)
        return Problem(self._evidence, self.options, values * exposure, exposure, deviation, fixed)


def bounded(values: Floats, options: Options) -> Floats:
    """Rates or counts, moved in place into the measure's range."""
    if options.measure == "proportion":
        return np.clip(values, 0.0, 1.0, out=values)
    return np.maximum(values, 0.0, out=values) if options.nonnegative else values


def _layers(by_horizon: Floats, steps: slice) -> Floats:
    return by_horizon[:, steps].T.copy()[:, :, None]
