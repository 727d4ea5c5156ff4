"""The default beside the pretrained forecaster amazon/chronos-2, on the panels of accuracy.py.

    python -m benchmarks.pretrained [PANEL ...] --peers PYTHON

Both forecast from a study's first, middle and last origin. Chronos-2 sees the log rates of the
total, and of a sample of a middle level and of the bottom; the default forecasts every series.
"""

import argparse
import sys
import time
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from benchmarks.harness import HERE, Json, add_peers_option, ask_peer
from benchmarks.studies import Study, geometric_mean, groups
from core.arrays import Floats, Ints
from core.data.aggregate import ratio
from core.pipeline.forecast import forecast
from tests.switches import study_from

QUANTILES = np.array([0.025, 0.1, 0.5, 0.9, 0.975])
SAMPLE = 40
RUNAWAY = 3


@dataclass(frozen=True)
class Window:
    """One origin. Arrays are the sampled series by horizons, and then by `QUANTILES`."""

    level: Ints
    actual: Floats
    ours: Floats
    seconds: float
    """For each series that was forecast."""
    question: Json
    padding: Floats
    """Half an event, as a rate. It gives a zero a log."""


def windows(panel: Study) -> list[Window]:
    study = study_from("backtest", panel.request | {"intervals": {"paths": 300}}, panel.file)
    hierarchy, ends, observed = study.panel.hierarchy, study.origins.ends, study.history().observed
    levels = [hierarchy.levels[at] for at in (0, len(hierarchy.levels) // 2, -1)]
    spread = (np.linspace(it.start, it.nodes.stop - 1, SAMPLE).round() for it in levels)
    nodes, found = np.unique(np.concatenate(list(spread))).astype(np.int64), []
    for end in sorted({ends[0], ends[len(ends) // 2], ends[-1]}):
        started = time.process_time()
        result = forecast(replace(study, panel=study.panel.head(end), inside=None))
        seconds = (time.process_time() - started) / hierarchy.size
        actual, history = observed[nodes, end : end + study.options.horizon], result.history
        values = result.values
        ours = np.concatenate(
            [values.lower[0, ..., ::-1], values.point[0, ..., None], values.upper[0]], -1
        )
        exposure = history.exposure[nodes]
        padding = ratio(np.array(history.event_size / 2), exposure, np.nan)
        logs = np.log(np.maximum(history.actual_values[nodes], 0) + padding)
        found.append(
            Window(
                level=hierarchy.level_of[nodes],
                actual=actual,
                ours=ours[: actual.shape[1], nodes].swapaxes(0, 1),
                seconds=seconds,
                question={"series": logs.tolist(), "horizon": actual.shape[1]},
                padding=padding[:, -1, None, None],
            )
        )
    return found


def scores(own: list[Window], answers: list[Json]) -> dict[str, float]:
    """Chronos-2's over the default's, as geometric means over the levels."""
    sums = np.zeros((2, 2, own[0].level.max() + 1))
    for window, answer in zip(own, answers, strict=True):
        # Its top quantile runs away on a series of mostly zeros, which would decide a whole level.
        most = np.fmax.reduce(window.question["series"], axis=1)[:, None, None] + np.log(RUNAWAY)
        theirs = np.maximum(np.exp(np.minimum(answer["quantiles"], most)) - window.padding, 0)
        errors = window.actual[..., None] - np.array([theirs, window.ours])
        errors[:, np.isnan(errors).any(axis=(0, 3))] = 0.0
        pinball = np.maximum(QUANTILES * errors, (QUANTILES - 1) * errors).mean(axis=3)
        losses = np.array([np.abs(errors[..., len(QUANTILES) // 2]), pinball]).sum(axis=3)
        np.add.at(sums, (..., window.level), losses)
    error, loss = (it[0, it[1] > 0] / it[1, it[1] > 0] for it in sums)
    seconds = sum(it["seconds"] for it in answers) / len(own[0].level)
    return {
        "error": geometric_mean(error),
        "quantile loss": geometric_mean(loss),
        "time for a series": seconds / sum(it.seconds for it in own),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panels", nargs="*", help="by default all")
    add_peers_option(parser)
    arguments = parser.parse_args()
    with groups() as grouped:
        every = (it for group in grouped.values() for it in group)
        own = {it.name: windows(it) for it in every if it.name in (arguments.panels or [it.name])}
    question = {
        "quantiles": QUANTILES,
        "windows": [window.question for each in own.values() for window in each],
    }
    answer = ask_peer([arguments.peers, str(HERE / "chronos_peer.py")], question)
    if isinstance(answer, str):
        sys.exit(f"Chronos-2 did not run: {answer}")
    answers = iter(answer["windows"])
    table = pd.DataFrame(
        {name: scores(each, [next(answers) for _ in each]) for name, each in own.items()}
    ).T
    table.loc["all"] = np.exp(np.log(table).mean())
    print(f"Chronos-2 over the default\n{table.round(2).to_string()}")


if __name__ == "__main__":
    main()
