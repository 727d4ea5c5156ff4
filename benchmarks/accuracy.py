"""The default's backtest on every real panel, and its coverage on simulated ones.

    python -m benchmarks.accuracy [real] [simulated]

The exit status is 1 if a target is missed.
"""

import argparse
import sys
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.harness import by_level, run_job, run_panel, verdict
from tests.panels import MODELS, SEX_BY_STATE, simulated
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
PANELS_PER_MODEL = 150


def real(service: Service) -> Iterator[bool]:
    for panel, study in STUDIES.items():
        result, _ = run_panel(service, panel, methods=["base", "mint_shrink"], **study)
        arima, _ = run_panel(service, panel, model={"family": "arima"}, **study)
        plain, _ = run_panel(service, panel, intervals={"calibrate": False}, **study)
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
        print(f"\n{panel} {study}\n{table.round(4).to_string()}")
        means = np.exp(np.log(table[["/ base", "/ ARIMA"]]).mean())
        print(f"geometric means: {means.round(3).to_dict()}", flush=True)
        if panel == "australia_infant":
            yield verdict(all(mafe <= [0.070, 0.070, 0.145, 0.165]), "MAFE")
            yield verdict(all(table["score 80"] <= [0.33, 0.33, 1.10, 1.30]), "interval score")
            yield verdict(all(table["covers 80"].between(0.72, 0.88)), "covers 72-88%")
        elif study["horizon"] == 10:
            yield verdict(
                means["/ base"] <= 1 and max(table["/ base"]) <= 1.1, "no worse than base"
            )
            yield verdict(all(table["covers 80"].between(0.68, 0.90)), "covers 68-90%")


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
    studies = {"real": real, "simulated": known_models}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", choices=[[], *studies], help="by default both")
    names = parser.parse_args().studies or list(studies)
    with Service() as service:
        service.await_ready()
        met = [each for name in names for each in studies[name](service)]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
