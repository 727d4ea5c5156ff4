"""Each heuristic of the default switched off in turn, over all the panels that it was chosen on.

    python -m benchmarks.ablation [NAME ...]       the scores without each, over those with it
    python -m benchmarks.ablation --tests [NAME ...]   that a test fails without each

A switch is an edit to a copy of the sources. Those of the models are judged by their points, and
those of the intervals by the CRPS, from fewer origins. Last comes the left-out figure: for each
recorded study, the switch that did best on all other panels, scored on that study alone.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import HERE, Json, by_level, verdict
from benchmarks.released import started
from benchmarks.studies import Study, geometric_mean, groups, relative

_STRUCTURAL, _POOLING = "core/models/structural/tuning.py", "core/models/structural/pooling.py"
_COMBINATION, _CALIBRATION = "core/models/combination.py", "core/intervals/calibration/tuning.py"


@dataclass(frozen=True)
class Switch:
    file: str
    on: str
    off: str

    @property
    def metric(self) -> str:
        return "crps" if self.file.startswith("core/intervals") else "mafe"


SWITCHES = {
    "arima_member": Switch(_COMBINATION, "lengths >= MIN_PERIODS", "lengths < 0"),
    "apc_member": Switch(_COMBINATION, "= 2 / 3, 1 / 2", "= 0.0, 0.0"),
    "double_weight": Switch(_COMBINATION, "= 2 / 3, 1 / 2", "= 1 / 2, 1 / 2"),
    "fading_cohort": Switch("core/models/by_age/tuning.py", "65.0, 100.0", "200.0, 201.0"),
    "noisy_weight": Switch(_COMBINATION, "_NOISE = 0.04", "_NOISE = 1e9"),
    "age_smoothing": Switch(_COMBINATION, "(smooth - structural.mean)", "0"),
    "mix": Switch("core/models/targets.py", "and not options.paper", "and False"),
    "shared_bias": Switch("core/reconcile/base.py", "shared_bias=self._bias", "shared_bias=None"),
    "rough_parent": Switch(_POOLING, "_roughness(y)[child]", "np.inf"),
    "steady_child": Switch(_POOLING, "_travel(y, lag)[child]", "np.inf"),
    "rare_burst": Switch(_POOLING, "< series.lengths / 2", "< 0"),
    "jump": Switch(_STRUCTURAL, "JUMP = 4.0", "JUMP = 1e9"),
    "wild_level": Switch(_STRUCTURAL, "WILD_VARIANCE = 0.05", "WILD_VARIANCE = 1e9"),
    "seasonal_noise": Switch(_STRUCTURAL, "DEEPEST_TROUGH = 0.05", "DEEPEST_TROUGH = 1e3"),
    "closed_season": Switch(_STRUCTURAL, "CLOSED_EVENTS = 30", "CLOSED_EVENTS = 1e99"),
    "calibration": Switch(_CALIBRATION, "DEVIATION = 0.5", "DEVIATION = 0.05"),
    "total_factor": Switch(_CALIBRATION, "TOTAL = 1.3", "TOTAL = 1.0"),
    "count_noise": Switch("core/intervals/counts.py", "SMALL_COUNT = 30", "SMALL_COUNT = 0"),
    "lasting_errors": Switch("core/intervals/innovations.py", ".lasting_residuals", ".residuals"),
}


@contextmanager
def _without(switch: Switch | None) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        for name in ("core", "schemas", "worker", "service", "tests"):
            shutil.copytree(HERE.parent / name, Path(folder, name))
        if switch:
            source = Path(folder, switch.file)
            if source.read_text().count(switch.on) != 1:
                sys.exit(f"{switch.file} no longer has {switch.on!r} once")
            source.write_text(source.read_text().replace(switch.on, switch.off))
        yield Path(folder)


def _backtests(switch: Switch | None, metric: str, studies: list[Study]) -> list[Json]:
    with _without(switch) as root, started(root) as checkout:
        return [checkout.run("backtest", _request(it, metric), it.file) for it in studies]


def _request(study: Study, metric: str) -> Json:
    if metric == "mafe":
        return study.request | {"intervals": {"method": "none"}}
    # The recorded studies have few origins as they are. Five is prime to every season.
    step = study.request.get("step", 1) * (1 if study.released else 5)
    return study.request | {"intervals": {"paths": 100}, "step": step}


def scores(names: list[str]) -> None:
    with groups() as grouped:
        studies = grouped["recorded"] + grouped["earlier"]
        metrics = {SWITCHES[name].metric for name in names}
        whole = {metric: _backtests(None, metric, studies) for metric in metrics}
        table = pd.DataFrame({"none": 1.0}, [study.name for study in studies])
        for name in names:
            metric = SWITCHES[name].metric
            results = _backtests(SWITCHES[name], metric, studies)
            own = table[name] = [
                relative(*it, metric) for it in zip(results, whole[metric], strict=True)
            ]
            line = f"{name:16} {metric} {geometric_mean(own):.3f}, " + _range(
                own, len(grouped["recorded"])
            )
            if metric == "crps":
                before, after = (_covered(it) for it in (whole[metric], results))
                line += f"; {after}, in place of {before}"
            print(line, flush=True)
    if "mafe" in whole:
        logs = np.log(table[[it for it in table if it == "none" or SWITCHES[it].metric == "mafe"]])
        left_out = [
            table.loc[study.name, logs.drop(study.name).mean().idxmin()]
            * geometric_mean(
                np.divide(
                    by_level(ours, "mint_shrink", "mafe"),
                    [it["mafe"] for it in study.released.values()],
                )
            )
            for study, ours in zip(studies, whole["mafe"], strict=True)
            if study.released
        ]
        print(f"left out, the recorded studies' MAFE is {geometric_mean(left_out):.3f} of 1.0.0's")


def _range(ratios: list[float], recorded: int) -> str:
    first = geometric_mean(ratios[:recorded])
    return f"from {min(ratios):.2f} to {max(ratios):.2f}; {first:.3f} on the recorded studies"


def _covered(results: list[Json]) -> str:
    covered = [by_level(it, "mint_shrink", "covered") for it in results]
    total, bottom = np.mean([np.take(it, [0, -1]) for it in covered], axis=0)
    inside = np.mean(np.abs(np.concatenate(covered) - 0.8) <= 0.1)
    return f"totals {total:.0%}, bottoms {bottom:.0%}, and {inside:.0%} of levels in 70-90%"


def a_test_fails(name: str) -> bool:
    command = [sys.executable, "-m", "pytest", "tests/core/pipeline/test_heuristics.py", "-k", name]
    with _without(SWITCHES[name]) as root:
        failed = subprocess.run(command, cwd=root, capture_output=True).returncode == 1
    return verdict(failed, f"a test fails without {name}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", choices=[[], *SWITCHES], help="by default all")
    parser.add_argument("--tests", action="store_true")
    arguments = parser.parse_args()
    names = arguments.names or list(SWITCHES)
    if arguments.tests:
        sys.exit(not all([a_test_fails(name) for name in names]))  # noqa: C419 - run them all
    scores(names)


if __name__ == "__main__":
    main()
