"""Time's hierarchy: the periods in runs of a quarter or a year, and a series summed over them."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.timeline import Timeline, period_of
from core.models.series import Series
from core.options import TimeSpan


@dataclass(frozen=True)
class Runs:
    """Runs of periods, each one `span` long, counted both ways from the origin.

    So the last past run holds the latest data, in whichever month they end. A year of weeks has 52
    or 53 of them. The oldest periods are left out if they make no whole run.
    """

    span: TimeSpan
    periods: Timeline
    """Up to the origin."""
    horizon: int

    @cached_property
    def length(self) -> float:
        """In periods, on average."""
        return self.periods.periods_a_year / Timeline(self.span, 0, 0).periods_a_year

    @cached_property
    def timeline(self) -> Timeline:
        """Of the past runs. They are no calendar's, so it has only their frequency and number."""
        start = period_of(date(2000, 1, 1), self.span)
        return Timeline(self.span, start, int((self.periods.length + 0.5) / self.length))

    @cached_property
    def past(self) -> Ints:
        """The position at which each past run starts, and then the origin's."""
        return self.periods.length - self._edges(self.timeline.length)[::-1]

    @cached_property
    def ahead(self) -> Ints:
        """Likewise the horizons: of the runs that cover `horizon`, and of one more."""
        return self._edges(int(np.ceil((self.horizon - 0.5) / self.length)) + 1)

    def past_sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.past[:-1], axis=-1)

    def past_shares(self, cells: Bools) -> Floats:
        return self.past_sums(cells.astype(np.float64)) / np.diff(self.past)

    def means_ahead(self, values: Floats) -> Floats:
        sums: Floats = np.add.reduceat(values[..., : self.ahead[-1]], self.ahead[:-1], axis=-1)
        return sums / np.diff(self.ahead)

    def _edges(self, count: int) -> Ints:
        edges: Ints = np.rint(np.arange(count + 1) * self.length).astype(np.int64)
        return edges


def periods_in_rate(series: Series, runs: Runs) -> float:
    """A run's rate over that of its periods.

    A population is averaged, as in annual data, since a long-run prior knows a year's rates.
    Trials and person-years are summed, and the rate keeps its unit.
    """
    return runs.length if series.scale.name == "log" and not series.model.person_years else 1.0


def summed(series: Series, runs: Runs) -> Series:
    """By run. One that has a few masked periods takes their stand-ins."""
    history, unit = series.history, periods_in_rate(series, runs)
    started = np.logical_or.accumulate((series.all_exposure > 0) & ~series.all_masked, axis=1)
    masked = runs.past_shares(series.all_masked) > series.priors.temporal.most_masked
    model = replace(series.model, season_length=_season(series.model.season_length, runs))
    return replace(
        series,
        history=replace(
            history,
            timeline=runs.timeline,
            events=runs.past_sums(history.events),
            exposure=runs.past_sums(history.exposure) / unit,
        ),
        all_events=runs.past_sums(series.all_events),
        all_exposure=runs.past_sums(series.all_exposure) / unit,
        # The run in which a series starts has only some of the seasons.
        all_masked=masked | ~started[:, runs.past[:-1]],
        all_breaks=runs.past_shares(series.all_breaks) > 0,
        model=model,
        horizon=max(len(runs.ahead) - 1, model.reach),
        described=False,
    )


def _season(periods: int, runs: Runs) -> int:
    """In runs, of a model whose season is so many `periods`. It may have none, or a longer one."""
    return 1 if periods == 1 else max(runs.timeline.season_length, round(periods / runs.length))
