"""Fitted models, in the one form that reconciliation and simulation need."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.arrays import Floats, Ints


@dataclass(frozen=True, kw_only=True)
class Fits:
    """A linear forecast for each series, on its modelling scale.

    With innovations `e` and `g` of unit variance, the value `h` periods ahead is

        mean[h] + width[h] Σ_j impulse_response[h - j] e[j] + drift_error[h] g

    `impulse_response[0]` is the one-step standard deviation. `residuals` (series by periods) are
    one-step errors, NaN where the model has none. `summaries` describe the models for people, and
    may be empty where no one reads them.
    `width` is 1, unless the errors are larger in some seasons than in others.

    A model that tells noise from signal also gives the `lasting` part of each residual, in any
    unit. Noise is each series' own while the signal is shared, so the two correlate differently.
    """

    mean: Floats
    impulse_response: Floats
    drift_error: Floats
    residuals: Floats
    summaries: list[dict[str, Any]]
    lasting: Floats | None = None
    width: Floats | None = None

    @classmethod
    def certain(cls, mean: Floats, periods: int) -> "Fits":
        """Forecasts that have no error."""
        summaries = [{"family": "constant"} for _ in mean]
        no_error, residuals = np.zeros(mean.shape), np.zeros((len(mean), periods))
        return cls(
            mean=mean,
            impulse_response=no_error,
            drift_error=no_error.copy(),
            residuals=residuals,
            summaries=summaries,
        )

    @classmethod
    def join(cls, parts: Sequence["Fits"]) -> "Fits":
        if len(parts) == 1:
            return parts[0]
        arrays = [part._arrays for part in parts]
        if any(part.width is not None for part in parts):
            arrays = [{"width": np.ones(each["mean"].shape)} | each for each in arrays]
        joined = {name: np.concatenate([each[name] for each in arrays]) for name in arrays[0]}
        summaries = [summary for part in parts for summary in part.summaries]
        return cls(summaries=summaries if len(summaries) == len(joined["mean"]) else [], **joined)

    @classmethod
    def merge(cls, parts: Sequence["Fits"], groups: Ints) -> "Fits":
        """From parts whose rows come group by group, to the order in which the rows had lain."""
        return cls.join(parts).take(np.argsort(np.argsort(groups, kind="stable")))

    @classmethod
    def one_by_one(cls, y: Floats, horizon: int, fit: Callable[[Floats], "Fits"]) -> "Fits":
        """Fit each row from its first value on. A row that `fit` fails on gets a NaN forecast."""
        parts = []
        for row in y:
            started = ~np.isnan(row)
            try:
                part = fit(row[started])
            except Exception:  # Libraries fail in many ways, and one series must not end a job.
                part = cls.certain(np.full((1, horizon), np.nan), started.sum())
            residuals = np.full((1, len(row)), np.nan)
            residuals[:, started] = part.residuals
            parts.append(replace(part, residuals=residuals))
        return cls.join(parts)

    @property
    def variance(self) -> Floats:
        """Of the forecast error, series by horizons."""
        of_innovations = np.cumsum(self.impulse_response**2, axis=1)
        if self.width is not None:
            of_innovations *= self.width**2
        return of_innovations + self.drift_error**2

    @property
    def lasting_residuals(self) -> Floats:
        return self.residuals if self.lasting is None else self.lasting

    def take(self, rows: Ints) -> "Fits":
        if np.array_equal(rows, np.arange(len(self.mean))):
            return self
        summaries = [self.summaries[row] for row in rows.tolist()] if self.summaries else []
        return Fits(
            summaries=summaries, **{name: each[rows] for name, each in self._arrays.items()}
        )

    @property
    def _arrays(self) -> dict[str, Floats]:
        arrays = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        return arrays | {"lasting": self.lasting_residuals}
