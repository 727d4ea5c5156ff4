"""The long-run priors in whole forecasts, on invented populations whose past is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from benchmarks import estimate_priors
from core.models.long_run import transition
from core.pipeline.forecast import forecast
from core.priors import PRIORS
from core.priors.long_run import FertilityPriors
from tests.core.data.test_vital import AGES, FERTILITY, LABELS, MORTALITY, PEOPLE
from tests.panels import rows
from tests.pipeline import run
from tests.shared import shared
from tests.switches import study_from

MOTHERS = slice(3, 10)
NONE = {"intervals": {"method": "none"}}


def request_of(rates, sizes=(1.0,), ages=slice(None), periods=None, **fields):
    """`rates` are ages by periods, in regions of those `sizes`."""
    keys = [{"region": f"R{at}", "age": it} for at in range(len(sizes)) for it in LABELS[ages]]
    people = np.concatenate([size * PEOPLE[ages] for size in sizes])[:, None]
    events = np.random.default_rng(0).poisson(np.tile(rates[ages], (len(sizes), 1)) * people)
    series = rows(keys, events, people, periods)
    hierarchy = {"dimensions": [["region"], ["age"]]}
    return {"hierarchy": hierarchy, "horizon": 25, "series": series} | fields


def births(total, **fields):
    indicators = [{"kind": "total_fertility", "levels": ["total", "region"]}]
    rates = np.outer(FERTILITY, total)
    return request_of(rates, indicators=indicators, **{"ages": MOTHERS} | fields)


def fertility(request):
    [found] = forecast(study_from("forecast", request)).indicators
    return found


def deaths(change, **fields):
    return request_of(np.outer(MORTALITY, np.exp(change * np.arange(-15, 15))), **fields)


def rates_by_age(request):
    """The total's, ages by horizons."""
    result = forecast(study_from("forecast", request | NONE))
    nodes = [result.history.hierarchy.find({"age": label}) for label in LABELS]
    return result.values.point[0].T[nodes]


@pytest.mark.parametrize("change", [0.0, -0.035])
def test_mortality_starts_at_its_own_pace_and_ends_at_the_countries(change):
    logs = np.log(rates_by_age(deaths(change, sizes=(10.0,), horizon=40)))
    priors = PRIORS.long_run.mortality
    usual = np.interp(AGES + 2.5, priors.ages, priors.changes)
    second_year = usual + priors.kept**2 * (change - usual)
    assert_allclose(np.diff(logs)[12:-1, 0], second_year[12:-1], atol=0.002)
    assert_allclose(np.diff(logs)[1:-1, -1], usual[1:-1], atol=0.001)


def test_a_small_region_follows_its_nation():
    result = forecast(study_from("forecast", deaths(0.0, sizes=(1.0, 0.005)) | NONE))
    large, small = result.values.point[0].T[1:3]
    assert_allclose(small[-1] / small[0], large[-1] / large[0], rtol=0.05)
    assert small[-1] < 0.85 * small[0]


def test_the_usual_fall_in_childrens_deaths_is_no_runaway():
    warnings = run("forecast", deaths(-0.01, horizon=50) | NONE)["warnings"]
    assert "runaway_forecast" not in [it["code"] for it in warnings]


def test_a_named_family_is_left_alone():
    request = deaths(0.0, sizes=(10.0,), model={"family": "apc"})
    point = rates_by_age(request)
    assert_allclose(point[12:, -1], point[12:, 0], rtol=0.03)
    assert not any("prior" in it for it in run("forecast", request | NONE)["models"])


def test_the_season_of_monthly_deaths_stays():
    months = [f"{2000 + at // 12}-{at % 12 + 1:02}" for at in range(72)]
    season = 1 + 0.2 * np.cos(np.arange(72) * np.pi / 6)
    request = request_of(np.outer(MORTALITY, season) / 12, (10.0,), periods=months, horizon=120)
    point = rates_by_age(request)[15]
    assert point[-12:].mean() < 0.93 * point[:12].mean()
    assert_allclose(point[-12:] / point[-12:].mean(), season[:12], atol=0.02)


def test_a_fall_at_a_low_level_ends_and_the_interval_allows_for_a_turn():
    found = fertility(births(np.geomspace(2.0, 1.3, 15)))
    point, lower, upper = found.point[0, 0], found.lower[0, 0, 0], found.upper[0, 0, 0]
    assert point[0] < 1.3
    assert 1.2 < point[-1] < 1.5
    assert 0.17 < np.log(upper[-1] / lower[-1]) / 2 / 1.2816 < 0.27


