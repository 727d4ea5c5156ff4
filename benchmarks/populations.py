"""Forecasts of populations by age, and of the deaths that follow from them, beside release 1.0.0.

    python -m benchmarks.populations [accuracy] [australia] [coverage] [speed]

A missed target gives exit status 1.
"""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gmean

from benchmarks.harness import Json, shared_file, verdict
from benchmarks.released import Checkout, side_by_side
from core import models
from core.arrays import Floats
from tests.populations import FIVES, exposure_series, panel_of, simulate

FIRST_YEAR = 1950
METHODS = ["mint_shrink", "bottom_up"]
PATHS = 200


@dataclass(frozen=True)
class Study:
    origins: range
    open_age: int | None
    columns: tuple[str, ...] = ("sex", "age")
    horizon: int = 15


STUDIES = {
    "france_deaths": Study(range(1974, 1990, 5), 95),
    "japan_deaths": Study(range(1974, 2005, 5), 95),
    "uk_deaths": Study(range(1974, 2005, 5), 95),
    "russia_deaths": Study(range(1979, 2000, 5), 95),
    "usa_deaths": Study(range(1974, 2005, 5), 85),
    "portugal_deaths_region": Study(range(2005, 2010, 2), 85, ("region", "sex", "age"), 10),
}
AUSTRALIA = Study(range(1995, 2006, 5), None, ("sex", "state", "age_band", "age"))


@dataclass(frozen=True)
class Window:
    """One origin's request, and what then happened: series by horizons."""

    request: Json
    file: Path
    deaths: pd.DataFrame
    population: pd.DataFrame

    def forecast(self, checkout: Checkout, **fields: object) -> Json:
        return checkout.run("forecast", self.request | fields, self.file)

    def bottom(self, entries: list[Json], method: str) -> Floats:
        """The exposure of the bottom series, in the order of `population`."""
        columns = self.population.index.names
        found = {
            tuple(map(it["key"].get, columns)): it["exposure"]
            for it in entries
            if it["method"] == method
        }
        return np.array([found[key] for key in self.population.index])

    def death_errors(self, result: Json, method: str) -> Floats:
        """Of the total, relative, by horizon."""
        total = next(it for it in result["forecasts"] if not it["key"] and it["method"] == method)
        errors: Floats = np.array(total["events"]) / self.deaths.sum().to_numpy() - 1
        return errors


@contextmanager
def windows(panel: str, study: Study) -> Iterator[list[Window]]:
    """The oldest ages are added up here, since release 1.0.0 cannot."""
    frame = pd.read_csv(shared_file(f"data/{panel}.csv"), dtype={"age": str})
    if study.open_age:
        old = frame["age"].str.extract(r"(\d+)")[0].astype(int) >= study.open_age
        frame.loc[old, "age"] = f"{study.open_age}+"
    frame = frame[frame["period"] >= FIRST_YEAR].groupby([*study.columns, "period"]).sum()
    at = study.columns.index("age_band" if "age_band" in study.columns else "age")
    request = {
        "hierarchy": {"dimensions": [*([it] for it in study.columns[:at]), study.columns[at:]]},
        "horizon": study.horizon,
        "methods": METHODS,
        "intervals": {"method": "none"},
    }
    events, exposure = (frame[it].unstack() for it in ("events", "exposure"))
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(file := Path(folder) / "panel.csv")
        yield [
            Window(
                request | {"last_period": str(origin)},
                file,
                *(it.loc[:, origin + 1 : origin + study.horizon] for it in (events, exposure)),
            )
            for origin in study.origins
        ]


def errors(checkout: Checkout, study: list[Window]) -> list[float]:
    """The population's WAPE, and each method's mean absolute error in total deaths."""
    missed, actual, deaths = 0.0, 0.0, []
    for window in study:
        result, population = window.forecast(checkout), window.population.to_numpy()
        missed += np.abs(window.bottom(result["forecasts"], METHODS[0]) - population).sum()
        actual += population.sum()
        deaths.append([np.abs(window.death_errors(result, it)).mean() for it in METHODS])
    return [missed / actual, *np.mean(deaths, axis=0)]


