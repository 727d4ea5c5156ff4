"""Small requests, and checks of results that use nothing of the product."""

import numpy as np
from numpy.testing import assert_allclose

from tests.panels import SEX_BY_STATE
from tests.pipeline import run

EVERY_METHOD = {
    "methods": [
        "base",
        "bottom_up",
        "ols",
        "wls_var",
        "wls_struct",
        "mint_shrink",
        "mint_sample",
        "top_down",
        "middle_out",
    ],
    "middle_level": "state",
    "split_order": ["state", "sex"],
}
FEW_PATHS = {"paths": 60, "keep_paths": 60}
FEW_REPLICATES = {"method": "meboot", "replicates": 2, "paths": 20, "keep_paths": 30}


def forecast(series, **fields):
    request = {"hierarchy": SEX_BY_STATE, "horizon": 4, "intervals": FEW_PATHS} | fields
    return run("forecast", request | {"series": series})


def node(result, key, method="mint_shrink", among="forecasts"):
    return next(each for each in result[among] if (each["key"], each["method"]) == (key, method))


def numbers(result, field="point"):
    if field in ("lower", "upper"):
        return np.array([[each[field] for each in row["intervals"]] for row in result["forecasts"]])
    return np.array([row[field] for row in result["forecasts"]])


def codes(result):
    return {warning["code"] for warning in result["warnings"]}


def assert_sound(result):
    """Every number is finite and in range, and points and paths add up."""
    settings = result["settings"]
    most = settings["per"] if settings["measure"] == "proportion" else np.inf
    point, lower, upper = (numbers(result, name) for name in ("point", "lower", "upper"))
    for values in (point, lower, upper, *(each["values"] for each in result.get("paths", []))):
        values = np.asarray(values, float)
        assert np.isfinite(values).all()
        assert (values >= 0).all()
        assert (values <= most * (1 + 1e-12)).all()
    assert (lower <= upper).all()
    for method in set(settings["methods"]) - {"base"}:
        _assert_adds_up([(row["key"], row["events"]) for row in _of(result, "forecasts", method)])
        _assert_adds_up(
            [
                (row["key"], np.multiply(row["values"], row.get("exposure", 1)))
                for row in _of(result, "paths", method)
            ]
        )


def _of(result, field, method):
    return [row for row in result.get(field, []) if row["method"] == method]


def _assert_adds_up(nodes):
    depth = max((len(key) for key, _ in nodes), default=0)
    bottom = [(key, events) for key, events in nodes if len(key) == depth]
    for key, events in nodes:
        if len(key) < depth:
            parts = [own for labels, own in bottom if key.items() <= labels.items()]
            assert_allclose(events, np.sum(parts, axis=0), rtol=1e-9, err_msg=str(key))
