"""Sums over quarters, and control totals of years and quarters."""

from datetime import date, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from core.data.timeline import Timeline, positions_in, quarter_of, year_of
from core.errors import InputError
from core.reading.periods.column import parse_period
from core.study.between import Run, _pruned
from tests.core.pipeline.checks import assert_sound
from tests.core.temporal.panels import PATHS, forecast, of, panel, waves
from tests.switches import study_from

RATES = waves(66)
# They end in mid-year.
MONTHS = {
    measure: panel(RATES, last="2023-06", measure=measure) | {"per": 100}
    for measure in ("rate", "proportion", "count")
}


def over(span, *kinds):
    return [{"kind": kind, "over": span, "name": f"{kind} by {span}"} for kind in kinds]


def figure(result, name, period, key=None):
    own = next(it for it in result["indicators"] if (it["name"], it["key"]) == (name, key or {}))
    return own["point"][own["periods"].index(period)]


@pytest.mark.parametrize("frequency", ["month", "week", "mmwr_week", "day"])
def test_a_period_is_in_the_quarter_that_has_its_middle_day(frequency):
    timeline = Timeline(frequency, parse_period("2019-06-01", frequency), 1)
    for year, quarter in [(2019, 4), (2020, 1), (2020, 4), (2021, 1), (2026, 2)]:
        within = positions_in(timeline, year, quarter)
        around = [quarter_of(timeline, at) for at in range(within[0] - 1, within[-1] + 2)]
        assert around[0] < f"{year}-Q{quarter}" < around[-1]
        assert set(around[1:-1]) == {f"{year}-Q{quarter}"}
        assert {year_of(timeline, at) for at in positions_in(timeline, year)} == {str(year)}
        first, opening = timeline.label(within[0]), date(year, 3 * quarter - 2, 1)
        if frequency == "week":
            thursday = date.fromisocalendar(int(first[:4]), int(first[-2:]), 4)
            assert opening <= thursday < opening + timedelta(7)
        elif frequency == "mmwr_week":
            assert opening <= date.fromisoformat(first) - timedelta(3) < opening + timedelta(7)
        else:
            assert opening.isoformat().startswith(first)


def test_a_quarter_that_has_begun_holds_its_observed_months():
    data = panel(RATES, last="2023-05", measure="count")
    asked = [over("quarter", "events")[0] | {"since": "Q1 2023", "change": [0.1]}]
    result = forecast(data, horizon=5, indicators=asked, intervals=PATHS)
    total, months, seen = result["indicators"][0], of(result)[0], np.round(RATES * 1e6).sum(axis=0)
    assert total["periods"] == ["2023-Q2", "2023-Q3"]
    assert_allclose(total["point"], [seen[-2:].sum() + months[0], months[1:4].sum()])
    assert total["history"]["periods"][-1] == total["probabilities"][0]["since"] == "2023-Q1"
    assert total["history"]["values"][-1] == seen[-5:-2].sum()
    scored = forecast(
        data, "backtest", first_origin="2022-11", indicators=over("quarter", "events")
    )
    assert scored["indicator_summary"][0]["mase"] > 0


def test_annual_data_have_no_quarters():
    with pytest.raises(InputError, match="by quarter"):
        forecast(panel(RATES, "year", "2023"), indicators=over("quarter", "events"))


@pytest.mark.parametrize(
    ("measure", "fields", "kind", "value"),
    [
        ("count", {}, "events", 350_000),
        ("rate", {}, "events", 350_000),
        ("rate", {}, "rate", 17.5),
        ("rate", {"exposure_is": "person_years"}, "rate", 1.5),
        ("proportion", {}, "rate", 1.5),
        ("proportion", {}, "events", 350_000),
    ],
)
def test_a_year_meets_its_total_with_the_months_that_were_observed(measure, fields, kind, value):
    total = {"values": {"2023": value, "2024": 0.9 * value}}
    total |= {"of": "events"} if kind == "events" and measure != "count" else {}
    fields |= {"indicators": over("year", kind), "intervals": PATHS}
    free, met = (forecast(MONTHS[measure], control_totals=it, **fields) for it in ([], [total]))
    assert_allclose(met["indicators"][0]["point"], [value, 0.9 * value], rtol=1e-11)
    assert_sound(met)
    factors = of(met) / of(free)
    assert_allclose(factors[:, 6:18], factors[0, 6], rtol=5e-3 if measure == "proportion" else 1e-9)
    assert_allclose(factors[:, 18:], 1)
    assert_allclose(of(met, "values", "paths")[1], factors[1] * of(free, "values", "paths")[1])


