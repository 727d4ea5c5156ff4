"""The base forecasts from one origin, and the problem of reconciling them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from core.arrays import Bools, Floats, by_rows
from core.data.aggregate import add_exposure, add_up, known_mean, ratio
from core.data.hierarchy import Hierarchy
from core.data.history import History
from core.data.regressors import Values
from core.models import family_of, scale_of
from core.models.composition import mix_effect
from core.models.fits import Fits
from core.models.regressors.ahead import Ahead
from core.models.series import FEWEST_VALUES
from core.models.targets import mixes
from core.options import Options
from core.reconcile.bounds import find_fixed
from core.reconcile.problem import Evidence, ReconciliationProblem
from core.transforms import Scale


@dataclass(frozen=True, kw_only=True)
class Base:
    """All base forecasts from one origin. The exposure is either modelled, or given, or absent.

    The fits may reach beyond the horizon that was asked for.
    """

    history: History
    options: Options
    modelled: Fits  # of the distinct nodes: a parent shares the model of its only child
    exposure_fits: Fits | None = None  # of the populations
    given_exposure: Floats | None = None  # populations by horizons
    balance: Floats | None = None
    """Likewise: the factor with which a modelled exposure follows the published events."""
    regressors: Ahead | None = None

    @property
    def hierarchy(self) -> Hierarchy:
        return self.history.hierarchy

    @property
    def scale(self) -> Scale:
        return scale_of(self.options.model, self.options.measure)

    def under(self, exposure: Floats | None) -> "Base":
        """The same models with this exposure of the bottom series, if any, in place of its own."""
        if exposure is None:
            return self
        given = self.hierarchy.per_population(exposure)
        return self._with(exposure_fits=None, given_exposure=given)

    def given(self, regressors: Values | None) -> "Base":
        """The same models with these regressors ahead, and with forecasts of the others."""
        return self._with(regressors=self.regressors.under(regressors)) if self.regressors else self

    def _with(self, **future: Any) -> "Base":
        found = replace(self, **future)
        # These are costly, and do not depend on the future.
        vars(found).update(fits=self.fits, _errors=self._errors, _evidence=self._evidence)
        return found

    @cached_property
    def fits(self) -> Fits:
        """Of every node."""
        return self.modelled.take(self.hierarchy.distinct_row)

    @cached_property
    def populations(self) -> Floats | None:
        """The future exposure, populations by horizons. One that is given stays at its last."""
        if self.exposure_fits is not None:
            none = np.zeros((*self.exposure_fits.mean.T.shape, 1))
            return self.simulated_exposure(slice(None), none)[:, :, 0].T
        if self.given_exposure is None:
            return None
        given, horizons = self.given_exposure, np.arange(self.modelled.mean.shape[1])
        return given[:, np.minimum(horizons, given.shape[1] - 1)]

    def simulated_exposure(self, steps: slice, deviations: Floats) -> Floats:
        """The modelled exposure, horizons by populations by paths. It overwrites `deviations`."""
        assert self.exposure_fits is not None
        assert self.history.populations is not None
        scale = scale_of(self.options.exposure_model, "rate")

        def sizes(deviations: Floats, mean: Floats, least: Floats, *balance: Floats) -> Floats:
            found = scale.inverse(mean + deviations)
            if balance:
                found *= balance[0]
            return np.maximum(found, least, out=found)

        # An abolished unit stays so, and an untransformed model cannot abolish one.
        least = 1e-6 * self.history.populations[None, :, -1:]
        balance = () if self.balance is None else (_layers(self.balance, steps),)
        mean = _layers(self.exposure_fits.mean, steps)
        exposure = by_rows(sizes, deviations, mean, least, *balance, spent=True)
        exposure[:, self._abolished] = 0.0
        return exposure

    @cached_property
    def _abolished(self) -> Bools:
        """The populations that have been empty for twice as long as ever before, at all their ages.

        A small clinic has a quarter without patients, and the oldest age a year without people.
        """
        assert self.history.populations is not None
        hierarchy = self.hierarchy.populations
        whole = hierarchy.over_ages[hierarchy.bottom_nodes]
        present = add_up(hierarchy, self.history.populations)[whole] > 0
        periods = np.arange(present.shape[1])
        latest = np.maximum.accumulate(np.where(present, periods, -1), axis=1)
        empty_for = np.where(latest >= 0, periods - latest, 0)
        longest = (empty_for[:, :-1] * present[:, 1:]).max(axis=1, initial=0)
        abolished: Bools = empty_for[:, -1] > 2 * longest
        return abolished

    @cached_property
    def _evidence(self) -> Evidence:
        history, bottom = self.history, self.hierarchy.bottom_nodes
        past = history.events[bottom], history.exposure[bottom]
        return Evidence(
            self.hierarchy, self._errors[1], past, modelled_sigma=True, shared_bias=self._bias
        )

    @property
    def _bias(self) -> Floats | None:
        share = self.options.priors.shared_bias
        if (
            not (share and family_of(self.options.model).knows_its_error)
            or self.scale.name == "none"
        ):
            return None
        return np.minimum(self.fits.impulse_response[:, 0], 1.0) * share

    @cached_property
    def _errors(self) -> tuple[Floats, Floats]:
        """What weighs the nodes: standard deviations by horizon, and residuals that correlate.

        As in the literature, these are the size and the correlation of the one-step residuals.
        A model that tells noise from signal does better by its own errors.
        """
        fits = self.fits
        if family_of(self.options.model).knows_its_error:
            return np.sqrt(fits.variance), fits.residuals
        # A series with next to no residuals has only its model's word.
        few = np.count_nonzero(np.nan_to_num(fits.residuals), axis=1) < FEWEST_VALUES
        one_step = np.where(
            few, fits.impulse_response[:, 0], np.sqrt(known_mean(fits.residuals**2))
        )
        centred = fits.residuals - known_mean(fits.residuals)[:, None]
        return np.broadcast_to(one_step[:, None], fits.mean.shape), centred

    def centre(self, steps: slice) -> Floats:
        """The base forecasts on the modelling scale, horizons by nodes by 1."""
        centre = _layers(self.fits.mean, steps)
        if mixes(self.history, self.options):
            bottom = bounded(
                self.scale.inverse(centre[:, self.hierarchy.bottom_nodes]), self.options
            )
            last = np.broadcast_to(self.history.exposure[:, -1:], centre.shape)
            centre += mix_effect(self.hierarchy, bottom, last, self.exposure(steps), self.scale)
        if self.hierarchy.shared_exposure:
            # A cause of one sex has the events of its only child, over both sexes' exposure.
            same, exposure = self.hierarchy.canonical, self.exposure(steps)
            share = ratio(exposure[:, same], exposure, 1.0)
            diluted = self.scale.forward(self.scale.inverse(centre[:, same]) * share)
            centre = np.where(same[:, None] == np.arange(len(same))[:, None], centre, diluted)
        if self.regressors:
            values = self.regressors.applied(
                self.scale.inverse(centre), self.exposure(steps), steps
            )
            centre = self.scale.forward(values)
        return centre

    def values(self, steps: slice) -> Floats:
        """The base rates or counts, within the measure's range. By default, up to the horizon."""
        steps = slice(steps.start, steps.stop or self.options.horizon)
        return bounded(self.scale.inverse(self.centre(steps)), self.options)

    def exposure(self, steps: slice) -> Floats:
        """Of every node, horizons by nodes by 1; ones for a count."""
        if self.populations is None:
            return np.ones(_layers(self.fits.mean, steps).shape)
        return add_exposure(self.hierarchy, _layers(self.populations, steps))

    def problem(self, steps: slice) -> ReconciliationProblem:
        steps = slice(steps.start, steps.stop or self.options.horizon)
        values, exposure = self.values(steps), self.exposure(steps)
        sigma = self.scale.slope(values) * exposure * _layers(self._errors[0], steps)
        fixed = find_fixed(self.hierarchy, self.options.fixed)
        return ReconciliationProblem(
            evidence=self._evidence,
            options=self.options,
            base=values * exposure,
            exposure=exposure,
            sigma=sigma,
            fixed=fixed,
        )


def bounded(values: Floats, options: Options) -> Floats:
    """Rates or counts, moved in place into the measure's range."""
    if options.measure == "proportion":
        return np.clip(values, 0.0, 1.0, out=values)
    return np.maximum(values, 0.0, out=values) if options.nonnegative else values


def _layers(by_horizon: Floats, steps: slice) -> Floats:
    return by_horizon[:, steps].T.copy()[:, :, None]
