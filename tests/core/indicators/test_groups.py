"""Standardised ratios, comparisons and decompositions on a panel by cause, area, sex and age."""

import itertools
from functools import partial

import numpy as np
import orjson
import pytest

from core.errors import InputError
from schemas.limits import Limits
from schemas.responses import ExcessResult, ForecastResult
from service.intake.preparation import prepare
from tests.core.indicators.panels import POINTS, comparison, entry, forecast, life_expectancy
from tests.core.pipeline.checks import codes
from tests.panels import rows

AGES, STARTS = ["0-39", "40-44", "45-64", "65-84", "85+"], np.array([0, 40, 45, 65, 85])
LABELS = {"cause": "ab", "area": "NSW", "sex": "FM", "age": AGES}
KEYS = [dict(zip(LABELS, it, strict=True)) for it in itertools.product(*LABELS.values())]
RNG, YEARS = np.random.default_rng(3), range(2000, 2012)
PEOPLE = np.round(
    RNG.uniform(2e4, 9e4, (1, 3, 2, 5, 1)) * RNG.normal(1.02, 0.01, (1, 3, 2, 5, 12)).cumprod(-1)
)
RISKS = (
    RNG.uniform(0.7, 1.3, (2, 3, 2, 5, 1)) * np.array([0.002, 0.003, 0.005, 0.02, 0.09])[:, None]
)
EVENTS = RNG.poisson(PEOPLE * RISKS * 0.98 ** np.arange(12))
SERIES = rows(KEYS, EVENTS.reshape(60, 12), np.tile(PEOPLE.reshape(30, 12), (2, 1)), YEARS)
HIERARCHY = {"dimensions": [[it] for it in LABELS], "shared_exposure": ["cause"]}
BY_AREA = [{"level": "area", "with": {}}, {"key": {"area": "N"}, "with": {"area": "S"}}]
STANDARD = {"0-44": 3, "45-64": 1, "65+": 9}
ASKED = [
    {"kind": "standardised_ratio", "compare": BY_AREA},
    {"kind": "standardised_ratio", "name": "by age", "strata": [], "ages": [0, 64]},
    {"kind": "potential_years_of_life_lost", "until": 65, "standard": STANDARD},
    {"kind": "events", "decompose": True, "since": 2003, "change": [0.05]},
    {"kind": "rate", "decompose": True, "ages": [45, None]},
    {"kind": "life_expectancy", "decompose": True, "since": "2001", "levels": ["sex"]},
]


def _run(asked, series=SERIES, **fields):
    return forecast(series, asked, **{"hierarchy": HIERARCHY} | fields)


@pytest.fixture(scope="module")
def result():
    intervals = {"paths": 60, "keep_paths": 60, "calibrate": False}
    found = _run(ASKED, intervals=intervals, shocks=[{"first": 2011, "key": {"area": "W"}}])
    ForecastResult.model_validate(found)
    return found


def _cube(entries, field):
    """Events and exposure by cause, area, sex and age, and then as the entries have them."""
    own = {tuple(it["key"].values()): it for it in entries}
    rates, people = (
        np.array([own[tuple(key.values())][name] for key in KEYS]) for name in (field, "exposure")
    )
    return (it.reshape(2, 3, 2, 5, *it.shape[1:]) for it in (rates * people / 1000, people))


def _assert_follows(result, found, by_hand):
    np.testing.assert_allclose(found["history"]["values"], by_hand(EVENTS, PEOPLE[[0, 0]]))
    np.testing.assert_allclose(found["point"], by_hand(*_cube(result["forecasts"], "point")))
    ends = np.percentile(by_hand(*_cube(result["paths"], "values")), [10, 90], axis=0)
    np.testing.assert_allclose([found["intervals"][0][it] for it in ("lower", "upper")], ends)


def _expected(d, e, summed=(1,)):
    return e * d.sum(summed, keepdims=True) / e.sum(summed, keepdims=True)


@pytest.mark.parametrize(
    ("key", "cells"),
    [
        ({"area": "S"}, np.s_[:, 1]),
        ({"cause": "b", "area": "N"}, np.s_[1:, 0]),
        ({"cause": "a", "area": "W", "sex": "M"}, np.s_[:1, 2, 1:]),
    ],
)
def test_a_standardised_ratio_equals_numpy_on_the_kept_paths(result, key, cells):
    def by_hand(d, e):
        return d[cells].sum((0, 1, 2)) / _expected(d, e)[cells].sum((0, 1, 2))

    _assert_follows(result, entry(result, "standardised_ratio", **key), by_hand)
    assert result["settings"]["indicators"][0]["strata"] == ["sex"]
    assert entry(result, "standardised_ratio", sex="M")["point"] == pytest.approx([1] * 3)


