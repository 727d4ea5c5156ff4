"""Shocks, breaks, completeness and the size of an event, through whole forecasts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from core.errors import InputError
from core.options import FAMILIES
from tests.core.pipeline.checks import assert_sound, codes, forecast, node, numbers
from tests.panels import SEX_BY_STATE, rows, simulated
from tests.pipeline import run

POINTS = {"intervals": {"method": "none"}}
BY_SEX_AND_AGE = {"dimensions": [["sex"], ["age"]]}


def by_age(years=11):
    rng = np.random.default_rng(1)
    keys = [{"sex": sex, "age": str(age)} for sex in "FM" for age in range(60, 63)]
    ages, time = np.tile(np.arange(3), 2)[:, None], np.arange(years)
    exposure = (2e4 * np.exp(-0.03 * ages + 0.1 * np.sin(0.9 * (time - ages)))).round()
    return rows(keys, rng.poisson(exposure * 0.01 * np.exp(0.1 * ages - 0.02 * time)), exposure)


def scaled(series, factor, first, last=9999, key=None):
    def inside(row):
        return first <= row["period"] <= last and (key or {}).items() <= row.items()

    return [row | {"events": row["events"] * factor} if inside(row) else row for row in series]


def monthly(years=6):
    months = np.arange(12 * years)
    events = np.random.default_rng(2).poisson(5000 + 1500 * np.cos(months * np.pi / 6))
    periods = [f"{2015 + at // 12}-{at % 12 + 1:02d}" for at in months]
    return rows([{}], [events], 1e6, periods)


def assert_same_forecasts(first, second):
    for field in ("point", "lower", "upper"):
        assert (numbers(first, field) == numbers(second, field)).all(), field


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("first", "last", "key"), [(1979, 1980, {}), (1977, 1978, {"sex": "M"})], ids=["all", "key"]
)
def test_events_inside_a_shock_change_no_point_or_bound(family, first, last, key):
    series = [it for it in by_age() if (it["sex"], it["age"], it["period"]) != ("F", "62", 1978)]
    fields = {
        "hierarchy": BY_SEX_AND_AGE,
        "horizon": 2,
        "model": {"family": family},
        "exposure_model": {"family": "drift"},
        # Calibration costs a fit at each earlier origin, so one of the two cases stands for both.
        "intervals": {"paths": 60, "calibrate": bool(key)},
        "methods": ["base", "mint_shrink"],
        "shocks": [{"first": first, "last": last, "key": key}],
    }
    changed = scaled(scaled(series, 2.37, first, first, key), 0, last, last, key)
    one, other = forecast(series, **fields), forecast(changed, **fields)
    assert_sound(one)
    assert_same_forecasts(one, other)
    assert one["settings"] == other["settings"]


@pytest.mark.parametrize(
    "fields",
    [
        {"exposure_model": {"family": "cohort"}},
        {
            "methods": ["top_down"],
            "split_order": ["sex", "age"],
            "proportions": "average_proportions",
        },
        {"preset": "paper", "intervals": {"paths": 20}, "model": {"max_p": 1, "max_q": 0}},
        {"measure": "count", "missing": "zero"},
    ],
    ids=["cohort", "top_down", "paper", "count"],
)
def test_a_shock_is_hidden_under_other_settings_too(fields):
    fields = {"hierarchy": BY_SEX_AND_AGE, "shocks": [{"first": "1978", "last": "1979"}]} | fields
    changed = scaled(by_age(), 3.1, 1978, 1979)
    assert_same_forecasts(forecast(by_age(), **fields), forecast(changed, **fields))


def test_a_shock_may_cover_all_that_an_earlier_origin_knew():
    result = forecast(simulated(1, periods=20), shocks=[{"first": "1970", "last": "1980"}])
    assert_sound(result)


def test_a_declared_break_keeps_the_trend_and_silences_the_warning():
    series = simulated(2, "noise around own lines", events=4000)
    stepped = scaled(series, 1.6, 1990)
    [warning] = forecast(stepped, **POINTS)["warnings"]
    assert warning["suggested"] == {"breaks": [{"period": "1990"}]}
    result = forecast(stepped, **warning["suggested"], **POINTS)
    assert codes(result) == set()
    assert_allclose(numbers(result), 1.6 * numbers(forecast(series, **POINTS)), rtol=0.05)


def test_completeness_restores_the_events_that_are_not_yet_reported():
    series = simulated(3)
    fields = {"event_size": 1, **POINTS}
    completed = forecast(scaled(series, 0.25, 1999), completeness={"1999": 0.25}, **fields)
    assert_allclose(numbers(completed), numbers(forecast(series, **fields)))


def test_a_year_stands_for_its_months_and_the_settings_repeat_the_run():
    fields = {
        "shocks": [{"first": 2018}],
        "breaks": [{"period": "2017"}],
        "completeness": {"Dec 2020": 0.99},
    }
    result = forecast(monthly(), hierarchy={"dimensions": []}, **fields, **POINTS)
    settings = result["settings"]
    assert settings["shocks"] == [{"first": "2018-01", "last": "2018-12", "key": {}}]
    assert settings["breaks"] == [{"period": "2017-01", "key": {}}]
    assert (settings["completeness"], settings["event_size"]) == ({"2020-12": 0.99}, 1)
    assert run("forecast", settings | {"series": monthly()})["forecasts"] == result["forecasts"]


def test_a_backtest_reads_the_size_of_an_event_at_its_first_origin():
    request = {"hierarchy": SEX_BY_STATE, "horizon": 1, "first_origin": "1997", **POINTS}
    result = run("backtest", request | {"series": scaled(simulated(4), 0.5, 1998)})
    assert result["settings"]["event_size"] == 1


def test_the_size_of_an_event_can_be_set():
    series = simulated(5, events=3, periods=12)
    fine, coarse = (forecast(series, event_size=size) for size in (0.01, 1))
    assert fine["settings"]["event_size"] == 0.01
    assert node(fine, {})["intervals"] != node(coarse, {})["intervals"]


@pytest.mark.parametrize(
    ("fields", "code", "pointer", "says"),
    [
        (
            {"shocks": [{"first": "1999", "last": "2000"}]},
            "period_outside_data",
            "/shocks/0/last",
            "from 1970 to 1999",
        ),
        ({"shocks": [{"first": "soon"}]}, "bad_period", "/shocks/0/first", "from 1970 to 1999"),
        (
            {"shocks": [{"first": "1999", "last": "1990"}]},
            "invalid_request",
            "/shocks/0/last",
            "Swap",
        ),
        (
            {"shocks": [{"first": "1971", "last": "1993"}]},
            "too_few_periods",
            "/shocks",
            "7 of the 30",
        ),
        (
            {"shocks": [{"first": "1975", "last": "1977"}], "first_origin": "1979"},
            "too_few_periods",
            "/shocks",
            "up to 1979",
        ),
        (
            {"shocks": [{"first": "1990", "key": {"state": "S9"}}]},
            "unknown_node",
            "/shocks/0/key",
            "'S0', 'S1', 'S2'",
        ),
        (
            {"breaks": [{"period": "1990", "key": {"town": "S0"}}]},
            "unknown_node",
            "/breaks/0/key",
            "'sex', 'state'",
        ),
        (
            {"breaks": [{"period": "1970"}]},
            "period_outside_data",
            "/breaks/0/period",
            "from 1971 to 1999",
        ),
        (
            {"completeness": {"2003": 0.5}},
            "period_outside_data",
            "/completeness/2003",
            "from 1970 to 1999",
        ),
    ],
)
def test_a_refusal_says_what_is_valid(fields, code, pointer, says):
    request = {"hierarchy": SEX_BY_STATE, "horizon": 1, "series": simulated(6)} | fields
    with pytest.raises(InputError) as refused:
        run("backtest" if "first_origin" in fields else "forecast", request)
    assert (refused.value.code, refused.value.faults[0].pointer) == (code, pointer)
    assert says in refused.value.detail


def test_a_series_that_lies_wholly_inside_a_shock_is_named():
    series = [row for row in simulated(7) if row["state"] != "S2" or row["period"] > 1997]
    fields = {"shocks": [{"first": "1998", "last": "1999"}], **POINTS}
    assert "only_shocks" in codes(forecast(series, **fields))
    with pytest.raises(InputError, match="state='S2'"):
        forecast(series, measure="count", **fields)


@pytest.mark.parametrize("unit", [1, 1000])
def test_rounded_rates_stand_for_single_events_unless_they_are_too_calm(unit):
    rng = np.random.default_rng(0)
    exposure = rng.uniform(2e4, 9e4, (4, 1)) * 1.01 ** np.arange(20)
    rates = (rng.poisson(exposure * unit * 2e-4) / exposure / unit * 1e5).round(1)
    series = rows([{"region": it} for it in "ABCD"], rates, exposure)
    fields = {"hierarchy": {"dimensions": [["region"]]}, "columns": {"rate": "events"}, "per": 1e5}
    size = forecast(series, **fields, **POINTS)["settings"]["event_size"]
    assert size == 1 if unit == 1 else size < 0.01


def steady_ages(years=30):
    """Keys, events and exposure of a population that grows by 0.4% a year, with falling rates."""
    ages, time = np.arange(60, 66)[:, None], np.arange(years)
    exposure = 1e7 * np.exp(-0.03 * (ages - 60) + 0.004 * time)
    rates = 0.01 * np.exp(0.1 * (ages - 60) - 0.015 * time)
    events = np.random.default_rng(0).poisson(exposure * rates).astype(float)
    return [{"age": str(age)} for age in ages.ravel()], events, exposure


BY_AGE = {"hierarchy": {"dimensions": [["age"]]}, "horizon": 10, **POINTS}


@pytest.mark.parametrize("family", ["apc", "lee_carter", "drift"])
def test_a_break_at_the_end_of_a_shock_keeps_the_trend(family):
    keys, events, exposure = steady_ages()
    fields = BY_AGE | {"model": {"family": family}, "shocks": [{"first": "1991", "last": "1994"}]}
    plain = forecast(rows(keys, events, exposure), **fields)
    events[:, 25:] *= 1.3
    stepped = forecast(rows(keys, events, exposure), breaks=[{"period": "1995"}], **fields)
    assert_allclose(numbers(stepped), 1.3 * numbers(plain), rtol=0.015)


@pytest.mark.parametrize("family", ["auto", "structural", "cohort", "drift"])
@pytest.mark.parametrize("year", [1997, 1999])
def test_a_declared_correction_of_the_population_is_no_growth(family, year):
    keys, events, exposure = steady_ages()
    fields = BY_AGE | {"exposure_model": {"family": family}}
    plain = forecast(rows(keys, events, exposure), **fields)
    exposure[:, year - 1970 :] *= 1.1
    raised = forecast(rows(keys, events, exposure), breaks=[{"period": str(year)}], **fields)
    assert_allclose(
        node(raised, {})["exposure"], np.multiply(1.1, node(plain, {})["exposure"]), rtol=0.01
    )


def test_a_shock_that_has_ended_is_forecast_much_as_if_it_were_declared():
    series = [
        row | {"events": round(row["events"] * (1.5 if 1995 <= row["period"] <= 1997 else 1))}
        for row in simulated(2, "noise around own lines", events=4000)
    ]
    found, declared = (forecast(series, shocks=it) for it in ([], [{"first": 1995, "last": 1997}]))
    assert_allclose(numbers(found), numbers(declared))
    widths = [(numbers(it, "upper") - numbers(it, "lower"))[0] for it in (found, declared)]
    assert_allclose(*widths, rtol=0.15)
