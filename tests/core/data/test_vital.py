"""`events_are`: what is found from the rates by age, and what may be stated."""

import numpy as np
import pytest

from core.errors import InputError
from tests.panels import rows
from tests.shared import shared
from tests.switches import study_from

AGES = np.arange(0, 95, 5)
LABELS = [f"{age}-{age + 4}" for age in AGES[:-1]] + ["90+"]
MORTALITY = 3e-5 * np.exp(0.095 * (AGES + 2.5)) + np.where(AGES == 0, 1e-3, 1e-4)
# A stationary population, whose cohorts lose just those deaths.
PEOPLE = 5e5 * np.exp(-5 * (np.cumsum(MORTALITY) - MORTALITY / 2))
CHILDREN = np.exp(-(((AGES - 27) / 8) ** 2)) * (AGES >= 15) * (AGES < 50)
FERTILITY = CHILDREN / CHILDREN.sum() / 5
MONTHS = [f"{2000 + month // 12}-{month % 12 + 1:02}" for month in range(36)]


def found(rates, ages=slice(None), periods=None, men=False, **fields):
    keys = [{"sex": "F", "age": label} for label in LABELS[ages]]
    people = PEOPLE[ages, None] * np.ones(len(periods or range(12)))
    series = rows(keys, np.round(rates[ages, None] * people), people, periods)
    if men:
        series += [row | {"sex": "M", "events": 0} for row in series]
    request = {"hierarchy": {"dimensions": [["sex"], ["age"]]}, "horizon": 1, "series": series}
    return study_from("forecast", request | fields).events_are


@pytest.mark.parametrize(
    ("expected", "rates", "fields"),
    [
        ("deaths", MORTALITY, {}),
        ("deaths", MORTALITY, {"ages": slice(10, None)}),
        ("deaths", MORTALITY / 12, {"periods": MONTHS}),
        ("deaths", MORTALITY, {"periods": MONTHS}),
        ("other", MORTALITY * np.interp(AGES, [0, 90], [0.02, 0.55]), {}),  # heart disease
        ("other", 0.025 * (AGES / 90) ** 3, {}),  # cancer
        ("other", MORTALITY, {"ages": slice(10)}),
        ("other", MORTALITY, {"measure": "count"}),
        ("births", 1.2 * FERTILITY, {}),
        ("births", 6.5 * FERTILITY, {"ages": slice(3, 10)}),
        ("births", 1.6 * FERTILITY, {"men": True}),
        ("births", 1.6 * FERTILITY / 12, {"periods": MONTHS}),
        ("other", 0.7 * FERTILITY, {}),  # first births
        ("other", 6.5 * FERTILITY, {"ages": slice(3, 6)}),
        ("births", 0.7 * FERTILITY, {"events_are": "births"}),
        ("other", MORTALITY, {"events_are": "other"}),
    ],
)
def test_the_events_are(expected, rates, fields):
    assert found(rates, **fields) == expected


@pytest.mark.parametrize(
    ("fields", "remedy"),
    [
        ({"events_are": "deaths", "measure": "count"}, "measure"),
        ({"events_are": "births", "ages": slice(3, 6)}, "ages that are missing"),
    ],
)
def test_a_prior_that_cannot_apply_is_refused(fields, remedy):
    with pytest.raises(InputError, match=remedy) as raised:
        found(FERTILITY, **fields)
    assert raised.value.faults[0].pointer == "/events_are"


@pytest.mark.parametrize(
    ("name", "by", "expected"),
    [
        ("usa_deaths", "sex", "deaths"),
        ("us_weekly_deaths", "sex", "deaths"),
        ("korea_births", "region", "births"),
    ],
)
def test_real_panels(name, by, expected):
    request = {"hierarchy": {"dimensions": [[by], ["age"]]}, "horizon": 1}
    assert study_from("forecast", request, shared(f"data/{name}.csv")).events_are == expected
