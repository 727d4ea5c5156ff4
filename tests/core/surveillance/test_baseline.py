"""The excess baseline's calendar, its width through the year, and past outbreaks."""

import numpy as np
import pandas as pd
import pytest

from tests.core.surveillance.weeks import counts, request_of
from tests.pipeline import run

QUICK = {"intervals": {"paths": 400, "calibrate": False}}


def total(result):
    found = result["forecasts"][0]
    band = found["intervals"][0]
    return np.array(found["events"]), np.subtract(band["upper"], band["lower"]) / found["point"]


@pytest.mark.parametrize("person_days", [False, True])
@pytest.mark.parametrize("unit", ["M", "Q", "Y"])
def test_the_same_deaths_on_every_day_show_no_excess_in_a_leap_year(unit, person_days):
    periods = pd.period_range("2008-01-01", "2020-12-31", freq=unit)
    days = np.array((periods.end_time - periods.start_time).days + 1)
    people = 3e8 * 1.005 ** (np.cumsum(days) / 365)
    deaths, exposure = people * days * 3e-5, people * (days if person_days else 1)
    series = [
        {"period": str(period), "events": events, "exposure": size}
        for period, events, size in zip(periods, deaths, exposure, strict=True)
    ]
    ahead = periods.year == 2020
    request = {"hierarchy": {"dimensions": []}, "baseline_end": str(periods[~ahead][-1])}
    result = run("excess", request | {"series": series, "intervals": {"method": "none"}})
    np.testing.assert_allclose(result["forecasts"][0]["events"], deaths[ahead], rtol=1e-4)


def test_the_interval_is_wider_in_the_rough_season():
    events = counts(0, 470, mean=5000, extra=0.04, winter=0.6)
    _, width = total(run("excess", request_of(events, 418, **QUICK)))
    # 80% of a normal lie within 1.28 standard deviations.
    truth = 2.56 * np.hypot(0.04 * np.exp([0.6, -0.6]), 5000**-0.5)
    np.testing.assert_allclose([width[:3].mean(), width[24:28].mean()], truth, rtol=0.2)


def test_past_outbreaks_raise_neither_the_expected_events_nor_their_width():
    quiet = counts(0, 312, mean=10)
    events = quiet.copy()
    # The last has not ended, so it cannot be told from a new level but by the baseline.
    for first, stop in ((60, 64), (165, 171), (257, 260)):
        events[0, first:stop] *= 6
    found, wanted = (total(run("excess", request_of(it, 260, **QUICK))) for it in (events, quiet))
    assert found[0].sum() == pytest.approx(wanted[0].sum(), rel=0.05)
    assert (found[0] < 1.1 * wanted[0]).all()
    assert found[1].mean() < 1.1 * wanted[1].mean()


def steep(result):
    return [it for it in result["warnings"] if it["code"] == "steep_baseline"]


def seasons_of(*sizes):
    """Weekly counts whose years have these sizes."""
    usual = counts(0, 52 * len(sizes), mean=500, season=1.5, extra=0.2)
    return np.random.default_rng(0).poisson(usual * np.repeat(sizes, 52))


@pytest.mark.parametrize(("first", "way"), [(0.05, "rise"), (6, "fall")])
def test_a_trend_that_leaves_the_fitted_years_is_warned_of_and_the_remedy_ends_it(first, way):
    events = seasons_of(first, 1, 1, 1)
    request = request_of(events, 156, intervals={"method": "none"})
    [warning] = steep(run("excess", request))
    assert f"Unless you believe the {way}" in warning["detail"]

    flat = run("excess", request | warning["suggested"])
    assert not steep(flat)
    assert flat["models"][0]["family"] == "flat_baseline"
    if way == "rise":
        assert sum(flat["forecasts"][0]["events"]) == pytest.approx(
            events[0, :156].sum() / 3, rel=0.1
        )


@pytest.mark.parametrize(
    "sizes", [(1, 1.05, 1.1, 1.15), (1, 0.4, 1.6, 1), (0.001, 0.002, 0.003, 1)]
)
def test_a_slow_trend_uneven_seasons_and_few_events_are_not_called_steep(sizes):
    assert not steep(
        run("excess", request_of(seasons_of(*sizes), 156, intervals={"method": "none"}))
    )
