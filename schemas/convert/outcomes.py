"""From what `core` computed to the results that are stored."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from functools import partial
from importlib.metadata import version

import numpy as np

from core.data.hierarchy import Hierarchy
from core.data.history import History
from core.data.timeline import period_label
from core.errors import Notice, RatecastError
from core.evaluate.scores import Scores
from core.messages import worded
from core.pipeline.backtest import Backtest
from core.pipeline.forecast import Forecast, Reconciled
from core.study.draft import unit
from schemas.inputs import JobInput, PanelInput, ReconciliationInput
from schemas.results import Json, StoredBacktest, StoredForecast, StoredPaths

Stored = tuple[StoredForecast | StoredBacktest, StoredPaths | None]
"""A job's result, and the paths that it kept."""


def of_forecast(job: PanelInput, found: Forecast) -> Stored:
    panel, settings, history = job.panel, job.settings, found.history
    past, per = history.timeline.length, unit(vars(job.settings))
    result = replace(
        _forecasts(job, panel.hierarchy, found.ahead.labels, found),
        models=found.models,
        calibration=[
            {"method": method, "level": level.name, "factors": by_horizon}
            for method, factors in found.factors.items()
            if method in settings.methods
            for level, by_horizon in zip(panel.hierarchy.levels, factors.T.tolist(), strict=True)
        ],
        dates=found.ahead.dates,
        history_periods=history.timeline.labels,
        history_dates=history.timeline.dates,
        history=per * found.observed[:, :past],
        history_events=history.actual_events,
        history_exposure=None if settings.measure == "count" else history.exposure,
        observed=per * found.observed[:, past:] if job.kind == "excess" else None,
        indicators=found.indicators,
        **_past(history),
    )
    return result, _kept_paths(job, found) if settings.intervals.keep_paths else None


def of_reconciliation(job: ReconciliationInput, found: Reconciled) -> Stored:
    given, periods = job.given, job.settings.periods
    return _forecasts(job, given.hierarchy, periods, found), None


def of_backtest(job: PanelInput, found: Backtest) -> Stored:
    levels = [level.name for level in job.panel.hierarchy.levels]
    result = StoredBacktest(
        kind=job.kind,
        levels=levels,
        origins=found.origins,
        scores=list(_rows(job, levels, found.scores, unit(vars(job.settings)))),
        summary=list(_summary(job, levels, found.scores, unit(vars(job.settings)))),
        indicator_scores=[
            {"name": it.name} | row
            for it in found.indicators
            for row in _rows(job, it.levels, it.scores)
        ],
        indicator_summary=[
            {"name": it.name} | row
            for it in found.indicators
            for row in _summary(job, it.levels, it.scores)
        ],
        ranking=[asdict(ranked) for ranked in found.ranking],
        **_common(job, found.warnings),
    )
    return result, None


def _forecasts(
    job: JobInput,
    hierarchy: Hierarchy,
    periods: list[str],
    found: Reconciled,
) -> StoredForecast:
    settings, per = job.settings, unit(vars(job.settings))
    forecasts, base, notices = found.values, found.base, found.warnings
    point, exposure = forecasts.point.mT, found.exposure.T
    lower, upper = (per * each.transpose(0, 2, 3, 1) for each in (forecasts.lower, forecasts.upper))
    if not all(np.isfinite(each).all() for each in (per * point, point * exposure, lower, upper)):
        raise RatecastError(worded("numerical_failure.overflow"))
    return StoredForecast(
        kind=job.kind,
        hierarchy=hierarchy,
        periods=periods,
        methods=list(settings.methods),
        coverage=settings.intervals.coverage[: lower.shape[2]],
        point=per * point,
        lower=lower,
        upper=upper,
        events=point * exposure,
        exposure=None if settings.measure == "count" else exposure,
        base=per * base,
        **_common(job, notices),
    )


def _kept_paths(job: PanelInput, found: Forecast) -> StoredPaths:
    settings = job.settings
    return StoredPaths(
        job.panel.hierarchy,
        list(settings.methods),
        job.study.per * found.reduced["value.kept"].transpose(0, 2, 3, 1),
        None
        if settings.measure == "count"
        else found.reduced["exposure.kept"][0].transpose(1, 2, 0),
    )


def _common(job: JobInput, notices: Iterable[Notice]) -> Json:
    return {
        "warnings": [notice.as_json() for notice in (*job.warnings, *notices)],
        "settings": job.settings.model_dump(mode="json"),
        "provenance": {"version": version("ratecast"), "input_sha256": job.sha256},
    }


def _past(history: History) -> Json:
    label = partial(period_label, history.timeline.frequency)
    return {
        "shocks": [
            {
                "first": label(it.first),
                "last": label(it.last),
                "key": it.key,
                "declared": it.declared,
            }
            for it in history.past.shocks
        ],
        "breaks": [{"period": label(it.period), "key": it.key} for it in history.past.breaks],
    }


def _summary(job: PanelInput, levels: list[str], scores: Scores, per: float = 1) -> Iterator[Json]:
    for row in _rows(job, levels, scores.summary(), per):
        yield {name: value for name, value in row.items() if name != "h"}


def _rows(job: PanelInput, levels: list[str], scores: Scores, per: float = 1) -> Iterator[Json]:
    settings = job.settings
    for method, level, step in np.argwhere(scores.n.mT > 0).tolist():
        cell = method, step, level
        row: Json = {"method": settings.methods[method], "level": levels[level], "h": step + 1}
        row["n"] = int(scores.n[cell])
        for name, values in scores.metrics.items():
            if math.isfinite(values[cell]):
                row[name] = float(values[cell]) * (1 if name == "mase" else per)
        row["intervals"] = [
            {"coverage": coverage, "score": per * score, "covered": covered}
            for coverage, score, covered in zip(
                settings.intervals.coverage,
                scores.interval_score[cell].tolist(),
                scores.covered[cell].tolist(),
                strict=False,
            )
        ]
        yield row
