"""The default's backtest on every real panel, and its coverage on simulated ones.

    python -m benchmarks.accuracy [real] [further] [unseen] [simulated]

`further` and `unseen` need the R packages of r_panels.R. A missed target gives exit status 1.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gmean

from benchmarks.harness import HERE, Json, by_level, run_job, shared_file, verdict
from tests.panels import MODELS, REAL, SEX_BY_STATE, simulated
from tests.servers import Service

STUDIES = {
    "australia_infant": {"first_origin": 1983, "horizon": 20, "per": 100},
    "us_suicide": {"first_origin": 2001, "horizon": 10, "per": 100_000},
    "us_crime": {"first_origin": 2004, "horizon": 10, "per": 100_000},
    "aus_deaths_age": {"first_origin": 2005, "horizon": 10, "per": 1000},
    "aus_tourism": {"first_origin": "2012-Q4", "horizon": 8},
    "aus_unemployment": {"first_origin": "2000-01", "horizon": 12, "step": 5, "per": 100},
    "germany_meningococcal": {"first_origin": "2005-12", "horizon": 12, "per": 1_000_000},
}
AGES = ["age_band", "age"]
# Panels from R's packages: the dimensions, and the backtest.
RPanels = dict[str, tuple[list[list[str]], Json]]
FURTHER: RPanels = {
    "dk_deaths": ([["sex"], AGES], {"first_origin": 1997, "horizon": 10}),
    "dk_testis_cancer": ([AGES], {"first_origin": 1981, "horizon": 10}),
    "dk_diabetes": ([["sex"], AGES], {"first_origin": 2007, "horizon": 5}),
    "us_road_deaths": ([["state"]], {"first_origin": 1991, "horizon": 4}),
    "us_cigarettes": ([["state"]], {"first_origin": 1977, "horizon": 10}),
    "dk_weekly_deaths": ([["age"]], {"first_origin": "2003-W01", "horizon": 26, "step": 15}),
    "de_rotavirus": ([["age"]], {"first_origin": "2008-12", "horizon": 12, "measure": "count"}),
    "de_influenza": (
        [["state", "district"]],
        {"first_origin": "2005-W01", "horizon": 8, "step": 9, "measure": "count"},
    ),
}
# The default was not chosen on these. A panel that leads to a change moves to those above.
UNSEEN: RPanels = {
    "fi_deaths": ([["sex"], AGES], {"first_origin": 1998, "horizon": 10}),
    "dk_diabetes_deaths": ([["sex"], AGES], {"first_origin": 2007, "horizon": 5}),
    "us_prisoners": ([["state"]], {"first_origin": 1987, "horizon": 5}),
    "dk_births": (
        [["sex"]],
        {"first_origin": "1970-01", "horizon": 24, "step": 17, "measure": "count"},
    ),
    "fr_meningococcal": ([["age"]], {"first_origin": "1991-12", "horizon": 12, "measure": "count"}),
    "de_salmonella": (
        [["state"]],
        {"first_origin": "2009-W01", "horizon": 8, "step": 9, "measure": "count"},
    ),
}
PANELS_PER_MODEL = 150


def backtest(service: Service, panel: str, request: Json, file: Path) -> pd.DataFrame:
    """Print and return the default's scores by level, beside its variants'."""
    result, arima, plain = (
        run_job(service, request | variant, file.read_bytes())[0]
        for variant in (
            {"methods": ["base", "mint_shrink"]},
            {"model": {"family": "arima"}},
            {"intervals": {"calibrate": False}},
        )
    )
    mafe = np.array(by_level(result, "mint_shrink", "mafe"))
    table = pd.DataFrame(
        {
            "MAFE": mafe,
            "/ base": mafe / by_level(result, "base", "mafe"),
            "/ ARIMA": mafe / by_level(arima, "mint_shrink", "mafe"),
            "score 80": by_level(result, "mint_shrink", "score"),
            "covers 80": by_level(result, "mint_shrink", "covered"),
            "covers 95": by_level(result, "mint_shrink", "covered", 1),
            "uncalibrated": by_level(plain, "mint_shrink", "covered"),
            "ARIMA covers": by_level(arima, "mint_shrink", "covered"),
        },
        result["levels"],
    )
    print(f"\n{panel}, {len(result['origins'])} origins\n{table.round(4).to_string()}")
    means = table[["/ base", "/ ARIMA"]].apply(gmean)
    print(f"geometric means: {means.round(3).to_dict()}", flush=True)
    return table


def real(service: Service) -> Iterator[bool]:
    for panel, study in STUDIES.items():
        table = backtest(service, panel, REAL[panel] | study, shared_file(f"data/{panel}.csv"))
        if panel == "australia_infant":
            yield verdict(all(table["MAFE"] <= [0.070, 0.070, 0.145, 0.165]), "MAFE")
            yield verdict(all(table["score 80"] <= [0.33, 0.33, 1.10, 1.30]), "interval score")
            yield verdict(all(table["covers 80"].between(0.72, 0.88)), "covers 72-88%")
        elif study["horizon"] == 10:
            relative = table["/ base"]
            yield verdict(gmean(relative) <= 1 and max(relative) <= 1.1, "no worse than base")
            yield verdict(all(table["covers 80"].between(0.68, 0.90)), "covers 68-90%")


def from_r(panels: RPanels, service: Service) -> Iterator[bool]:
    """These have no targets."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["Rscript", HERE / "r_panels.R", folder], check=True)
        for panel, (dimensions, study) in panels.items():
            request = {"hierarchy": {"dimensions": dimensions}, "per": 1000} | study
            backtest(service, panel, request, Path(folder, f"{panel}.csv"))
    yield from ()


def known_models(service: Service) -> Iterator[bool]:
    print(f"\n{PANELS_PER_MODEL} panels each: total, sex, state, sex*state")
    request = {"hierarchy": SEX_BY_STATE, "horizon": 8, "first_origin": 2007, "step": 4}
    for (number, model), events in product(enumerate(MODELS), (20, 400)):
        covered = []
        for seed in range(PANELS_PER_MODEL):
            rows = simulated([number, events, seed], model, states=4, periods=50, events=events)
            result, _ = run_job(service, request, pd.DataFrame(rows).to_csv(index=False).encode())
            covered.append([by_level(result, "mint_shrink", "covered", at) for at in (0, 1)])
        inner, outer = 100 * np.mean(covered, axis=0)
        yield verdict(
            max(*np.abs(inner - 80), *np.abs(outer - 95)) <= 5,
            f"{model}, about {events} events: 80% {inner.round(1)}, 95% {outer.round(1)}",
        )


def main() -> None:
    studies: dict[str, Callable[[Service], Iterator[bool]]] = {
        "real": real,
        "further": partial(from_r, FURTHER),
        "unseen": partial(from_r, UNSEEN),
        "simulated": known_models,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", choices=[[], *studies], help="by default all")
    names = parser.parse_args().studies or list(studies)
    with Service() as service:
        service.await_ready()
        met = [each for name in names for each in studies[name](service)]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
