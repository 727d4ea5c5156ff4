"""The backtests that judge the default, and how their scores are put together."""

import json
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.harness import HERE, Json, by_level, shared_file
from core.arrays import Floats
from tests.panels import REAL

_EARLIER = {
    "australia_infant": {"first_origin": 1983, "horizon": 20},
    "us_suicide": {"first_origin": 2001, "horizon": 10},
    "us_crime": {"first_origin": 2004, "horizon": 10},
    "aus_deaths_age": {"first_origin": 2005, "horizon": 10},
    "aus_tourism": {"first_origin": "2012-Q4", "horizon": 8},
    "aus_unemployment": {"first_origin": "2000-01", "horizon": 12, "step": 5},
    "germany_meningococcal": {"first_origin": "2005-12", "horizon": 12},
}
_AGES, _COUNT = ["age_band", "age"], {"measure": "count"}
# Panels from R's packages: the dimensions, and the backtest.
_FromR = dict[str, tuple[list[list[str]], Json]]
_EARLIER_FROM_R: _FromR = {
    "dk_deaths": ([["sex"], _AGES], {"first_origin": 1997, "horizon": 10}),
    "dk_testis_cancer": ([_AGES], {"first_origin": 1981, "horizon": 10}),
    "dk_diabetes": ([["sex"], _AGES], {"first_origin": 2007, "horizon": 5}),
    "us_road_deaths": ([["state"]], {"first_origin": 1991, "horizon": 4}),
    "us_cigarettes": ([["state"]], {"first_origin": 1977, "horizon": 10}),
    "dk_weekly_deaths": ([["age"]], {"first_origin": "2003-W01", "horizon": 26, "step": 15}),
    "de_rotavirus": ([["age"]], {"first_origin": "2008-12", "horizon": 12} | _COUNT),
    "de_influenza": (
        [["state", "district"]],
        {"first_origin": "2005-W01", "horizon": 8, "step": 9} | _COUNT,
    ),
}
# No choice was made on these. A panel that leads to a change moves to those above.
_UNSEEN: _FromR = {
    "fi_deaths": ([["sex"], _AGES], {"first_origin": 1998, "horizon": 10}),
    "dk_diabetes_deaths": ([["sex"], _AGES], {"first_origin": 2007, "horizon": 5}),
    "us_prisoners": ([["state"]], {"first_origin": 1987, "horizon": 5}),
    "us_unemployment": ([["region", "state"]], {"first_origin": 1979, "horizon": 4}),
    "dk_births": ([["sex"]], {"first_origin": "1970-01", "horizon": 24, "step": 17} | _COUNT),
    "uk_lung_deaths": ([["sex"]], {"first_origin": "1976-12", "horizon": 12, "step": 5} | _COUNT),
    "uk_road_casualties": (
        [["seat"]],
        {"first_origin": "1975-12", "horizon": 12, "step": 5} | _COUNT,
    ),
    "fr_meningococcal": ([["age"]], {"first_origin": "1991-12", "horizon": 12} | _COUNT),
}
# Likewise: Germany's deaths by sex and age, whose columns have no names.
_GERMAN_DEATHS = _COUNT | {
    "hierarchy": {"dimensions": [["column_1"], ["column_2"]]},
    "first_origin": 1990,
    "last_period": 2019,
    "horizon": 10,
    "step": 3,
}


@dataclass(frozen=True)
class Study:
    name: str
    request: Json
    file: Path
    released: Json | None = None
    """By level, the scores of release 1.0.0, where they were recorded."""


def recorded() -> list[Study]:
    """Thirteen panels, most of them by age, that 1.0.0 had never seen."""
    studies = json.loads(shared_file("data/studies.json").read_text())
    return [
        Study(name, it["request"], shared_file(f"data/{name}.csv"), it["release_1_0_0"])
        for name, it in studies.items()
    ]


@contextmanager
def groups() -> Iterator[dict[str, list[Study]]]:
    """`recorded`; the `earlier` panels that 1.0.0 was chosen on; and the `unseen` ones."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["Rscript", HERE / "r_panels.R", folder], check=True)

        def from_r(panels: _FromR) -> list[Study]:
            return [
                Study(name, {"hierarchy": {"dimensions": by}} | it, Path(folder, f"{name}.csv"))
                for name, (by, it) in panels.items()
            ]

        earlier = [
            Study(name, REAL[name] | it, shared_file(f"data/{name}.csv"))
            for name, it in _EARLIER.items()
        ]
        german = shared_file("data/as_published/destatis_12613-0003.csv")
        yield {
            "recorded": recorded(),
            "earlier": earlier + from_r(_EARLIER_FROM_R),
            "unseen": [*from_r(_UNSEEN), Study("de_deaths", _GERMAN_DEATHS, german)],
        }


def relative(ours: Json, theirs: Json, metric: str, method: str = "mint_shrink") -> float:
    """The geometric mean, over the levels, of our default's score over that of their `method`."""
    return geometric_mean(
        np.divide(by_level(ours, "mint_shrink", metric), by_level(theirs, method, metric))
    )


def geometric_mean(values: Floats | list[float]) -> float:
    return float(np.exp(np.mean(np.log(values))))
