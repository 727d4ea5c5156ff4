"""Excess jobs, on a panel whose truth is known, and their baseline against statsmodels."""

import numpy as np
import orjson
import pandas as pd
import pytest
import statsmodels.api as sm

from core.errors import InputError
from schemas.limits import Limits
from schemas.responses import ExcessResult
from service.intake.preparation import prepare
from tests.core.indicators.panels import entry, months
from tests.panels import rows
from tests.pipeline import run

PERIODS = months("2013-01", "2021-06")
TIME = np.arange(len(PERIODS))
DAYS = np.array(pd.PeriodIndex(PERIODS, freq="M").days_in_month)
PEOPLE = 1e6 * np.exp(0.001 * TIME)
USUAL = PEOPLE * DAYS * 3e-5 * np.exp(0.15 * np.cos(2 * np.pi * TIME / 12) - 0.001 * TIME)
WAVE = 400.0 * np.isin(PERIODS, ["2020-04", "2020-05"])
DEATHS = np.random.default_rng(1).poisson([USUAL + WAVE, USUAL])


def excess(deaths=DEATHS, exposure=PEOPLE, **fields):
    request = {
        "hierarchy": {"dimensions": [["region"]]},
        "baseline_end": "2019-12",
        "intervals": {"paths": 200, "calibrate": False},
        "series": rows([{"region": it} for it in "AB"], deaths, exposure, PERIODS),
    }
    return run("excess", request | fields)


def expected(result):
    return np.array(entry(result, "period")["point"])


@pytest.fixture(scope="module")
def result():
    return excess(intervals={"paths": 400, "keep_paths": 400})


def test_a_known_wave_is_found_where_it_was(result):
    ExcessResult.model_validate(result)
    assert result["periods"] == PERIODS[84:]
    for region, truth in (("A", 800), ("B", 0)):
        year = entry(result, "year", region=region)
        band = year["excess"]["intervals"][1]
        assert year["periods"] == ["2020"]
        assert band["lower"][0] < truth < band["upper"][0] < band["lower"][0] + 1000


def test_the_excess_and_its_intervals_come_from_the_paths(result):
    found, observed = entry(result, "cumulative"), DEATHS.sum(axis=0)[84:].cumsum()
    kept = result["paths"][0]
    paths = (np.array(kept["values"]) * kept["exposure"]).cumsum(axis=1)
    np.testing.assert_allclose(kept["exposure"][0], 2 * PEOPLE[84:])
    np.testing.assert_allclose(found["observed"], observed)
    for name, of in (
        ("excess", lambda it: observed - it),
        ("relative_excess", lambda it: observed / it - 1),
    ):
        band = found[name]["intervals"][0]
        np.testing.assert_allclose(found[name]["point"], of(np.array(found["point"])))
        np.testing.assert_allclose(
            [band["lower"], band["upper"]],
            np.percentile(of(paths), [10, 90], axis=0),
            rtol=1e-7,
            atol=1e-6,
        )


def test_its_settings_repeat_the_run(result):
    assert result["settings"]["model"]["family"] == "baseline"
    again = excess(**result["settings"])
    assert (again["indicators"], again["settings"]) == (result["indicators"], result["settings"])


def test_the_baseline_is_a_poisson_regression_with_months():
    design = np.column_stack([TIME, np.eye(12)[TIME % 12]])
    offset = np.log(PEOPLE * DAYS)
    weights = np.exp(-(((83 - TIME[:84]) / 120) ** 4))
    model = sm.GLM(
        DEATHS[0, :84], design[:84], sm.families.Poisson(), offset[:84], var_weights=weights
    )
    found = entry(excess(methods=["base"]), "period", region="A")["point"]
    np.testing.assert_allclose(found, np.exp(design @ model.fit().params + offset)[84:], rtol=1e-3)


def test_leap_days_count_once_where_the_exposure_has_them():
    person_years = excess(exposure=PEOPLE * DAYS / 365, exposure_is="person_years")
    np.testing.assert_allclose(expected(person_years), expected(excess()), rtol=4e-3)


def test_a_declared_shock_is_not_learnt_from():
    shocks, raised = [{"first": "2019"}], DEATHS * np.where(TIME // 12 == 6, 2, 1)
    np.testing.assert_allclose(*(expected(excess(it, shocks=shocks)) for it in (raised, DEATHS)))


def test_after_a_break_the_new_level_is_expected():
    halved = DEATHS * np.where(TIME < 48, 2, 1)
    found = expected(excess(halved, breaks=[{"period": "2017-01"}]))
    np.testing.assert_allclose(found, 2 * USUAL[84:], rtol=0.04)


def test_what_happened_later_changes_no_expectation():
    later = excess(DEATHS * np.where(TIME < 84, 1, 3), intervals={"paths": 50})
    assert later["forecasts"] == excess(intervals={"paths": 50})["forecasts"]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"baseline_end": "2021-06"}, "Choose one from 2013-08 to 2021-05"),
        ({"horizon": 5}, "Leave `horizon` out"),
        ({"indicators": [{"kind": "rate", "name": "year"}]}, "Choose another name"),
        ({"control_totals": [{"values": {"2020-01": 1}}]}, "forecasts only"),
    ],
)
def test_a_refusal_has_its_remedy(fields, words):
    with pytest.raises(InputError, match=words):
        excess(**fields)


def test_a_job_that_is_longer_than_max_horizon_can_be_repeated_from_its_settings():
    series, limits = rows([{}], DEATHS[:1], PEOPLE, PERIODS), Limits(max_horizon=12)

    def settings_of(request):
        return prepare("excess", orjson.dumps(request | {"series": series}), {}, limits).fields

    settings = settings_of({"hierarchy": {"dimensions": []}, "baseline_end": "2019-12"})
    assert settings["horizon"] == 18
    assert settings_of(settings) == settings
