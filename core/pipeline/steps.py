"""What the shards of a forecast or a backtest do."""

import json
from dataclasses import replace
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.data.gaps import gap_notices
from core.data.history import History
from core.errors import Notice
from core.evaluate import diagnostics
from core.evaluate import scores as accuracy
from core.intervals import calibration
from core.intervals import simulate as forecast
from core.intervals import validation as rehearsal
from core.intervals.simulate import Outlook
from core.models.fits import Fits
from core.options import Method
from core.pipeline.plan import Origin, Plan
from core.reconcile.base import Base, fit_rows
from schemas import outcomes
from schemas.options import unit
from schemas.results import StoredBacktest, StoredForecast, StoredPaths
from worker.stages.batches import Fetch, Output, Reader, Task


class Run:
    """One shard's view of its job: the plan, and what the earlier stages stored."""

    def __init__(self, plan: Plan, fetch: Fetch) -> None:
        self._plan, self._job, self._panel = plan, plan.job, plan.job.panel
        self._options = plan.options
        self._fitted = Reader(plan.fit, fetch)
        self._rehearsed = Reader(plan.rehearse, fetch)
        self._simulated = Reader(plan.simulate, fetch)
        self._rehearsals: dict[int, Floats] = {}

    def fit(self, task: Task) -> Output:
        origin, target = task.key
        rows = slice(task.part.start, task.part.stop)
        fits = fit_rows(self._history(origin.end), self._plan.options_at(origin), target, rows)
        # Only the merge reads summaries, and only the last window's. As bytes, no one else pays.
        shown = origin == Origin(max(self._plan.windows))
        summaries = json.dumps(fits.summaries if shown else []).encode()
        described = np.frombuffer(summaries, np.uint8)
        return vars(fits) | {"lasting": fits.lasting_residuals, "summaries": described}

    def rehearse(self, task: Task) -> Output:
        return {"fit": rehearsal.rehearse(self._base(task.key), self._panel)}

    def simulate(self, task: Task) -> Output:
        end, what = task.key
        base, actual = self._window(end), self._actual(end)
        if what == "replicates":
            return vars(forecast.replicates(base, task.part, self._plan.windows[end], actual))
        if self._options.intervals.method == "joint":
            return vars(forecast.joint(base, task.part, self._factors(end), actual))
        return vars(forecast.points(base, task.part))

    def forecast_result(self) -> tuple[StoredForecast, StoredPaths | None]:
        options, hierarchy, timeline = self._options, self._panel.hierarchy, self._panel.timeline
        base, outlook = (
            self._window(timeline.length, described=True),
            self._outlook(timeline.length),
        )
        result = outcomes.forecast_result(
            self._job,
            hierarchy,
            timeline.ahead(options.horizon).labels,
            outlook,
            base.values(slice(None))[:, :, 0].T,
            [
                *self._notices(base),
                *diagnostics.outlook_notices(hierarchy, options, outlook),
            ],
        )
        result = replace(
            result,
            models=diagnostics.describe_models(base),
            calibration=[
                {"method": method, "level": level.name, "factors": by_horizon}
                for method, factors in self._factors(timeline.length).items()
                if method in options.methods
                for level, by_horizon in zip(hierarchy.levels, factors.T.tolist(), strict=True)
            ],
            history_periods=timeline.labels,
            history=unit(self._job.settings) * self._observed,
        )
        kept = outcomes.kept_paths(self._job, outlook) if options.intervals.keep_paths else None
        return result, kept

    def backtest_result(self) -> StoredBacktest:
        ends, season = list(self._plan.windows), self._options.model.season_length
        windows = (
            accuracy.Window(
                self._outlook(end),
                self._observed[:, end : end + len(steps)],
                accuracy.naive_error(self._observed[:, :end], season),
            )
            for end, steps in self._plan.windows.items()
        )
        scores = accuracy.score(self._panel.hierarchy, self._options, windows)
        origins = [self._panel.timeline.label(end - 1) for end in ends]
        notices = self._notices(self._window(ends[-1], described=True))
        return outcomes.backtest_result(self._job, origins, scores, notices)

    def _notices(self, base: Base) -> list[Notice]:
        whole = self._whole
        exposure = whole.exposure[whole.hierarchy.bottom_nodes]
        return gap_notices(self._panel, whole.estimated, exposure) + diagnostics.model_notices(base)

    @cached_property
    def _whole(self) -> History:
        return History.of(self._panel, self._options)

    @cached_property
    def _observed(self) -> Floats:
        return accuracy.observed(self._whole)

    def _history(self, end: int) -> History:
        if end == self._panel.timeline.length:
            return self._whole
        return History.of(self._panel.head(end), self._options)

    def _actual(self, end: int) -> Floats | None:
        return self._observed[:, end:] if self._job.kind == "backtest" else None

    def _base(self, origin: Origin, described: bool = False) -> Base:
        def load(part: Output) -> Fits:
            summaries = part.pop("summaries").tobytes() if described else b"[]"
            # Kernels would be compiled anew for arrays that are read-only.
            arrays = {name: np.array(part[name]) for name in part.keys() - {"summaries"}}
            return Fits(summaries=json.loads(summaries), **arrays)

        fits = [
            Fits.join([load(part) for _, part in self._fitted.parts((origin, target))])
            for target in self._plan.targets
        ]
        exposure_fits = fits[1] if len(fits) > 1 else None
        return Base(self._history(origin.end), self._options, fits[0], exposure_fits)

    def _window(self, end: int, described: bool = False) -> Base:
        base, panel = self._base(Origin(end), described), self._panel
        if base.exposure_fits or self._whole.populations is None:
            return base
        if panel.future_exposure is not None:
            return replace(
                base, given_exposure=panel.hierarchy.per_population(panel.future_exposure)
            )
        return replace(base, given_exposure=self._whole.populations[:, end:])

    def _factors(self, end: int) -> dict[Method, Floats]:
        for origin in self._plan.rehearsals(end):
            if origin.end not in self._rehearsals:
                self._rehearsals[origin.end] = next(self._rehearsed.parts(origin))[1]["fit"]
        return calibration.factors(self._panel.hierarchy, end, self._options, self._rehearsals)

    def _outlook(self, end: int) -> Outlook:
        options = self._options
        outlook = Outlook.join(
            [Outlook(**part) for _, part in self._simulated.parts((end, "steps"))]
        )
        if groups := list(self._simulated.parts((end, "replicates"))):
            parts, sizes = [Outlook(**part) for _, part in groups], [len(at) for at, _ in groups]
            averaged = Outlook.average(parts, sizes, options.intervals.keep_paths)
            outlook = replace(
                averaged, point=outlook.point, exposure=outlook.exposure, clipped=outlook.clipped
            )
        return outlook if options.paper else outlook.around_points()
