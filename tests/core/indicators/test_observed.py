"""Confidence intervals and reliability of histories, against SciPy and against simulation."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.proportion import confint_proportions_2indep

from schemas.responses import ForecastResult
from tests.core.indicators.panels import LABELS, POINTS, STARTS, by_age, entry, forecast, months
from tests.core.pipeline.checks import codes
from tests.panels import rows
from tests.pipeline import run
from tests.service.intake.tables import look

COUNTS = np.array([0, 1, 4, 9, 10, 37, 12, 40])
PLAIN = {"hierarchy": {"dimensions": []}, "per": 100, **POINTS}


def _history(kind, events=COUNTS, **fields):
    series = rows([{}], [events], None if fields.get("measure") == "count" else 40)
    result = run("forecast", PLAIN | {"series": series, "indicators": [{"kind": kind}]} | fields)
    ForecastResult.model_validate(result)
    return entry(result, kind)["history"]


def _bounds(history):
    assert history["intervals"][1]["coverage"] == 95
    return np.array([history["intervals"][1][end] for end in ("lower", "upper")], float)


def _exact(counts):
    return (
        np.nan_to_num([stats.chi2.ppf(0.025, 2 * counts), stats.chi2.ppf(0.975, 2 * counts + 2)])
        / 2
    )


def test_counts_and_rates_have_exact_poisson_intervals():
    np.testing.assert_allclose(_bounds(_history("events", measure="count")), _exact(COUNTS))
    np.testing.assert_allclose(_bounds(_history("rate")), 100 * _exact(COUNTS) / 40)


def test_a_proportion_has_wilsons_interval():
    wilson = [stats.binomtest(it, 40).proportion_ci(method="wilson") for it in COUNTS]
    found = _bounds(_history("rate", measure="proportion"))
    np.testing.assert_allclose(found.T, 100 * np.array(wilson), atol=1e-12)


def test_only_reported_events_count():
    weighted = _history("events", 50 * COUNTS, measure="count", event_size=50)
    np.testing.assert_allclose(_bounds(weighted), 50 * _exact(COUNTS))
    late = _history("events", COUNTS[::-1] + 8, measure="count", completeness={"1977": 0.5})
    np.testing.assert_allclose(_bounds(late)[:, -1], 2 * _exact(np.array(8)))
    assert (late["values"][-1], late["unreliable"][-1]) == (16, True)


def test_events_that_never_change_are_counted_one_by_one():
    steady = np.full(8, 50)
    np.testing.assert_allclose(_bounds(_history("events", steady, measure="count")), _exact(steady))


@pytest.mark.parametrize(("fields", "least"), [({}, 10), ({"reliable": {"events": 20}}, 20)])
def test_too_few_events_are_unreliable(fields, least):
    assert _history("rate", **fields)["unreliable"] == (least > COUNTS).tolist()


def test_an_exposure_has_no_interval_and_is_reliable():
    history = _history("exposure")
    assert (history["intervals"], set(history["unreliable"])) == ([], {False})


def test_a_life_table_of_few_people_is_unreliable():
    asked = [{"kind": "life_expectancy"}, {"kind": "rate"}]
    result = forecast(by_age(range(2000, 2008), people=250), asked, **POINTS)
    assert {
        (name, sex): set(
            entry(result, name, **{"sex": sex} if sex else {})["history"]["unreliable"]
        )
        for name, sex in [("life_expectancy", "F"), ("life_expectancy", None), ("rate", "F")]
    } == {
        ("life_expectancy", "F"): {True},
        ("life_expectancy", None): {False},
        ("rate", "F"): {False},
    }


def test_the_intervals_of_figures_by_age_hold_the_truth_as_often_as_they_say():
    """Six hundred draws of one schedule, beside an area that is too large to have noise."""
    asked = [
        {"kind": "standardised_rate", "standard": "segi"},
        {"kind": "life_expectancy"},
        {"kind": "life_expectancy", "name": "partial", "ages": [30, 79]},
        {"kind": "probability_of_dying", "ages": [30, 69]},
        {"kind": "potential_years_of_life_lost", "standard": "esp2013"},
        {"kind": "standardised_ratio", "strata": []},
    ]
    people = np.tile(5000 * (1.2 - STARTS / 100)[:, None], 200)
    due = people * (5e-4 + 3e-5 * np.exp(0.1 * STARTS))[:, None]
    drawn = np.random.default_rng(1).poisson(np.tile(due, (3, 1)))
    keys = [{"sex": area, "age": age} for area in ("a", "b", "c", "true") for age in LABELS]
    events, people = np.r_[drawn, 1e6 * due], np.r_[people, people, people, 1e6 * people]
    result = forecast(rows(keys, events, people, range(1820, 2020)), asked, event_size=1, **POINTS)
    for name in (it.get("name", it["kind"]) for it in asked):
        truth = entry(result, name, sex="true")["history"]["values"][0]
        intervals = [entry(result, name, sex=it)["history"]["intervals"][0] for it in "abc"]
        lower, upper = (np.array([it[end] for it in intervals]) for end in ("lower", "upper"))
        held = (lower <= truth) & (truth <= upper)
        # Three standard errors of a share of 600.
        assert held.mean() == pytest.approx(0.8, abs=0.05), name


def test_the_intervals_of_comparisons_hold_the_truth_as_often_as_they_say():
    """Six hundred draws of two areas with other ages and risks: each other, and their total."""
    pairs = [{"key": {"sex": "a"}, "with": {"sex": "b"}}, {"level": "sex", "with": {}}]
    kinds = [{"kind": it} for it in ("rate", "life_expectancy")]
    kinds.append({"kind": "standardised_rate", "standard": "segi"})
    asked = [kind | {"compare": pairs, "levels": ["sex"]} for kind in kinds]
    people = np.tile(2000 * np.r_[1.2 - STARTS / 100, 0.6 + STARTS / 200][:, None], 200)
    risks = np.r_[5e-4 + 3e-5 * np.exp(0.1 * STARTS), 1.5e-3 + 5e-5 * np.exp(0.095 * STARTS)]
    keys, due = [{"sex": it, "age": age} for it in "ab" for age in LABELS], people * risks[:, None]

    def histories(events, people):
        series = rows(keys, events, people, range(1820, 2020))
        found = forecast(series, asked, event_size=1, **POINTS)
        return [pair["history"] for pair in found["comparisons"]]

    drawn = [histories(np.random.default_rng(seed).poisson(due), people) for seed in range(3)]
    for truth, *draws in zip(histories(1e6 * due, 1e6 * people), *drawn, strict=True):
        for name in ("ratio", "difference"):
            intervals = [draw[f"{name}_intervals"][0] for draw in draws]
            lower, upper = (np.array([it[end] for it in intervals]) for end in ("lower", "upper"))
            held = (lower <= truth[name][0]) & (truth[name][0] <= upper)
            assert held.mean() == pytest.approx(0.8, abs=0.05)


def _compared(keys, events, trials, pairs, **fields):
    dimensions = [[column] for column in keys[0]]
    series = rows(keys, np.repeat(np.c_[events], 8, axis=1), np.c_[trials])
    request = PLAIN | {"hierarchy": {"dimensions": dimensions}, "series": series, "event_size": 1}
    result = run(
        "forecast", request | {"indicators": [{"kind": "rate", "compare": pairs}]} | fields
    )
    ForecastResult.model_validate(result)
    return [
        {
            name: [pair["history"][f"{name}_intervals"][1][end][0] for end in ("lower", "upper")]
            for name in ("ratio", "difference")
        }
        for pair in result["comparisons"]
    ]


def test_a_difference_of_proportions_has_newcombes_interval():
    keys, pair = [{"arm": it} for it in "ab"], {"key": {"arm": "a"}, "with": {"arm": "b"}}
    [found] = _compared(keys, [56, 48], [70, 80], [pair], measure="proportion", per=1)
    expected = confint_proportions_2indep(56, 70, 48, 80, method="newcomb")
    assert found["difference"] == pytest.approx(expected)


def test_a_comparison_has_no_bound_that_it_cannot_know():
    keys = [{"area": area, "sex": sex} for area in "ab" for sex in "FM"]
    pairs = [
        {"key": keys[0], "with": keys[1]},
        {"key": keys[1], "with": keys[0]},
        {"key": {"area": "b"}, "with": {"sex": "F"}},
    ]
    of_zero, to_zero, crossing = _compared(keys, [0, 30, 20, 40], [900] * 4, pairs)
    assert of_zero["ratio"][0] == 0 < of_zero["ratio"][1] < 0.2
    assert to_zero["ratio"] == crossing["ratio"] == crossing["difference"] == [None, None]


def test_a_standardised_rate_without_events_has_an_upper_bound():
    series = [it | {"events": 0} if it["sex"] == "F" else it for it in by_age(range(2000, 2008))]
    result = forecast(series, [{"kind": "standardised_rate", "standard": "who"}], **POINTS)
    lower, upper = _bounds(entry(result, "standardised_rate", sex="F")["history"])
    assert (lower == 0).all() and (upper > 0).all()


MONTHS = months("2018-01", "2019-12")
DAYS = dict(zip(MONTHS, [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31] * 2, strict=True))


@pytest.mark.parametrize("years", [lambda month: DAYS[month] / 365, lambda month: 1 / 12])
def test_monthly_person_years_are_recognised(years):
    series, asked = by_age(MONTHS, share=1 / 12), [{"kind": "life_expectancy", "over": "year"}]
    in_years = [it | {"exposure": it["exposure"] * years(it["period"])} for it in series]
    plain, found = (forecast(it, asked, **POINTS) for it in (series, in_years))
    assert [it["settings"]["exposure_is"] for it in (plain, found)] == [
        "population",
        "person_years",
    ]
    assert ["exposure_is_found" in codes(it) for it in (plain, found)] == [False, True]
    one, other = (entry(it, "life_expectancy")["history"]["values"] for it in (plain, found))
    assert one == pytest.approx(other, abs=0.01)


QUARTERS = [f"{year}-Q{at}" for year in (2017, 2018, 2019) for at in range(1, 5)]


@pytest.mark.parametrize(
    ("risk", "parts", "ages", "taken", "warned"),
    [
        (1, 4, 19, "person_years", True),
        (4, 1, 19, "population", False),
        # Without an open group there is no telling the two apart.
        (1, 4, 18, "population", True),
        (1, 1, 18, "population", False),
    ],
)
def test_a_quarter_of_a_population_is_told_from_high_mortality(risk, parts, ages, taken, warned):
    """A stationary population, with a yearly death rate of 0.03 times the `risk` at 80."""
    years = np.arange(120) + 0.5
    rates = risk * 0.03 * np.exp(0.1 * (years - 80))
    alive = 1e5 * np.exp(-rates / 0.1)
    deaths, people = (np.add.reduceat(it, STARTS)[:ages, None] for it in (rates * alive, alive))
    keys = [{"age": label} for label in LABELS[:ages]]
    series = rows(keys, np.tile(deaths / 4, 12), people / parts, QUARTERS)
    asked = [{"kind": "probability_of_dying", "ages": [30, 69]}]
    found = look(
        None, hierarchy={"dimensions": [["age"]]}, series=series, indicators=asked, **POINTS
    )
    assert found.settings["exposure_is"] == taken
    assert ("exposure_is_found" in [it.code for it in found.warnings]) == warned


@pytest.mark.parametrize("growth", [0, 0.02])
def test_quarterly_person_years_are_recognised_without_ages(growth):
    people = 1e5 * (1 + growth) ** np.arange(12)
    found = [
        look(None, **PLAIN, series=rows([{}], [np.arange(100, 112)], it, QUARTERS))
        for it in (people, people * np.tile([90, 91, 92, 92], 3) / 365)
    ]
    assert [it.settings["exposure_is"] for it in found] == ["population", "person_years"]


@pytest.mark.parametrize("over", [None, "cumulative"])
def test_a_validation_has_the_indicators_warnings(over):
    series = [it for it in by_age(range(2000, 2008)) if (it["sex"], it["age"]) != ("F", "85+")]
    asked = [{"kind": "standardised_rate", "standard": "who", "over": over}]
    hierarchy = {"dimensions": [["sex"], ["age"]]}
    found = look(None, hierarchy=hierarchy, horizon=1, series=series, indicators=asked)
    assert "age_without_exposure" in [it.code for it in found.warnings]
