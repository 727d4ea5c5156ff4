"""Intervals hold what they say, and calibration moves them the right way."""

import numpy as np
import pytest

from tests.core.pipeline.checks import forecast, node, numbers
from tests.panels import MODELS, SEX_BY_STATE, simulated
from tests.pipeline import run


@pytest.mark.parametrize("events", [20, 400])
def test_each_level_is_covered_on_known_models(events):
    covered = []
    for seed, model in enumerate([*MODELS] * 6):
        request = {"hierarchy": SEX_BY_STATE, "horizon": 5, "first_origin": 2004, "step": 5}
        request |= {"series": simulated(seed, model, 4, 45, events), "intervals": {"paths": 200}}
        summary = run("backtest", request | {"exposure": "actual"})["summary"]
        covered.append([[each["covered"] for each in row["intervals"]] for row in summary])
    inner, outer = np.mean(covered, axis=0).T
    assert ((inner > 0.74) & (inner < 0.90)).all()
    assert ((outer > 0.91) & (outer < 0.99)).all()


def test_calibration_widens_a_model_that_was_wrong_by_the_factors_shown():
    fields = {"model": {"family": "naive"}, "methods": ["base", "mint_shrink"]}
    series = [
        row | {"events": round(row["events"] * 1.2 ** max(row["period"] - 1993, 0))}
        for row in simulated(1, events=4000)
    ]
    plain, calibrated = (
        forecast(series, intervals={"calibrate": each}, **fields) for each in (False, True)
    )
    assert plain["calibration"] == []
    assert (numbers(plain) == numbers(calibrated)).all()
    assert len(calibrated["calibration"]) == 2 * 4
    for shown in calibrated["calibration"]:
        key = next(row["key"] for row in plain["forecasts"] if row["level"] == shown["level"])
        before, after = (
            np.log(np.divide(own["upper"], own["lower"]))
            for own in (
                node(each, key, shown["method"])["intervals"][0] for each in (plain, calibrated)
            )
        )
        assert min(shown["factors"]) > 1.3
        assert after / before == pytest.approx(shown["factors"], rel=0.2)


def test_each_point_is_inside_its_intervals():
    result = forecast(simulated(2, events=0.3), methods=["base", "ols", "mint_shrink"], horizon=10)
    assert (numbers(result, "lower") <= numbers(result)[:, None]).all()
    assert (numbers(result)[:, None] <= numbers(result, "upper")).all()
