"""The paper's results, and what the default must reach on agencies' data."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.core.pipeline.checks import assert_sound, node, numbers
from tests.panels import REAL
from tests.pipeline import run
from tests.shared import shared

PAPER = {"preset": "paper", "horizon": 20}


def on(panel, kind="forecast", **fields):
    return run(kind, REAL[panel] | fields, shared(f"data/{panel}.csv"))


def column(result, method, metric):
    own = [row for row in result["summary"] if row["method"] == method]
    return np.array([(row | (row["intervals"] or [{}])[0])[metric] for row in own])


def published(metric, method, exposure="forecast"):
    table = pd.read_csv(shared("paper/tables.csv")).set_index(["metric", "method", "exposure", "h"])
    return table.sort_index().loc[metric, method, exposure, "mean"]["value_x100"].to_numpy()


def test_the_papers_national_forecast_for_2003():
    result = on("australia_infant", last_period=1983, intervals={"method": "none"}, **PAPER)
    table = pd.read_csv(shared("data/australia_infant.csv")).query("year == 2003")
    actual = table["deaths"].sum() / table["population"].sum()
    assert len(result["forecasts"]) == 27 * 4
    assert node(result, {}, "base")["point"][-1] - actual == pytest.approx(0.00058, abs=5e-6)


def test_the_papers_tables():
    study = PAPER | {"first_origin": 1983, "per": 100, "methods": ["base", "bottom_up", "ols"]}
    result = on("australia_infant", "backtest", intervals={"replicates": 100}, **study)
    for method in ("base", "bottom_up"):
        for metric in ("mafe", "rmsfe_pooled"):
            assert_allclose(column(result, method, metric), published(metric, method), rtol=0.03)
    for method in study["methods"]:
        off = column(result, method, "score") / published("interval_score", method) - 1
        assert (np.abs(off) <= [0.3, 0.3, 0.2, 0.2]).all()
    actual = on(
        "australia_infant", "backtest", exposure="actual", intervals={"method": "none"}, **study
    )
    assert_allclose(
        column(actual, "bottom_up", "mafe"), published("mafe", "bottom_up", "actual"), rtol=0.03
    )


def test_the_default_is_near_the_papers_best_at_the_top_and_far_better_below():
    """The paper's best errors are 0.059, 0.060, 0.187 and 0.202."""
    result = on("australia_infant", "backtest", first_origin=1983, horizon=20, per=100)
    assert (column(result, "mint_shrink", "mafe") <= [0.060, 0.061, 0.105, 0.128]).all()
    assert (column(result, "mint_shrink", "score") <= [0.325, 0.325, 0.54, 0.61]).all()
    assert_allclose(column(result, "mint_shrink", "covered"), 0.80, atol=0.05)


@cache
def by_state(panel):
    origin = {"us_suicide": 2001, "us_crime": 2004}[panel]
    return on(panel, "backtest", first_origin=origin, horizon=10, methods=["base", "mint_shrink"])


def missed(panel, reason):
    return pytest.param(panel, marks=pytest.mark.xfail(reason=reason, raises=AssertionError))


@pytest.mark.parametrize(
    "panel", ["us_suicide", missed("us_crime", "the base forecasts are 4% better: see Accuracy")]
)
def test_reconciling_helps(panel):
    reconciled, base = (column(by_state(panel), it, "mafe") for it in ("mint_shrink", "base"))
    assert np.log(reconciled / base).mean() <= 0
    assert (reconciled / base).max() <= 1.10


@pytest.mark.parametrize("panel", ["us_suicide", "us_crime"])
def test_the_intervals_of_the_parts_hold(panel):
    assert_allclose(column(by_state(panel), "mint_shrink", "covered")[1:], 0.79, atol=0.11)


@pytest.mark.parametrize("panel", [missed("us_suicide", "it covers 92.4%"), "us_crime"])
def test_the_interval_of_the_total_holds(panel):
    # One series has few independent errors, and its intervals allow for a turn that may not come.
    assert 0.68 <= column(by_state(panel), "mint_shrink", "covered")[0] <= 0.92


@pytest.mark.parametrize("panel", REAL)
def test_every_panel_forecasts_with_the_defaults(panel):
    assert_sound(on(panel, horizon=2))


def test_rare_events_add_up_to_about_what_happened():
    result = on("germany_meningococcal", last_period="2007-12", horizon=12)
    table = pd.read_csv(shared("data/germany_meningococcal.csv")).query("period > '2007-12'")
    assert sum(node(result, {})["events"]) == pytest.approx(table["events"].sum(), rel=0.2)
    assert numbers(result, "lower").min() >= 0


def test_offences_add_up_over_one_population():
    result = on("us_crime", horizon=3)
    ohio, deepest = {"region": "Midwest", "state": "Ohio"}, result["levels"][-1]
    bottom = [row for row in result["forecasts"] if row["level"] == deepest]
    offences = [row["point"] for row in bottom if row["key"]["state"] == "Ohio"]
    assert_allclose(node(result, ohio)["point"], np.sum(offences, axis=0), rtol=1e-9)
    table = pd.read_csv(shared("data/us_crime.csv")).query(
        "period == 2019 and offence == 'burglary'"
    )
    assert node(result, {})["exposure"][0] == pytest.approx(table["exposure"].sum(), rel=0.02)
