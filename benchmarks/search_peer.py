"""Times a Python peer for search.py. Reads series as JSON, and writes what it chose as JSON.

It runs in the peers' environment, so it imports nothing of this project.
"""

import importlib
import json
import sys
import time
import warnings
from importlib.metadata import version
from typing import Any

import numpy as np


def statsforecast(y: Any, season_length: int) -> tuple[list[int], bool]:
    models = importlib.import_module("statsforecast.models")
    fit = models.AutoARIMA(season_length=season_length).fit(y).model_
    orders = [int(fit["arma"][i]) for i in (0, 5, 1, 2, 6, 3)]
    return orders, bool({"intercept", "drift"} & set(fit["coef"]))


def pmdarima(y: Any, season_length: int) -> tuple[list[int], bool]:
    fit = importlib.import_module("pmdarima").auto_arima(
        y,
        m=season_length,
        seasonal=season_length > 1,
        information_criterion="aicc",
        error_action="ignore",
    )
    return [int(i) for i in (*fit.order, *fit.seasonal_order[:3])], bool(fit.with_intercept)


def main(peer: str) -> None:
    warnings.simplefilter("ignore")
    search = {"statsforecast": statsforecast, "pmdarima": pmdarima}[peer]
    sample = [(np.array(series["y"]), series["season_length"]) for series in json.load(sys.stdin)]
    search(*sample[0])  # importing and compiling are not timed
    fits = []
    for y, season_length in sample:
        started = time.process_time()
        orders, constant = search(y, season_length)
        seconds = time.process_time() - started
        fits.append({"seconds": seconds, "orders": orders, "constant": constant})
    json.dump({"version": version(peer), "fits": fits}, sys.stdout)


if __name__ == "__main__":
    main(sys.argv[1])
