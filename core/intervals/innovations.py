"""Where the paths of a forecast get their innovations."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Protocol

import numpy as np
from scipy.special import chdtri, ndtri

from core.arrays import Floats, Ints
from core.data.aggregate import ratio
from core.intervals import draws
from core.intervals.blocks import Batch, batches
from core.intervals.draws import Streams
from core.intervals.own_trends import add_own_errors, has_own_trend
from core.models.fits import Fits
from core.models.targets import Target
from core.reconcile.base import Base
from core.reconcile.correlation import shared_periods


class Innovations(Protocol):
    @property
    def batch(self) -> Batch: ...

    @property
    def streams(self) -> Streams:
        """For each node, the stream of its own draws."""

    def deviations(self, target: Target, steps: slice) -> Floats:
        """From the base forecasts, on the modelling scale: horizons by series by paths."""


def _fits(base: Base, target: Target) -> Fits:
    fits = base.fits if target == "rate" else base.exposure_fits
    assert fits is not None
    return fits


def _in_season(deviations: Floats, fits: Fits, steps: slice) -> Floats:
    return deviations if fits.width is None else deviations * fits.width[:, steps].T[:, :, None]


@dataclass(frozen=True)
class JointInnovations:
    """Whole periods of residuals, the same period for every series, so correlation is kept."""

    base: Base
    batch: Batch
    residuals: dict[Target, tuple[Floats, Floats]]
    """Of unit variance: whole, and their lasting part."""

    @classmethod
    def of(cls, base: Base, paths: int) -> list["JointInnovations"]:
        """One for each batch."""
        targets: list[Target] = ["rate", "exposure"] if base.exposure_fits else ["rate"]
        fits = {target: _fits(base, target) for target in targets}
        # The periods that both targets have, and at least two.
        shared = np.logical_and.reduce([shared_periods(it.residuals) for it in fits.values()])
        shared[-2:] |= shared.sum() < 2
        lasts = base.options.priors.paths.lasting_errors
        residuals = {
            target: (
                _unit_innovations(own.residuals[:, shared]),
                _unit_innovations((own.lasting_residuals if lasts else own.residuals)[:, shared]),
            )
            for target, own in fits.items()
        }
        return [cls(base, batch, residuals) for batch in batches(base.hierarchy.size, paths)]

    @property
    def streams(self) -> Streams:
        return draws.branch(draws.node_streams(self.base.hierarchy), *self._purpose)

    def deviations(self, target: Target, steps: slice) -> Floats:
        fits, span = _fits(self.base, target), self.residuals["rate"][0].shape[1]
        periods, t_scale = _draws(self._purpose, self.batch, span, steps.stop)
        options, hierarchy, drift = self.base.options, self.base.hierarchy, fits.drift_error
        share = options.priors.paths.own_trend * (
            (target, options.model.family) == ("rate", "auto")
        )
        if share:
            drift = drift * np.where(has_own_trend(hierarchy), np.sqrt(1 - share), 1.0)[:, None]
        deviations = draws.resampled_deviations(
            fits.impulse_response,
            drift if fits.width is None else drift / fits.width,
            *self.residuals[target],
            periods[draws.DRIFT_TERMS :],
            periods[: draws.DRIFT_TERMS],
            t_scale,
            steps.start,
            steps.stop,
        )
        deviations = _in_season(deviations, fits, steps)
        if share:
            errors = fits.drift_error[:, steps]
            add_own_errors(deviations, errors, share, t_scale, hierarchy, self._purpose)
        return deviations

    @property
    def _purpose(self) -> tuple[int, ...]:
        purpose = self.base.options.seed, self.base.history.origin
        return (*purpose, self.batch.first) if self.batch.first else purpose


@lru_cache(maxsize=1)
def _draws(purpose: tuple[int, ...], batch: Batch, span: int, horizon: int) -> tuple[Ints, Floats]:
    """Each step uses every period equally often, which takes noise out of the quantiles."""
    rows, paths = horizon + draws.DRIFT_TERMS + 1, batch.size
    common = draws.branch(np.zeros(1, np.uint64), "periods", *purpose)
    uniform = draws.uniforms(common, rows * (paths + 1)).reshape(rows, -1)
    strata = (np.argsort(uniform[:, 1:], axis=1) + uniform[:, :1]) / paths
    # The variance is itself an estimate, which makes a short history's errors t-distributed.
    # The batches' quantiles of it lie between each other's.
    freedom, within = max(span - 1, 4), (batch.first + batch.stop) / 2 / batch.paths
    t_scale = np.sqrt(freedom / chdtri(freedom, (np.floor(strata[0] * paths) + within) / paths))
    return np.minimum(strata[1:] * span, span - 1).astype(np.int64), t_scale


def _unit_innovations(residuals: Floats) -> Floats:
    """Rows of mean 0 and variance 1. Where a series has no residual, it repeats its others."""
    innovations, span = residuals.copy(), residuals.shape[1]
    for row in np.flatnonzero(np.isnan(innovations).any(axis=1)):
        holes = np.isnan(innovations[row])
        own = innovations[row, ~holes]
        if len(own) > 1:
            innovations[row, holes] = np.resize(own[::-1], holes.sum())[::-1]
        else:
            innovations[row] = 0.0
    size = np.abs(innovations).max(axis=1)
    innovations -= innovations.mean(axis=1, keepdims=True)
    # Residuals that are all alike still have a size, so they get a normal shape.
    innovations[innovations.std(axis=1) <= 1e-9 * size] = ndtri((np.arange(span) + 0.5) / span)
    return ratio(innovations, innovations.std(axis=1, keepdims=True))


@dataclass(frozen=True)
class GaussianInnovations:
    """Independent across series, with the coefficients taken as known."""

    base: Base
    paths: int
    replicate: int

    @property
    def batch(self) -> Batch:
        return Batch(0, self.paths, self.paths)

    @cached_property
    def streams(self) -> Streams:
        base = self.base
        purpose = base.options.seed, base.history.origin, self.replicate
        return draws.branch(draws.node_streams(base.hierarchy), *purpose)

    def deviations(self, target: Target, steps: slice) -> Floats:
        streams = self.streams
        if target == "exposure":
            streams = streams[self.base.hierarchy.population_level.nodes]
        deviations = draws.gaussian_deviations(
            (fits := _fits(self.base, target)).impulse_response,
            draws.branch(streams, "paths", target),
            _normal_quantiles(),
            steps.start,
            steps.stop,
            self.paths,
        )
        return _in_season(deviations, fits, steps)


@cache
def _normal_quantiles(cells: int = 2**13) -> Floats:
    quantiles: Floats = ndtri(np.linspace(0, 1, cells + 1).clip(0.1 / cells, 1 - 0.1 / cells))
    return quantiles
