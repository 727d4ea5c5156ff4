"""Whether regressors' effects are right, their intervals hold, and forecasts gain by them.

    python -m benchmarks.regressors [published] [coverage] [chicago] [paths]

A missed target gives exit status 1.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import Json, by_level, hardware, parse_trials, shared_file, verdict
from core.futures.future import Future
from core.pipeline.forecast import forecast
from tests.pipeline import run
from tests.regressors.panels import invented
from worker.stages import warm

SEATS = {"hierarchy": {"dimensions": [["seat"]], "shared_exposure": ["seat"]}, "horizon": 12}
CAUSES = {"hierarchy": {"dimensions": [["cause"]]}, "measure": "count", "horizon": 14}
TEMPERATURE = {"column": "temperature", "shape": "curve", "lags": 21}
CHICAGO = "data/chicago_deaths_temperature.csv"
_PANELS = 200
DESIGNS: dict[str, dict[str, Any]] = {
    "weather": {},
    "noise": {"regressor": "noise"},
    "a law": {"regressor": "law"},
    "a law, levels that wander": {"regressor": "law", "wander": 0.02},
    "a law, 40 years": {"regressor": "law", "frequency": "year", "periods": 40},
    "weather, 25 years": {"frequency": "year", "periods": 25, "wander": 0.02},
    "weather, weeks": {"frequency": "week", "periods": 260},
    "each region's weather": {"regressor": "local weather", "regions": 8},
    "a law in different years": {"regressor": "staggered law", "regions": 8},
    "each series' own noise, unlike effects": {"regressor": "own noise", "spread": 0.15},
    "two regions, unlike effects": {"regressor": "local weather", "regions": 2, "spread": 0.15},
    "each region's weather, by groups": {"regressor": "local weather", "groups": 3, "spread": 0.05},
    "regions by groups": {"regions": 4, "groups": 3, "spread": 0.05},
    "the same effect everywhere": {"regions": 8, "spread": 0.0},
    "two events a month": {"regions": 12, "events": 2, "spread": 0.05},
    "proportions": {"measure": "proportion"},
}


def published() -> Iterator[bool]:
    """The effects of the seat-belt law and of Chicago's temperature, beside R's."""
    reference = pd.read_csv(shared_file("reference/covariate_effects.csv"))
    law = {"regressors": [{"column": "law"}, {"column": "petrol_price"}]}
    seats = run("forecast", SEATS | law, shared_file("data/uk_seatbelts.csv"))["effects"][1:4]
    curve = {"regressors": [TEMPERATURE | {"at": [-15, 28.6], "reference": 23.3}]}
    deaths = run("forecast", CAUSES | curve, shared_file(CHICAGO))["effects"][0]
    ours = [(it["ratio"], 0) for it in seats] + [(deaths["ratio"], at) for at in (0, 1)]
    for (ratio, at), row in zip(ours, reference.itertuples(), strict=True):
        point, ends = ratio["point"][at], ratio["intervals"][-1]
        yield verdict(
            row.lower <= point <= row.upper,
            f"{row.what.split(';')[0].split(' (')[0]}: {point:.3f} ({ends['lower'][at]:.3f} to "
            f"{ends['upper'][at]:.3f}); R has {row.rr:.3f} ({row.lower:.3f} to {row.upper:.3f})",
        )


def coverage() -> Iterator[bool]:
    """Of the effects' 80% intervals, on simulated panels."""
    for name, design in DESIGNS.items():
        held, errors = [], []
        for seed in range(_PANELS):
            panel = invented(seed, **design)
            found, truth = panel.ratios(), np.exp(panel.truth)
            held.append((found.lower[:, 0, 0] <= truth) & (truth <= found.upper[:, 0, 0]))
            errors.append(np.log(found.point[:, 0] / truth))
        bottom = panel.panel.hierarchy.bottom_nodes
        top, below = np.mean(held, axis=0)[0], np.array(held)[:, bottom].mean()
        yield verdict(
            min(top, below) >= 0.72 and max(top, below) <= 0.88,
            f"{name}: {top:.0%} at the top and {below:.0%} at the bottom; the total's effect of "
            f"-0.15 errs by {np.mean(errors, axis=0)[0]:+.3f} ± {np.std(errors, axis=0)[0]:.3f}",
        )


def chicago() -> Iterator[bool]:
    """The CRPS of two weeks ahead, from an origin every 45 days of the last four years."""
    table = pd.read_csv(shared_file(CHICAGO))
    day = table["period"].astype("category").cat.codes
    table["noise"] = np.random.default_rng(0).normal(size=day.max() + 1)[day]
    request = CAUSES | {"first_origin": "1997-01-01", "step": 45}
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder) / "chicago.csv", index=False)

        def crps(regressors: list[Json], ahead: str) -> Any:
            fields = {"regressors": regressors, "regressors_ahead": ahead}
            return np.array(
                by_level(run("backtest", request | fields, path), "mint_shrink", "crps")
            )

        without = crps([], "forecast")
        for what, regressor, ahead, most in (
            ("the actual temperature", TEMPERATURE, "actual", 1.0),
            ("a forecast of the temperature", TEMPERATURE, "forecast", 1.01),
            ("noise, as it was", {"column": "noise"}, "actual", 1.01),
            ("noise, forecast", {"column": "noise"}, "forecast", 1.01),
            ("noise as a curve with lags", TEMPERATURE | {"column": "noise"}, "actual", 1.01),
        ):
            total, causes = crps([regressor], ahead) / without
            said = f"{what}: {total:.3f} of the total's CRPS, and {causes:.3f} of the causes'"
            yield verdict(max(total, causes) < most, said)


def paths() -> Iterator[bool]:
    """The coverage of the forecasts' 80% intervals a year ahead, where a regressor matters."""
    for is_given in (True, False):
        held = []
        for seed in range(_PANELS // 2):
            whole = invented(seed, "local weather", periods=132, events=3000)
            study = replace(whole, panel=whole.panel.head(120)).study(12, paths=200)
            given = whole.panel.regressors.past if is_given else None
            found = forecast(replace(study, future=Future(regressors=given))).values
            actual = (whole.panel.hierarchy.summing @ whole.panel.events[:, 120:]).T
            held.append((found.lower[0, ..., 0] <= actual) & (actual <= found.upper[0, ..., 0]))
        top, *regions = np.mean(held, axis=(0, 1))
        yield verdict(
            min(top, np.mean(regions)) >= 0.72 and max(top, np.mean(regions)) <= 0.88,
            f"the weather is {'given' if is_given else 'forecast'}: {top:.0%} at the top, and "
            f"{np.mean(regions):.0%} at the bottom",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    trials, _ = parse_trials(parser, published, coverage, chicago, paths)
    print(hardware())
    warm()
    verdicts = [it for trial in trials for it in trial()]
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()