def test_many_regions_do_not_average_the_turn_away():
    alone, parted = (
        fertility(births(np.full(20, 1.7), sizes=sizes)) for sizes in [(1.0,), [0.05] * 20]
    )
    assert_allclose(parted.point[0, 0], alone.point[0, 0], rtol=0.01)
    widths = (np.log(it.upper / it.lower)[0, 0, 0, 4:] for it in (parted, alone))
    assert_allclose(*widths, rtol=0.15)


def test_a_transition_goes_on_to_about_two_children():
    point = fertility(births(np.geomspace(6.5, 4.0, 20), horizon=50, **NONE)).point[0, 0]
    assert 2.9 < point[9] < 3.3
    assert 1.5 < point[-1] < 2.0
    assert (np.diff(point) < 0).all()


def test_rows_of_men_and_monthly_births_do_not_hide_the_level_of_fertility():
    yearly = births(np.full(10, 1.8), horizon=10, **NONE)
    men = [row | {"region": "men", "events": 0} for row in yearly["series"]]
    months = [f"{2000 + at // 12}-{at % 12 + 1:02}" for at in range(120)]
    monthly = births(np.full(120, 1.8 / 12), periods=months, horizon=120, **NONE)
    expected = fertility(yearly).point[0, 1, -1]
    assert expected < 1.72
    beside_men = fertility(yearly | {"series": yearly["series"] + men}).point[0, 1, -1]
    assert_allclose([beside_men, fertility(monthly).point[0, 1, -12:].mean()], expected, rtol=0.01)


@pytest.mark.parametrize(
    ("fields", "last"),
    [({"shocks": [{"first": 1989}]}, 1.5), ({"breaks": [{"period": 1989}]}, 1.2)],
)
def test_a_declared_shock_or_break_starts_no_trend_in_fertility(fields, last):
    point = fertility(births([1.5] * 19 + [1.2], horizon=3, **fields, **NONE)).point[0, 0]
    assert_allclose(point, last, rtol=0.025)


def test_the_filter_equals_a_dense_solve():
    kept, surprise, years = 0.6, 0.03, 8
    priors = FertilityPriors(changes=(0.0,) * 6, kept=(kept, kept), errors=((surprise,),) * 4)
    lags = np.subtract.outer(np.arange(years), np.arange(years))
    departures = surprise * np.where(lags >= 0, kept ** np.abs(lags), 0.0)
    levels = np.cumsum(departures, axis=0)
    noise = np.full(years, 0.02**2)
    covariance = levels @ levels.T + 1.0 + np.diag(noise)
    logs = multivariate_normal(cov=covariance, seed=0).rvs()
    logs[5], known = np.nan, np.arange(years) != 5
    centre = np.nanmean(logs)
    weights = np.linalg.solve(covariance[known][:, known], logs[known] - centre)
    level = centre + (levels[-1] @ levels[known].T + 1.0) @ weights
    expected = level, departures[-1] @ levels[known].T @ weights
    assert_allclose(transition.filtered(logs[None], noise[None], priors)[:, 0, -1], expected)


@pytest.mark.parametrize(
    ("request_", "prior"),
    [
        (deaths(0.0, sizes=(1.0, 0.1)), "deaths"),
        (births(np.full(12, 1.7), sizes=(1.0, 0.1)), "births"),
        (deaths(0.0, events_are="other"), "other"),
    ],
)
def test_the_result_names_its_prior_and_no_figure_depends_on_the_horizon(request_, prior):
    near, far = (run("forecast", request_ | NONE | {"horizon": it}) for it in (3, 20))
    assert near["settings"]["events_are"] == prior
    assert {it.get("prior") for it in near["models"] if it["target"] == "rate"} == {prior}
    points = [[it["point"][:3] for it in result["forecasts"]] for result in (near, far)]
    assert_allclose(*points, rtol=1e-9)


def test_the_shipped_priors_are_those_that_the_script_gives():
    shared("data/world_annual.csv.gz")
    assert estimate_priors.mortality() == PRIORS.long_run.mortality
    found, shipped = estimate_priors.fertility(), PRIORS.long_run.fertility
    for name in ("changes", "kept", "one_off", "errors"):
        assert_allclose(getattr(found, name), getattr(shipped, name), rtol=0.01, atol=1e-3)