def test_without_strata_a_sex_is_compared_with_both(result):
    def by_hand(d, e):
        return d[:, :, 1, :3].sum((0, 1, 2)) / _expected(d, e, (1, 2))[:, :, 1, :3].sum((0, 1, 2))

    _assert_follows(result, entry(result, "by age", sex="M"), by_hand)


def test_standardised_years_of_life_lost_equal_numpy_on_the_kept_paths(result):
    def by_hand(d, e):
        d, e = d[0, 1].sum(0), e[0, 1].sum(0)
        return 750 * (45 * d[0] + 22.5 * d[1]) / (e[0] + e[1]) + 250 * 10 * d[2] / e[2]

    found = entry(result, "potential_years_of_life_lost", cause="a", area="S")
    _assert_follows(result, found, by_hand)


def test_a_level_is_compared_node_by_node(result):
    pairs = [(it["key"]["area"], it["with"]) for it in result["comparisons"]]
    assert pairs == [("N", {}), ("S", {}), ("W", {}), ("N", {"area": "S"})]
    north, south = (entry(result, "standardised_ratio", area=it)["point"] for it in "NS")
    found = comparison(result, "standardised_ratio", {"area": "S"}, area="N")
    np.testing.assert_allclose(found["ratio"]["point"], np.divide(north, south))


def _over_all_orders(before, after):
    """Each factor's mean effect on the sum of their product."""
    effects, orders = np.zeros(len(before)), [*itertools.permutations(range(len(before)))]
    for order in orders:
        now = list(before)
        for factor in order:
            earlier = np.prod(np.broadcast_arrays(*now), axis=0).sum()
            now[factor] = after[factor]
            effects[factor] += np.prod(np.broadcast_arrays(*now), axis=0).sum() - earlier
    return effects / len(orders)


@pytest.mark.parametrize(
    ("name", "area", "since", "ages"),
    [
        ("events", "N", 2003, np.s_[:]),
        ("rate", "N", 2011, np.s_[2:]),
        ("rate", "W", 2010, np.s_[2:]),
    ],
)
def test_a_decomposition_is_the_mean_over_all_orders(result, name, area, since, ages):
    def factors(d, e):
        d, e = (it[:, "NSW".index(area), :, ages] for it in (d, e))
        return [e[0].sum() if name == "events" else 1000, e / e[0].sum(), d / e]

    found, (d, e) = entry(result, name, area=area), _cube(result["forecasts"], "point")
    before = factors(EVENTS[..., since - 2000], PEOPLE[[0, 0], ..., since - 2000])
    by_hand = np.array([_over_all_orders(before, factors(d[..., h], e[..., h])) for h in range(3)])
    parts = found["decomposition"]
    assert (found["since"], [*parts]) == (
        str(since),
        ["growth", "structure", "risk"][-len(parts) :],
    )
    np.testing.assert_allclose([*parts.values()], by_hand.T[name == "rate" :])


def test_all_parts_add_up_to_the_change(result):
    decomposed = [it for it in result["indicators"] if "decomposition" in it]
    assert {it["name"] for it in decomposed} == {"events", "rate", "life_expectancy"}
    for found in decomposed:
        then = found["history"]["values"][found["history"]["periods"].index(found["since"])]
        whole = np.sum([*found["decomposition"].values()], axis=0)
        np.testing.assert_allclose(then + whole, found["point"], rtol=1e-12)


def test_an_age_adds_what_changing_its_rate_adds_in_both_directions(result):
    d, e = (it[:, :, 0, :, -1].sum(1) for it in _cube(result["forecasts"], "point"))
    before, after = (
        EVENTS[:, :, 0, :, 1].sum((0, 1)) / PEOPLE[0, :, 0, :, 1].sum(0),
        d.sum(0) / e[0],
    )

    def gains(one, other):
        mixed = [np.where(np.arange(5) < at, other, one) for at in range(6)]
        return np.diff(life_expectancy(np.array(mixed).T, STARTS + 1))

    parts = entry(result, "life_expectancy", sex="F")["decomposition"]
    assert [*parts] == AGES
    by_hand = (gains(before, after) - gains(after, before)) / 2
    np.testing.assert_allclose([it[-1] for it in parts.values()], by_hand)


def test_a_change_is_measured_from_since(result):
    [found] = entry(result, "events")["probabilities"]
    paths = next(_cube(result["paths"], "values")).sum((0, 1, 2, 3))
    assert found["since"] == "2003"
    np.testing.assert_allclose(found["values"], np.mean(paths >= 1.05 * EVENTS[..., 3].sum(), 0))


