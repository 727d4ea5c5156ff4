"""Each heuristic of the default switched off in turn, over all the panels that it was chosen on.

    python -m benchmarks.ablation [NAME ...]       the scores without each, over those with it

A switch replaces values, which tests/switches.py lists. Those of the models are judged by their
points, and those of the intervals by the CRPS, from fewer origins. Last comes the left-out figure:
for each study, the switch that did best on all other panels, scored on that study alone.
"""

import argparse

import numpy as np
import pandas as pd

from benchmarks.harness import Json
from benchmarks.studies import Study, geometric_mean, groups
from core.arrays import Floats
from core.evaluate.scores import Scores
from core.pipeline.backtest import backtest
from tests.switches import OF_INTERVALS, OF_POINTS, SWITCHES, study_from, without


def _request(study: Study, metric: str) -> Json:
    request = study.request | {"methods": ["mint_shrink"]}
    if metric == "mafe":
        return request | {"intervals": {"method": "none"}}
    # The recorded studies have few origins as they are. Five is prime to every season.
    step = request.get("step", 1) * (1 if study.released else 5)
    return request | {"intervals": {"paths": 100}, "step": step}


def _by_level(scores: Scores, metric: str) -> Floats:
    values: Floats = scores.metrics[metric][0, 0]
    return values


def ablate(names: list[str], metric: str, studies: list[Study]) -> None:
    prepared = [study_from("backtest", _request(study, metric), study.file) for study in studies]

    def backtests(name: str | None) -> list[Scores]:
        return [backtest(without(name, study)).scores.summary() for study in prepared]

    whole, recorded = backtests(None), [study.name for study in studies if study.released]
    table = pd.DataFrame({"none": 1.0}, [study.name for study in studies])
    for name in names:
        results = backtests(name)
        table[name] = [
            geometric_mean(_by_level(off, metric) / _by_level(on, metric))
            for off, on in zip(results, whole, strict=True)
        ]
        ratios = table[name]
        line = (
            f"{name:16} {metric} {geometric_mean(ratios.tolist()):.3f}, from {ratios.min():.2f} to "
            f"{ratios.max():.2f}; {geometric_mean(ratios[recorded].tolist()):.3f} on the recorded "
            f"studies; {(ratios != 1).sum()} of {len(studies)} panels change"
        )
        if metric == "crps":
            line += f"; {_covered(results)}, in place of {_covered(whole)}"
        print(line, flush=True)
    if metric == "mafe":
        logs = table.map(np.log)
        left_out = [table.loc[it, logs.drop(it).mean().idxmin()] for it in table.index]
        print(f"the best switch on the other panels gives {geometric_mean(left_out):.3f}")


def _covered(results: list[Scores]) -> str:
    covered = [scores.covered[0, 0, :, 0] for scores in results]
    total, bottom = np.mean([by_level[[0, -1]] for by_level in covered], axis=0)
    inside = np.mean(np.abs(np.concatenate(covered) - 0.8) <= 0.1)
    return f"totals {total:.0%}, bottoms {bottom:.0%}, and {inside:.0%} of levels in 70-90%"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", choices=[[], *SWITCHES], help="by default all")
    names = parser.parse_args().names or list(SWITCHES)
    with groups() as grouped:
        for metric, switches in (("mafe", OF_POINTS), ("crps", OF_INTERVALS)):
            if chosen := [name for name in names if name in switches]:
                ablate(chosen, metric, grouped["recorded"] + grouped["earlier"])


if __name__ == "__main__":
    main()
