"""The scales on which series are modelled."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import expit, logit

from core.arrays import Floats
from core.data.aggregate import ratio


class Scale(ABC):
    name: str

    @abstractmethod
    def forward(self, values: Floats) -> Floats: ...

    @abstractmethod
    def inverse(self, modelled: Floats) -> Floats: ...

    @abstractmethod
    def slope(self, values: Floats) -> Floats:
        """How much the value changes for a unit on this scale."""

    @abstractmethod
    def around(self, values: Floats, deviations: Floats) -> Floats:
        """Paths (the last axis) that deviate from `values` on this scale, and average to them."""


class Identity(Scale):
    name = "none"

    def forward(self, values: Floats) -> Floats:
        return values

    def inverse(self, modelled: Floats) -> Floats:
        return modelled

    def slope(self, values: Floats) -> Floats:
        return np.ones(values.shape)

    def around(self, values: Floats, deviations: Floats) -> Floats:
        return values + deviations


class Log(Scale):
    name = "log"

    def forward(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(values)

    def inverse(self, modelled: Floats) -> Floats:
        # A runaway model must still give numbers that can be squared.
        return np.exp(np.minimum(modelled, 150.0))

    def slope(self, values: Floats) -> Floats:
        return np.abs(values)

    def around(self, values: Floats, deviations: Floats) -> Floats:
        factors = _factors(deviations)
        factors *= values / factors.mean(axis=-1, keepdims=True)
        return factors


class Logit(Scale):
    name = "logit"

    def forward(self, values: Floats) -> Floats:
        modelled: Floats = logit(values)
        return modelled

    def inverse(self, modelled: Floats) -> Floats:
        values: Floats = expit(modelled)
        return values

    def slope(self, values: Floats) -> Floats:
        return np.abs(values * (1 - values))

    def around(self, values: Floats, deviations: Floats) -> Floats:
        factors, hits = _factors(deviations), values
        for _ in range(3):
            paths = hits * factors / (hits * factors + 1 - values)
            mean = paths.mean(axis=-1, keepdims=True)
            hits = hits * ratio(values * (1 - mean), mean * (1 - values), 1.0)
        return paths


def _factors(deviations: Floats) -> Floats:
    """`exp(asinh(u))`: `exp(u)` to second order, but with tails that cannot swamp a sum."""
    factors = np.square(deviations)
    factors += 1.0
    np.sqrt(factors, out=factors)
    factors += deviations
    return np.maximum(factors, 1e-9, out=factors)


SCALES = {scale.name: scale for scale in (Identity(), Log(), Logit())}