def accuracy(now: Checkout, before: Checkout) -> bool:
    print(f"{'1.0.0 and now':24}{'population':>16}{'deaths':>16}{'by bottom_up':>16}")
    ratios = []
    for panel, study in STUDIES.items():
        with windows(panel, study) as each:
            old, new = errors(before, each), errors(now, each)
        print(f"{panel:24}" + "".join(f"{a:9.1%}{b:7.1%}" for a, b in zip(old, new, strict=True)))
        ratios.append(np.divide(new, old))
    (population, deaths, bottom_up), worst = gmean(ratios), np.max(ratios, axis=0)[0]
    return all(
        [
            verdict(population <= 0.35, f"population: {population:.2f} of 1.0.0's, at most 0.35"),
            verdict(worst <= 0.6, f"population, worst panel: {worst:.2f}, at most 0.6"),
            verdict(
                deaths <= 0.75, f"deaths: {deaths:.2f}, at most 0.75 (bottom_up: {bottom_up:.2f})"
            ),
        ]
    )


def australia(now: Checkout, before: Checkout) -> bool:
    met = []
    with windows("aus_deaths_age", AUSTRALIA) as each:
        for origin, window in zip(AUSTRALIA.origins, each, strict=True):
            old, new = (
                [window.death_errors(result, it)[-1] for it in METHODS]
                for result in map(window.forecast, (before, now))
            )
            what = f"{new[0]:+.1%}, under 8% (bottom_up: {new[1]:+.1%}; 1.0.0: {old[0]:+.1%})"
            met.append(verdict(abs(new[0]) < 0.08, f"Australia, 15 years from {origin}: {what}"))
    return all(met)


def coverage(now: Checkout, _: Checkout) -> bool:
    """Of the 80% intervals that the paths of the exposure give."""
    fields = {
        "methods": ["bottom_up"],
        "intervals": {"paths": PATHS, "keep_paths": PATHS, "calibrate": False},
    }
    print(f"{'80% intervals cover':24}{'by age':>8}{'year 1':>8}{'last':>8}{'total':>8}")
    shares = []
    for panel, study in STUDIES.items():
        by_age, total = [], []
        with windows(panel, study) as each:
            for window in each:
                paths = window.bottom(window.forecast(now, **fields)["paths"], "bottom_up")
                actual = window.population.to_numpy()
                by_age.append(_covered(paths, actual))
                total.append(_covered(paths.sum(axis=0)[None], actual.sum(axis=0)[None]))
        by_horizon = np.mean(by_age, axis=0)
        shares.append([by_horizon.mean(), by_horizon[0], by_horizon[-1], np.mean(total)])
        print(f"{panel:24}" + "".join(f"{it:8.0%}" for it in shares[-1]))
    pooled = np.mean(shares, axis=0)
    print(f"{'pooled':24}" + "".join(f"{it:8.0%}" for it in pooled))
    return verdict(0.7 <= pooled[0] <= 0.9, f"coverage by age: {pooled[0]:.0%}, from 70 to 90%")


def _covered(paths: Floats, actual: Floats) -> Floats:
    """By horizon, from `paths` that are series by paths by horizons."""
    lower, upper = np.quantile(paths, [0.1, 0.9], axis=1)
    share: Floats = np.mean((lower <= actual) & (actual <= upper), axis=0)
    return share


def speed(*_: Checkout) -> bool:
    """One fit of the exposure, with the comparison that `auto` makes, beside the structural one."""
    regions = [simulate(seed, 500, chance=True) for seed in range(4)]
    panel, seconds = panel_of(regions * 1550, FIVES), []
    for family in ("auto", "structural"):
        series = exposure_series(panel, family)
        models.fit(series.take(slice(1)))
        started = time.process_time()
        models.fit(series)
        seconds.append(time.process_time() - started)
    share = seconds[0] / seconds[1]
    what = f"{len(series.nodes):,} populations in {seconds[0]:.1f} s"
    return verdict(share <= 1, f"speed: {what}, {share:.2f} of the structural fit, at most 1")


if __name__ == "__main__":
    side_by_side(__doc__, accuracy, australia, coverage, speed)
