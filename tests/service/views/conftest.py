"""Jobs on a panel that has large cells, small ones, and some on either side of the limit."""

import io

import numpy as np
import pandas as pd
import pytest

from tests.panels import rows

KEYS = [
    {"area": area, "age": age} for area in ("isle=x", "town") for age in ("0-39", "40-64", "65+")
]
MEANS = np.array([0.7, 2, 7, 11, 60, 400])[:, None]
EVENTS = np.random.default_rng(0).poisson(MEANS, (6, 20)).astype(float)
EVENTS[3, -3:] = 10, 14, 9
YEARS = [str(year) for year in range(2000, 2020)]
EXPOSURE = np.array([700, 300, 110, 7000, 7000, 7000])[:, None] + np.arange(20)
INDICATORS = [
    {"kind": "rate", "below": [300], "change": [-0.1]},
    {"kind": "events", "name": "young", "ages": [0, 64], "over": 3},
    {"kind": "life_expectancy", "age": 40},
    {"kind": "exposure"},
]
REQUEST = {
    "hierarchy": {"dimensions": [["area"], ["age"]]},
    "per": 100_000,
    "methods": ["base", "wls_struct"],
    "intervals": {"paths": 20, "calibrate": False},
    "indicators": INDICATORS,
    "series": rows(KEYS, EVENTS, EXPOSURE, YEARS),
}


class Finished:
    """A job that has succeeded, with its `whole` result."""

    def __init__(self, service, route, **fields):
        self._client = service.client
        self._job = service.submit(REQUEST | fields, route)
        self.whole = service.result(self._job)

    def get(self, link="result", **params):
        return self._client.get(self._job["links"][link], params=params)

    def json(self, link="result", **params):
        answer = self.get(link, **params)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def table(self, format="parquet", **params):
        answer = self.get(format=format, **params)
        assert answer.status_code == 200, answer.text
        read = {"csv": pd.read_csv, "parquet": pd.read_parquet, "xlsx": read_workbook}[format]
        return read(io.BytesIO(answer.content))


def read_workbook(file):
    return pd.read_excel(file, engine="calamine")


@pytest.fixture(scope="package")
def forecast(service):
    return Finished(
        service, "/v1/forecasts", horizon=3, intervals=REQUEST["intervals"] | {"keep_paths": 2}
    )


@pytest.fixture(scope="package")
def excess(service):
    return Finished(service, "/v1/excess", baseline_end="2011")


@pytest.fixture(scope="package")
def backtest(service):
    return Finished(service, "/v1/backtests", horizon=1, first_origin="2018")
