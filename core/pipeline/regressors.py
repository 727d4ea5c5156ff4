"""What regressors add to a job's time and memory."""

from core.models.regressors.basis import size_of
from core.models.regressors.noise import LONG
from core.models.regressors.pooling import SPREADS
from core.study.study import Study

# The most columns of a trend and seasons, and about how many candidates of the noise are tried.
_CALENDAR, _TRIED = 20, 40


class RegressorCost:
    """All is 0 without regressors."""

    def __init__(self, study: Study) -> None:
        panel, self._options, self._terms = study.panel, study.options, study.regressors
        hierarchy, priors = panel.hierarchy, study.options.priors.regressors
        self._periods, self._nodes = panel.timeline.length, hierarchy.size if self._terms else 0
        self._size = sum(size_of(term, self._periods, priors) for term in self._terms)
        self._links = hierarchy.links.nnz + 1 if self._terms else 0
        past = panel.regressors.past.columns if panel.regressors else {}
        self._rows = max((len(values) for values in past.values()), default=0)
        # Those that some future leaves to be forecast.
        self._forecast = [
            term
            for term in self._terms
            if not study.origins.actual_regressors
            and any(
                not it.regressors or term.column not in it.regressors.columns
                for it in study.futures
            )
        ]

    def seconds(self, periods: int) -> float:
        """Of estimating the effects at one origin."""
        calendar = 2 if self._options.model.season_length == 1 else _CALENDAR
        width = calendar + self._size * (2 if self._rows > 1 else 1)

        def candidate(columns: int) -> float:
            return (
                2e-6 + periods * (3e-8 + 2e-9 * columns + 5e-11 * columns**2) + 3e-10 * columns**3
            )

        filtering = 3 * candidate(width) + _TRIED * candidate(
            3 if periods > LONG * width else width
        )
        pooling = 2 * (SPREADS * len(self._terms) + 5) * (2e-6 + 6e-8 * self._size**2)
        return self._links * (filtering + pooling) + (0.02 if self._terms else 0.0)

    def horizon_seconds(self, periods: int, paths: int) -> float:
        """Of one horizon's paths, with its share of forecasting the regressors."""
        horizon, priors = self._options.horizon, self._options.priors.regressors
        each_path = self._nodes * (3e-8 + 1e-9 * self._size)
        for term in self._forecast:
            size = size_of(term, self._periods, priors)
            each_path += self._nodes * 2e-9 * size + self._rows * 2e-9 * size * (1 + term.lags)
            each_path += self._rows * 4e-10 * horizon * (1 + term.lags)
        courses = len(self._forecast) * self._rows * (1e-3 + 1e-7 * _TRIED * periods)
        return paths * each_path + courses / horizon

    @property
    def stored(self) -> int:
        """The values that one origin's effects take."""
        return 3 * self._nodes * self._size * (self._size + 1)

    @property
    def values(self) -> int:
        """In memory at once: while effects are pooled, or in the terms of the past or the paths."""
        lags = max((term.lags for term in self._forecast), default=-1)
        paths = min(self._options.intervals.paths, 1024) * (lags + 1)
        periods = self._periods + self._options.horizon + self._options.model.reach
        terms = (4 * self._nodes if self._rows > 1 else 1) * periods + self._rows * paths
        compared = sum(len(term.at) for term in self._terms) * self._nodes
        pooling = 10 * self._links * self._size**2
        return (
            pooling
            + (terms + compared) * self._size
            + compared * 2 * len(self._options.intervals.coverage)
        )
