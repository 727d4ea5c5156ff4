"""A projection's comparisons and decompositions, against plain NumPy on its kept paths."""

import numpy as np
import pytest

from tests.projections.jobs import as_json, computed, entry, nation, prepared

ASKED = [
    {"kind": "standardised_ratio", "strata": []},
    {"kind": "rate", "compare": [{"key": {"sex": "M"}, "with": {"sex": "F"}}]},
    {"kind": "events", "since": "2019", "decompose": True},
]


@pytest.fixture(scope="module")
def job():
    intervals = {"paths": 40, "keep_paths": 40, "calibrate": False}
    stored = computed(prepared(nation(), {"indicators": ASKED, "intervals": intervals}))
    paths = {tuple(it["key"].items()): it for it in stored.entries("paths")}
    del stored.tables["paths"]
    return as_json(stored), paths


def rate(paths, **key):
    """With its exposure, as paths by years."""
    own = paths[tuple(key.items())]
    exposure = (own["start"] + own["end"]) / 2
    return own["deaths"] / exposure, exposure


def named(result, name, **key):
    return next(it for it in result["indicators"] if (it["name"], it["key"]) == (name, key))


def assert_bounds(estimate, paths):
    interval = estimate["intervals"][0]
    expected = np.quantile(paths, [0.1, 0.9], axis=0)
    np.testing.assert_allclose([interval["lower"], interval["upper"]], expected)


def test_a_comparison_equals_numpy_on_the_kept_paths(job):
    result, paths = job
    (men, _), (women, _) = (rate(paths, sex=sex) for sex in "MF")
    pair = entry(result, "comparisons", sex="M")
    assert_bounds(pair["ratio"], men / women)
    assert_bounds(pair["difference"], men - women)
    assert pair["higher"] == pytest.approx((men > women).mean(axis=0))


def test_a_standardised_ratio_equals_numpy_on_the_kept_paths(job):
    result, paths = job
    ages = nation()["age"].unique()
    expected = sum(rate(paths, age=age)[0] * rate(paths, sex="M", age=age)[1] for age in ages)
    observed = np.multiply(*rate(paths, sex="M"))
    assert_bounds(named(result, "standardised_ratio", sex="M"), observed / expected)


def test_the_parts_add_up_to_the_change_in_deaths(job):
    result, _ = job
    then = nation().query("period == 2019")["deaths"].sum()
    change = np.subtract(entry(result, "components")["deaths"]["point"], then)
    assert np.sum([*named(result, "events")["decomposition"].values()], 0) == pytest.approx(change)
