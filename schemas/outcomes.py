"""From what `core` computed to the results that are stored."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from importlib.metadata import version

import numpy as np

from core.arrays import Floats
from core.data.hierarchy import Hierarchy
from core.errors import Notice, RatecastError
from core.evaluate.scores import Scores
from core.intervals.simulate import Outlook
from schemas.inputs import JobInput, PanelInput
from schemas.options import unit
from schemas.results import Json, StoredBacktest, StoredForecast, StoredPaths


def forecast_result(
    job: JobInput,
    hierarchy: Hierarchy,
    periods: list[str],
    outlook: Outlook,
    base: Floats,
    notices: Iterable[Notice],
) -> StoredForecast:
    settings, per = job.settings, unit(job.settings)
    point, exposure = outlook.point.mT, outlook.exposure[0].T
    lower, upper = (per * each.transpose(0, 2, 3, 1) for each in (outlook.lower, outlook.upper))
    if not all(np.isfinite(each).all() for each in (per * point, point * exposure, lower, upper)):
        raise RatecastError(
            "numerical_failure",
            "Some forecasts are too large to be numbers. Shorten the horizon, or rescale the data.",
        )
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


def kept_paths(job: PanelInput, outlook: Outlook) -> StoredPaths:
    settings = job.settings
    return StoredPaths(
        job.panel.hierarchy,
        list(settings.methods),
        unit(settings) * outlook.kept.transpose(0, 2, 3, 1),
        None if settings.measure == "count" else outlook.kept_exposure[0].transpose(1, 2, 0),
    )


def backtest_result(
    job: PanelInput, origins: list[str], scores: Scores, notices: Iterable[Notice]
) -> StoredBacktest:
    levels = [level.name for level in job.panel.hierarchy.levels]
    summary = [
        {name: value for name, value in row.items() if name != "h"}
        for row in _rows(job, levels, scores.summary())
    ]
    rows = list(_rows(job, levels, scores))
    notices = list(notices)
    if not scores.n.all():
        detail = "Some levels and horizons have no score, because all their cells are estimates."
        notices.append(Notice("scores_missing", detail))
    if any("mase" not in row for row in rows):
        detail = "Some scores have no `mase`, because none of their series changed in training."
        notices.append(Notice("mase_undefined", detail))
    ranking = list(_ranking(levels, summary))
    return StoredBacktest(
        "backtest", levels, origins, rows, summary, ranking, **_common(job, notices)
    )


def _common(job: JobInput, notices: Iterable[Notice]) -> Json:
    return {
        "warnings": [asdict(notice) for notice in (*job.warnings, *notices)],
        "settings": job.settings.model_dump(mode="json"),
        "provenance": {"version": version("ratecast"), "input_sha256": job.sha256},
    }


def _rows(job: PanelInput, levels: list[str], scores: Scores) -> Iterator[Json]:
    settings, per = job.settings, unit(job.settings)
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


def _ranking(levels: list[str], summary: list[Json]) -> Iterator[Json]:
    for level in levels:
        losses: dict[str, dict[str, float]] = {}
        for row in (row for row in summary if row["level"] == level):
            metrics = {name: abs(value) for name, value in row.items() if isinstance(value, float)}
            for interval in row["intervals"]:
                metrics[f"interval_score_{interval['coverage']:g}"] = interval["score"]
            for name, loss in metrics.items():
                losses.setdefault(name, {})[row["method"]] = loss
        for metric, by_method in losses.items():
            best_first = sorted(by_method, key=by_method.__getitem__)
            yield {"level": level, "metric": metric, "methods": best_first}
