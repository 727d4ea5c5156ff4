"""Runs StatsForecast and HierarchicalForecast for jobs.py and methods.py. JSON in, JSON out.

It runs in the peers' environment, so it imports nothing of this project. Imports and a first
call, which may compile, are not timed.
"""

import json
import sys
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
from hierarchicalforecast import methods
from hierarchicalforecast.core import HierarchicalReconciliation
from hierarchicalforecast.utils import aggregate
from statsforecast import StatsForecast
from statsforecast.models import AutoARIMA

Json = dict[str, Any]


def whole_job(question: Json) -> Json:
    """Automatic ARIMA and `mint_shrink` with intervals, for quarterly counts."""
    AutoARIMA(season_length=4).fit(np.random.default_rng(0).normal(size=24))
    started = time.perf_counter()
    table = pd.DataFrame(question["rows"]).assign(total="total")
    table["ds"] = pd.PeriodIndex(table["ds"].str.replace("-", ""), freq="Q").to_timestamp()
    history, summing, tags = aggregate(table, [["total", *each] for each in question["levels"]])
    engine = StatsForecast([AutoARIMA(season_length=4)], freq="QS", n_jobs=question["cores"])
    base = engine.forecast(df=history, h=question["horizon"], level=[80, 95], fitted=True)
    reconciled = HierarchicalReconciliation([methods.MinTrace("mint_shrink")]).reconcile(
        Y_hat_df=base, Y_df=engine.forecast_fitted_values(), S_df=summing, tags=tags, level=[80, 95]
    )
    seconds = time.perf_counter() - started
    points = reconciled.groupby("unique_id")["AutoARIMA/MinTrace_method-mint_shrink"].agg(list)
    return {"seconds": seconds, "points": points.to_dict()}


def reconcile(question: Json) -> Json:
    """Each method on the same arrays: its points, and its best time of `repeats`."""
    arrays = {name: np.array(question[name]) for name in ("S", "y_hat", "y_insample")}
    fitted = arrays["y_insample"] - np.array(question["residuals"], float)
    tags = {name: np.array(rows) for name, rows in question["tags"]}
    answer = {}
    for name, (kind, arguments) in question["methods"].items():
        method, given = getattr(methods, kind)(**arguments), arrays | {"tags": tags}
        if kind == "MinTrace":
            given["y_hat_insample"] = fitted
        elif kind == "BottomUp":
            del given["y_insample"]
        times = []
        for _ in range(question["repeats"]):
            started = time.perf_counter()
            points = method.fit_predict(**given)["mean"]
            times.append(time.perf_counter() - started)
        answer[name] = {"seconds": min(times), "points": points.tolist()}
    return answer


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    work = {"whole_job": whole_job, "reconcile": reconcile}[sys.argv[1]]
    json.dump(work(json.load(sys.stdin)), sys.stdout)
