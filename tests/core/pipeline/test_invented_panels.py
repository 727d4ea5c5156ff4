"""What test_real_panels.py asks of the default, on invented panels of the same shapes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.core.pipeline.checks import assert_sound, forecast, node, numbers
from tests.panels import MODELS, SEX_BY_STATE, rows, simulated
from tests.pipeline import run

STATES = [{"region": f"R{state // 2}", "state": f"S{state}"} for state in range(4)]
MONTHS = [f"{year}-{month:02}" for year in range(2001, 2009) for month in range(1, 13)]


def errors(**fields):
    """Each level's mean absolute error, as a geometric mean over panels of every known model."""
    request = {"hierarchy": SEX_BY_STATE, "horizon": 5, "first_origin": 1999, "step": 5}
    request |= {"intervals": {"method": "none"}} | fields
    summaries = [
        run("backtest", request | {"series": simulated(seed, model, 4, 45, 40)})["summary"]
        for seed, model in enumerate([*MODELS] * 2)
    ]
    return np.exp(np.log([[row["mafe"] for row in summary] for summary in summaries]).mean(0))


@pytest.fixture(scope="module")
def default_errors():
    return errors()


def test_the_default_beats_the_papers_method(default_errors):
    relative = default_errors / errors(preset="paper", methods=["bottom_up"])
    assert np.log(relative).mean() < 0


def test_reconciling_costs_no_level_of_the_default_much(default_errors):
    assert (default_errors / errors(methods=["base"])).max() <= 1.05


def test_reconciling_helps_series_that_were_fitted_apart():
    arima = {"family": "arima"}
    assert np.log(errors(model=arima) / errors(model=arima, methods=["base"])).mean() < 0


def test_rare_seasonal_events_add_up_to_about_their_mean():
    mean = np.outer(np.geomspace(0.1, 4, 12), 1 + 0.6 * np.cos(np.arange(96) * np.pi / 6))
    keys = [{"state": f"S{state}"} for state in range(12)]
    series = rows(keys, np.random.default_rng(0).poisson(mean), 1e6, MONTHS)
    result = forecast(series, hierarchy={"dimensions": [["state"]]}, horizon=12)
    assert_sound(result)
    assert sum(node(result, {})["events"]) == pytest.approx(mean[:, :12].sum(), rel=0.15)
    assert numbers(result, "lower").min() == 0


def test_offences_add_up_over_one_population():
    offences = {"burglary": "property", "theft": "property", "assault": "violent"}
    keys = [it | {"kind": offences[name], "offence": name} for it in STATES for name in offences]
    people = np.outer([1e5, 2e5, 3e5, 4e5], 1.01 ** np.arange(21)).round()
    exposure = people[:, :20].repeat(len(offences), axis=0)
    series = rows(keys, np.random.default_rng(0).poisson(0.003 * exposure), exposure)
    hierarchy = {
        "dimensions": [["region", "state"], ["kind", "offence"]],
        "shared_exposure": ["offence"],
    }
    result = forecast(series, hierarchy=hierarchy, horizon=1)
    assert_sound(result)
    parts = [node(result, key)["point"] for key in keys[: len(offences)]]
    assert_allclose(node(result, STATES[0])["point"], np.sum(parts, axis=0), rtol=1e-9)
    assert node(result, {})["point"] == pytest.approx([0.009], rel=0.05)
    assert node(result, {})["exposure"] == pytest.approx([people[:, 20].sum()], rel=0.005)


def test_monthly_proportions_keep_their_level():
    keys = [state | {"sex": sex} for state in STATES for sex in "FM"]
    events = np.random.default_rng(0).binomial(5000, 0.06, (len(keys), len(MONTHS)))
    hierarchy = {"dimensions": [["sex"], ["state"]]}
    result = forecast(rows(keys, events, 5000, MONTHS), hierarchy=hierarchy, measure="proportion")
    assert_sound(result)
    assert_allclose(numbers(result), 0.06, rtol=0.05)


def test_quarterly_counts_with_fractions_keep_their_season():
    quarters = [f"{year}-Q{quarter}" for year in range(2001, 2011) for quarter in range(1, 5)]
    mean = np.outer([50, 100, 200, 400], [1.4, 0.8, 0.7, 1.1] * 10)
    trips = mean * np.random.default_rng(0).lognormal(0, 0.05, mean.shape)
    hierarchy = {"dimensions": [["region", "state"]]}
    result = forecast(rows(STATES, trips, periods=quarters), hierarchy=hierarchy, measure="count")
    assert_sound(result)
    assert_allclose([node(result, key)["point"] for key in STATES], mean[:, :4], rtol=0.1)


def test_deaths_by_nested_ages_keep_their_schedule():
    starts = np.arange(40, 80, 5)
    ages = [{"band": "young" if it < 60 else "old", "age": f"{it}-{it + 4}"} for it in starts]
    keys = [age | {"sex": sex} for sex in "FM" for age in ages]
    rates = np.outer(np.tile(np.exp(0.09 * starts - 10), 2), 0.98 ** np.arange(29))
    series = rows(keys, np.random.default_rng(0).poisson(5e5 * rates[:, :25]), 5e5)
    result = forecast(series, hierarchy={"dimensions": [["sex"], ["band", "age"]]})
    assert_sound(result)
    assert_allclose([node(result, key)["point"] for key in keys], rates[:, 25:], rtol=0.06)
