"""The tables of a backtest."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict

import numpy as np

from core.evaluate.scores import POINT_METRICS, Scores
from core.pipeline.backtest import Backtest
from core.study.draft import unit
from core.tables.result import Result
from core.tables.table import Json, Records, plain

# Each table's name as a file, and the columns that come before the scores.
_TABLES = {
    "scores": ("scores", ("level", "method", "h", "n")),
    "summary": ("summary", ("level", "method", "n")),
    "indicator_scores": ("indicators", ("name", "level", "method", "h", "n")),
    "indicator_summary": ("indicator_summary", ("name", "level", "method", "n")),
    "ranking": (None, ()),
}


def backtest_result(found: Backtest, settings: Json) -> Result:
    def rows(levels: list[str], scores: Scores, per: float) -> dict[str, list[Json]]:
        summary = _rows(settings, levels, scores.summary(), per)
        return {
            "scores": list(_rows(settings, levels, scores, per)),
            "summary": [{name: it for name, it in row.items() if name != "h"} for row in summary],
        }

    tables = rows(found.levels, found.scores, unit(settings))
    for indicator in found.indicators:
        for name, own in rows(indicator.levels, indicator.scores, 1).items():
            tables.setdefault(f"indicator_{name}", []).extend(
                {"name": indicator.name} | it for it in own
            )
    tables["ranking"] = [*map(asdict, found.ranking)]
    warnings = [notice.as_json() for notice in found.warnings]
    return scores_result(tables, found.levels, found.origins, settings["methods"], warnings)


def scores_result(
    rows: Mapping[str, Sequence[Json]],
    levels: list[str],
    origins: list[str],
    methods: list[str],
    warnings: list[Json],
) -> Result:
    """Scores are errors over whole levels, and show no forecast, so none is withheld."""
    return Result(
        tables={
            name: Records(
                rows.get(name, []),
                {it: "int64" if it in ("h", "n") else "string" for it in first}
                | dict.fromkeys(POINT_METRICS, "float64"),
                rests_on=np.array(np.inf),
                file=file,
            )
            for name, (file, first) in _TABLES.items()
        },
        levels=levels,
        methods=methods,
        about={"origins": origins},
        warnings=warnings,
    )


def _rows(settings: Json, levels: list[str], scores: Scores, per: float) -> Iterator[Json]:
    for method, level, step in np.argwhere(scores.n.mT > 0).tolist():
        cell = method, step, level
        row: Json = {"method": settings["methods"][method], "level": levels[level], "h": step + 1}
        row["n"] = int(scores.n[cell])
        for name, values in scores.metrics.items():
            if math.isfinite(values[cell]):
                row[name] = float(values[cell]) * (1 if name == "mase" else per)
        row["intervals"] = [
            {"coverage": plain(coverage), "score": per * score, "covered": covered}
            for coverage, score, covered in zip(
                settings["intervals"]["coverage"],
                scores.interval_score[cell].tolist(),
                scores.covered[cell].tolist(),
                strict=False,
            )
        ]
        yield row
