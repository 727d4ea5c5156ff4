"""The scales on which series are modelled."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import expit, logit

from core.arrays import Floats
from core.data.aggregate import ratio
from core.options import ModelOptions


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
    def around(self, values: Floats, departures: Floats) -> Floats:
        """Paths (the last axis) that depart from `values` on this scale, and average to them."""


class Identity(Scale):
    name = "none"

    def forward(self, values: Floats) -> Floats:
        return values

    def inverse(self, modelled: Floats) -> Floats:
        return modelled

    def slope(self, values: Floats) -> Floats:
        return np.ones(values.shape)

    def around(self, values: Floats, departures: Floats) -> Floats:
        return values + departures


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

    def around(self, values: Floats, departures: Floats) -> Floats:
        factors = _factors(departures)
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

    def around(self, values: Floats, departures: Floats) -> Floats:
        factors, hits = _factors(departures), values
        for _ in range(3):
            paths = hits * factors / (hits * factors + 1 - values)
            mean = paths.mean(axis=-1, keepdims=True)
            hits = hits * ratio(values * (1 - mean), mean * (1 - values), 1.0)
        return paths


def _factors(departures: Floats) -> Floats:
    """`exp(asinh(u))`: `exp(u)` to second order, but with tails that cannot swamp a sum."""
    factors = np.square(departures)
    factors += 1.0
    np.sqrt(factors, out=factors)
    factors += departures
    return np.maximum(factors, 1e-9, out=factors)


_SCALES = {scale.name: scale for scale in (Identity(), Log(), Logit())}


def scale_of(model: ModelOptions, measure: str) -> Scale:
    """The scale that `model` asks for, or the usual one for the measure."""
    if model.transform != "auto":
        return _SCALES[model.transform]
    if measure == "count" and model.family != "auto":
        return _SCALES["none"]
    return _SCALES["logit" if measure == "proportion" else "log"]