@pytest.mark.parametrize(
    ("shock", "fields", "warned"),
    [(2011, {}, True), (2011, {"since": 2010}, False), (2009, {}, False)],
)
def test_a_change_from_a_shock_is_warned_of_unless_since_is_given(shock, fields, warned):
    asked = [{"kind": "rate", "change": [-0.2], "levels": ["total"]} | fields]
    intervals = {"paths": 20, "calibrate": False}
    found = _run(asked, shocks=[{"first": shock}], intervals=intervals, model={"family": "drift"})
    assert ("change_from_shock" in codes(found)) == warned


def test_a_node_that_was_not_observed_then_has_no_change():
    series = [it for it in SERIES if (it["area"], it["period"]) != ("W", 2003)]
    result = _run([ASKED[3] | {"change": [], "levels": ["area"]}], series, **POINTS)
    assert entry(result, "events", area="W")["decomposition"]["risk"] == [None]
    assert entry(result, "events", area="N")["decomposition"]["risk"] != [None]
    assert "since_not_observed" in codes(result)


def test_an_excess_job_compares_what_was_expected_and_what_happened():
    asked = [{"kind": "rate", "levels": ["area"], "compare": BY_AREA[:1], "decompose": True}]
    result = _run(asked, kind="excess", baseline_end=2009)
    ExcessResult.model_validate(result)
    north, whole = entry(result, "rate", area="N"), entry(result, "rate")
    found = comparison(result, "rate", {}, area="N")
    np.testing.assert_allclose(found["ratio"]["point"], np.divide(north["point"], whole["point"]))
    happened = np.divide(north["observed"], whole["observed"])
    np.testing.assert_allclose(found["observed"]["ratio"], happened)
    assert north["since"] == "2009"


def test_a_ratio_to_a_count_that_may_be_zero_has_no_upper_bound():
    keys = [{"area": "N"}, {"area": "S"}]
    series = rows(keys, np.random.default_rng(0).poisson([[30], [2]], (2, 25)))
    request = {"hierarchy": {"dimensions": [["area"]]}, "measure": "count", "horizon": 1}
    fields = request | {"model": {"family": "structural"}, "intervals": {"coverage": [50, 99]}}
    [found] = forecast(series, [{"kind": "events", "compare": BY_AREA[1:]}], **fields)[
        "comparisons"
    ]
    narrow, wide = found["ratio"]["intervals"]
    assert wide["lower"] < narrow["lower"] < found["ratio"]["point"] < narrow["upper"] < [100]
    assert (wide["upper"], found["higher"]) == ([None], [1])


@pytest.mark.parametrize(
    ("asked", "place", "words"),
    [
        ({"kind": "probability_of_dying"}, "", "such as [30, 69]"),
        ({"kind": "potential_years_of_life_lost"}, "/until", "split the group 65-84"),
        ({"kind": "potential_years_of_life_lost", "ages": [85, None]}, "", "above the first age"),
        ({"kind": "rate", "until": 70}, "", "`until` is only"),
        ({"kind": "standardised_ratio", "strata": ["cause"]}, "/strata", "only 'area', 'sex'"),
        ({"kind": "standardised_ratio", "decompose": True}, "", "`decompose` is only"),
        ({"kind": "rate", "decompose": True, "over": "cumulative"}, "", "Leave `decompose` out"),
        ({"kind": "rate", "since": 2012}, "/since", "2000 to 2011"),
        ({"kind": "rate", "since": 2001, "over": 3}, "/since", "2002 to 2011"),
        ({"kind": "rate", "since": "soon"}, "/since", "soon"),
        ({"kind": "rate", "compare": [{"with": {}}]}, "/compare/0", "either a `key` or"),
        ({"kind": "rate", "compare": [{"key": {"sex": "X"}}]}, "/compare/0/key", "It has 'F', 'M'"),
        ({"kind": "rate", "compare": [{"level": "town"}]}, "/compare/0/level", "no level 'town'"),
        ({"kind": "rate", "compare": [{"key": {}}]}, "/compare/0", "only with itself"),
        (
            {"kind": "life_expectancy", "compare": [{"key": {"age": "85+"}}]},
            "/compare/0/key",
            "not given for age='85+'",
        ),
    ],
)
def test_a_refusal_names_the_place_and_the_cause(asked, place, words):
    with pytest.raises(InputError) as refusal:
        _run([asked])
    assert refusal.value.faults[0].pointer == f"/indicators/0{place}"
    assert words in refusal.value.faults[0].detail


def test_comparisons_count_against_the_limit_on_memory():
    others = [{"level": "cause*area*sex*age", "with": key} for key in KEYS]
    request = {"hierarchy": HIERARCHY, "horizon": 1, "series": SERIES}
    bodies = [
        request | {"indicators": [{"kind": "rate", "compare": it}]} for it in (others[:1], others)
    ]
    few, many = (partial(prepare, "forecast", orjson.dumps(it), {}) for it in bodies)
    few(Limits(max_values=10**6))
    with pytest.raises(InputError, match="fewer pairs"):
        many(Limits(max_values=10**6))
