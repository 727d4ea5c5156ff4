"""A backtest is the forecast at each origin, scored, and it never sees past an origin."""

import numpy as np
import pytest

from core.pipeline import scoring as pipeline
from schemas.responses import BacktestResult
from tests.core.pipeline.checks import FEW_REPLICATES, forecast
from tests.panels import SEX_BY_STATE, simulated
from tests.pipeline import run

METHODS = ["base", "mint_shrink"]


def backtest(series, **fields):
    request = {"hierarchy": SEX_BY_STATE, "horizon": 4, "methods": METHODS, "first_origin": 1993}
    return run("backtest", request | {"intervals": {"paths": 60}, "series": series} | fields)


def rates(series, key):
    own = [row for row in series if key.items() <= row.items()]
    events, exposure = (
        np.reshape([row[name] for row in own], (-1, 30)).sum(0) for name in ("events", "exposure")
    )
    return 1000 * events / exposure


def test_scores_are_those_of_the_forecasts_at_each_origin():
    series, cells = simulated(1), []
    result = backtest(series, per=1000, step=2)
    BacktestResult.model_validate(result)
    assert result["origins"] == ["1993", "1995", "1997"]
    for end in (24, 26, 28):
        made = forecast(series, last_period=1969 + end, methods=METHODS, per=1000)
        for row, kept in zip(made["forecasts"], made["paths"], strict=True):
            if (row["method"], row["level"]) != ("mint_shrink", "state"):
                continue
            values = rates(series, row["key"])
            actual, paths = values[end + 1], np.array(kept["values"])[:, 1]
            lower, upper = (row["intervals"][0][name][1] for name in ("lower", "upper"))
            cells.append(
                [
                    actual - row["point"][1],
                    np.abs(np.diff(values[:end])).mean(),
                    np.abs(paths - actual).mean() - np.abs(paths - paths[:, None]).mean() / 2,
                    upper - lower + 10 * max(lower - actual, actual - upper, 0),
                    lower <= actual <= upper,
                ]
            )
    error, naive, crps, score, covered = np.reshape(cells, (3, 3, 5)).T
    own = [r for r in result["scores"] if (r["method"], r["level"]) == ("mint_shrink", "state")]
    expected = {
        "n": 9,
        "mfe": error.mean(),
        "mafe": np.abs(error).mean(),
        "rmsfe": np.sqrt((error**2).mean(axis=1)).mean(),
        "rmsfe_pooled": np.sqrt((error**2).mean()),
        "mase": np.abs(error / naive).mean(),
        "crps": crps.mean(),
    }
    assert {name: own[1][name] for name in expected} == pytest.approx(expected)
    interval = {"coverage": 80, "score": score.mean(), "covered": covered.mean()}
    assert own[1]["intervals"][0] == pytest.approx(interval)

    [summary] = [
        r for r in result["summary"] if (r["method"], r["level"]) == ("mint_shrink", "state")
    ]
    assert [row["n"] for row in own] == [9, 9, 6, 6]
    assert summary["mafe"] == pytest.approx(np.mean([row["mafe"] for row in own]))
    pooled = np.average([row["intervals"][0]["covered"] for row in own], weights=[9, 9, 6, 6])
    assert summary["intervals"][0]["covered"] == pytest.approx(pooled)


def test_the_ranking_is_best_first():
    result = backtest(simulated(2), methods=["base", "bottom_up", "ols"])
    mafe = {(row["level"], row["method"]): row["mafe"] for row in result["summary"]}
    rankings = [each for each in result["ranking"] if each["metric"] == "mafe"]
    assert [each["level"] for each in rankings] == result["levels"]
    for each in rankings:
        losses = [mafe[each["level"], method] for method in each["methods"]]
        assert losses == sorted(losses)


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"model": {"family": "arima"}},
        {"intervals": FEW_REPLICATES | {"keep_paths": 0}},
        {"exposure": "actual"},
    ],
)
def test_later_data_change_nothing_made_at_an_origin(monkeypatch, fields):
    windows, window = [], pipeline.Window
    monkeypatch.setattr(pipeline, "Window", lambda **a: windows.append(window(**a)) or windows[-1])
    # The gap runs up to the first origin, so only later data could fill it from both sides.
    gaps = {("S0", 1992), ("S0", 1993), ("S1", 1988)}
    series = [row for row in simulated(3, events=10) if (row["state"], row["period"]) not in gaps]
    changes = {"events": 3.3} if fields.get("exposure") else {"events": 3.3, "exposure": 1.2}
    changed = [
        row | {name: row[name] * by for name, by in changes.items() if row["period"] > 1993}
        for row in series
    ]
    backtest(series, **fields)
    backtest(changed, **fields)
    for name in ("point", "lower", "upper"):
        assert (getattr(windows[0], name) == getattr(windows[6], name)).all()
        assert (getattr(windows[1], name) != getattr(windows[7], name)).any()


def test_estimated_cells_are_not_scored():
    series = [r for r in simulated(4) if (r["sex"], r["state"], r["period"]) != ("F", "S0", 1999)]
    result = backtest(series, horizon=1, methods=["base"])
    assert [row["n"] for row in result["summary"]] == [6 - 1, 12 - 1, 18 - 1, 36 - 1]


def test_actual_exposure_changes_the_parents_and_leaves_the_bottom_rates_alone():
    forecast_, actual = (
        [row["mafe"] for row in backtest(simulated(5), methods=["base"], exposure=each)["summary"]]
        for each in ("forecast", "actual")
    )
    assert forecast_[-1] == pytest.approx(actual[-1], rel=1e-12)
    assert forecast_[0] != pytest.approx(actual[0], rel=1e-4)