@pytest.mark.parametrize(
    ("frequency", "last", "horizon"), [("week", "2019-W40", 66), ("day", "2019-12-01", 396)]
)
def test_a_year_of_53_weeks_or_366_days_meets_its_total(frequency, last, horizon):
    data, totals = panel(RATES, frequency, last, measure="count"), [{"values": {"2020": 1e6}}]
    met = forecast(data, horizon=horizon, control_totals=totals)
    inside = [period.startswith("2020") for period in met["periods"]]
    assert sum(inside) in (53, 366)
    assert of(met)[0, inside].sum() == pytest.approx(1e6, rel=1e-11)


def test_a_year_a_quarter_a_month_and_a_fixed_node_all_hold():
    totals = [
        {"of": "events", "values": {"2024": 330_000, "Q2 2024": 70_000, "2024-05": 20_000}},
        {"values": {"2024-Q4": 17}},
    ]
    asked = [*over("year", "events"), *over("quarter", "events", "rate")]
    fields = {"fixed": [{"sex": "F"}], "indicators": asked}
    free, met = (forecast(MONTHS["rate"], control_totals=it, **fields) for it in ([], totals))
    assert figure(met, "events by year", "2024") == pytest.approx(330_000)
    assert figure(met, "events by quarter", "2024-Q2") == pytest.approx(70_000)
    assert figure(met, "rate by quarter", "2024-Q4") == pytest.approx(17)
    assert of(met, "events")[0, 10] == pytest.approx(20_000)
    assert_allclose(of(met)[1], of(free)[1])
    assert "2024-Q2" in met["settings"]["control_totals"][0]["values"]
    assert forecast(MONTHS["rate"], **met["settings"]) == met


def test_a_scenario_has_a_total_of_its_own():
    scenarios = [
        {"name": "same"},
        {"name": "free", "control_totals": []},
        {"name": "men", "control_totals": [{"key": {"sex": "M"}, "values": {"2024": 200_000}}]},
    ]
    fields = {"control_totals": [{"values": {"2024": 300_000}}], "scenarios": scenarios}
    same, free, men = forecast(MONTHS["count"], **fields)["scenarios"]
    assert of(same)[0, 6:18].sum() == pytest.approx(300_000)
    assert_allclose(of(free), of(forecast(MONTHS["count"])))
    assert of(men)[2, 6:18].sum() == pytest.approx(200_000)
    assert_allclose(of(men)[1], of(free)[1])


@pytest.mark.parametrize(
    ("totals", "fields", "words"),
    [
        ([{"2022": 1e5}], {}, "covers 2022-01 to 2022-12"),
        ([{"2025": 1e5}], {}, "covers 2025-01 to 2025-12"),
        ([{"2023": 1e5}], {}, "under the events that it has had already"),
        ([{"2024": 1e5, "2024-Q1": 2e5}], {}, "In 2024, no series add up"),
        ([{"2024": 1e5}, {"2024": 2e5}], {}, "In 2024, no series add up"),
        ([{"2024-Q1": 1e5, "2024Q1": 2e5}], {}, "given twice"),
        ([{"2024": -1}], {}, "no count can be"),
        ([{"2024": 1e5}], {"fixed": [{}]}, "both settle"),
        ([{"2024-Q5": 1e5}], {}, "2024-Q5"),
    ],
)
def test_a_total_that_cannot_hold_is_refused(totals, fields, words):
    request = MONTHS["count"] | {"horizon": 24, "control_totals": [{"values": it} for it in totals]}
    with pytest.raises(InputError, match=words):
        study_from("forecast", request | fields)


def test_a_revision_keeps_a_total_until_its_span_has_ended():
    study = study_from("forecast", MONTHS["count"] | {"horizon": 1})
    values = dict.fromkeys(["2022", "2023", "2023-Q2", "2023-Q3", "2024", "2024-Q1", "2024-Q2"], 1)
    settings = {"horizon": 10, "fixed": [], "breaks": [], "control_totals": [{"values": values}]}
    [kept] = _pruned(Run(study.panel, settings)).settings["control_totals"]
    assert list(kept["values"]) == ["2023", "2023-Q3", "2024-Q1"]
