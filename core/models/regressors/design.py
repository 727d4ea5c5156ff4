"""The regressors as they were known at one origin, and the terms that are made of them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from core.arrays import Bools, Floats
from core.data.gaps import interpolate
from core.data.regressors import Term, Values, compact, with_lead
from core.data.timeline import Timeline
from core.models.regressors import noise
from core.models.regressors.basis import Basis
from core.options import Options


@dataclass(frozen=True, eq=False)
class Design:
    """Arrays start with the bottom series, or with 1 where all have the same values."""

    terms: tuple[Term, ...]
    values: Values
    timeline: Timeline
    """Up to the origin. Later values are never read, unless they are asked for."""
    options: Options

    @cached_property
    def past(self) -> list[Floats]:
        """Of each regressor, with its lead and its gaps."""
        return [self.values.over(it.column, with_lead(self.timeline, it.lags)) for it in self.terms]

    @cached_property
    def filled(self) -> list[Floats]:
        pairs = zip(self.past, self.bases, strict=True)
        return [self.without_gaps(it, basis.lags, basis.knots.mean()) for it, basis in pairs]

    @cached_property
    def bases(self) -> list[Basis]:
        priors = self.options.priors.regressors
        return [Basis.of(*pair, priors) for pair in zip(self.terms, self.past, strict=True)]

    @cached_property
    def places(self) -> list[slice]:
        """Of each regressor's terms, among all."""
        ends = accumulate((basis.size for basis in self.bases), initial=0)
        return [slice(*pair) for pair in pairwise(ends)]

    @cached_property
    def columns(self) -> Floats:
        """Series by periods by terms."""
        pairs = zip(self.bases, self.filled, strict=True)
        return side_by_side([basis.lagged(basis.functions(it)) for basis, it in pairs])

    @cached_property
    def centre(self) -> Floats:
        """The terms' recent mean. Effects are measured from it, so that a history without them
        stays near today's level."""
        recent = max(self.options.model.reach, round(self.timeline.periods_a_year))
        return np.asarray(self.columns[:, -recent:].mean(axis=1, keepdims=True))

    @cached_property
    def known(self) -> Bools:
        """Series by periods: where most of what acts on the period was observed."""
        known = np.ones((1, self.timeline.length), np.bool_)
        for basis, values in zip(self.bases, self.past, strict=True):
            gaps = np.lib.stride_tricks.sliding_window_view(np.isnan(values), basis.lags + 1, 1)
            weights = np.abs(basis.spread[::-1]).sum(axis=1)
            known = known & (gaps @ weights < weights.sum() / 4)
        return known

    @cached_property
    def grid(self) -> noise.Grid:
        return noise.grid_of(self.timeline.length, self.options.priors.regressors)

    def effects(self, coefficients: Floats, columns: Floats) -> Floats:
        """On the log scale, bottom series by the periods of `columns`."""
        return np.asarray(((columns - self.centre) @ coefficients[:, :, None])[:, :, 0])

    def calendar(self, first: int, stop: int) -> Floats:
        """Periods by a level, a trend and the waves of the seasons. The data's first is 0."""
        time, length = np.arange(first, stop), self.timeline.length
        angles = 2 * np.pi * time[:, None] * self._frequencies
        # The fastest wave of an even season has no sine.
        sines = np.sin(angles[:, self._frequencies < 0.5])
        return np.column_stack([np.ones(len(time)), time / length - 1, np.cos(angles), sines])

    def without_gaps(self, values: Floats, lead: int, otherwise: float) -> Floats:
        """A gap follows the season and its neighbours, or in a law the value before it."""
        if not (gaps := np.isnan(values)).any():
            return values
        values, seasons = values.copy(), self.calendar(-lead, values.shape[1] - lead)
        seasons[:, 1] = 0.0
        for row in np.flatnonzero(gaps.any(axis=1)):
            own, seen = values[row], np.flatnonzero(~gaps[row])
            if not len(seen):
                own[:] = otherwise
            elif self.is_step(own[seen]):
                latest = np.searchsorted(seen, np.arange(len(own)), side="right") - 1
                own[:] = own[seen[np.maximum(latest, 0)]]
            else:
                # The ridge leaves out the waves that the values cannot show.
                gram = seasons[seen].T @ seasons[seen] + np.eye(seasons.shape[1])
                about = own[seen] - own[seen].mean()
                usual = seasons @ np.linalg.solve(gram, seasons[seen].T @ about)
                guess = usual + interpolate((own - usual)[None])[0]
                own[gaps[row]] = guess[gaps[row]].clip(own[seen].min(), own[seen].max())
        return compact(values)

    def is_step(self, values: Floats) -> bool:
        return bool(np.count_nonzero(np.diff(values)) <= self.options.priors.regressors.most_steps)

    @cached_property
    def _frequencies(self) -> Floats:
        """The model's season, and the year's where that is another."""
        length, year = self.timeline.length, self.timeline.periods_a_year
        season = self.options.model.season_within(length)
        cycles = [year if season == round(year) else season]
        if season != round(year) and self.options.model.season_length > 1 and length >= 2 * year:
            cycles.append(year)
        most = self.options.priors.regressors.harmonics
        waves = [
            np.arange(1, min(it // 2, 2 * most if it <= 24 else most) + 1) / it for it in cycles
        ]
        return np.unique(np.concatenate(waves).round(12))


def side_by_side(parts: list[Floats]) -> Floats:
    """Joined along the last axis, with as many rows as any has."""
    rows = max(map(len, parts))
    return np.concatenate([np.broadcast_to(it, (rows, *it.shape[1:])) for it in parts], axis=-1)
