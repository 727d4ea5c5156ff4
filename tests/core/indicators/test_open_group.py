"""Life tables at the oldest ages: open groups that are low, thin or empty, and very high rates."""

from pathlib import Path

import numpy as np
import pytest

from core.indicators.life_table import expectancy
from tests.core.indicators.panels import POINTS, STARTS, by_age, entry, forecast, life_expectancy
from tests.core.pipeline.checks import codes
from tests.pipeline import run
from tests.shared import shared

CASES = Path(__file__).resolve().parents[2] / "cases"
E0 = {"kind": "life_expectancy", "name": "e0"}


def _case(name, asked, *dimensions):
    columns = {"period": "year", "events": "deaths", "exposure": "population"}
    request = {"hierarchy": {"dimensions": [*dimensions, ["age"]]}, "columns": columns}
    return run("forecast", request | POINTS | {"indicators": [asked]}, CASES / name)


def _last(result, name="e0", **key):
    return entry(result, name, **key)["history"]["values"][-1]


@pytest.mark.parametrize(("opens", "within"), [(65, 0.5), (75, 0.5), (80, 0.5), (90, 0.3)])
def test_japanese_women_of_2019_with_a_lower_open_group(opens, within):
    request = {
        "hierarchy": {"dimensions": [["sex"], ["age"]], "open_age": opens},
        "first_period": 2010,
        "last_period": 2019,
        "indicators": [E0],
    }
    result = run("forecast", request | POINTS, shared("data/japan_deaths.csv"))
    assert _last(result, sex="Female") == pytest.approx(87.5, abs=within)
    assert ("open_group_low" in codes(result)) == (opens < 90)


def test_a_growing_population_closed_at_75_is_nearer_its_whole_table():
    ages = np.arange(111.0)
    rates = 3e-4 + 3e-5 * np.exp(0.095 * (ages + 0.5))
    people = 1e6 * np.exp(rates / 2 - rates.cumsum() - 0.03 * ages)
    series = [
        {"sex": "F", "age": f"{age}{'+' * (age == 110)}", "period": year}
        | {"events": rates[age] * people[age], "exposure": people[age]}
        for age in range(111)
        for year in range(2000, 2008)
    ]
    hierarchy = {"dimensions": [["sex"], ["age"]], "open_age": 75}
    asked = [E0 | {"name": f"e{age}", "age": age} for age in (74, 75)]
    result = forecast(series, asked, hierarchy=hierarchy, **POINTS)
    true = np.exp(rates[75:] / 2 - rates[75:].cumsum()).sum()
    plain = people[75:].sum() / (rates * people)[75:].sum()
    assert abs(_last(result, "e75") - true) < abs(plain - true) / 2
    # A table that starts at the open group closes it as one that starts before.
    dying = rates[74] / (1 + rates[74] / 2)
    assert _last(result, "e74") == pytest.approx(1 - dying / 2 + (1 - dying) * _last(result, "e75"))
    assert "open_group_low" in codes(result)


def test_one_death_in_the_open_group_does_not_make_it_live_sixty_years():
    result = _case("one_old_death.csv", E0, ["area"])
    # Its younger ages have Ash's rates.
    assert _last(result, area="Birch") == pytest.approx(_last(result, area="Ash"), abs=0.3)
    [warning] = (it for it in result["warnings"] if it["code"] == "open_group_empty")
    assert warning["key"] == {"area": "Birch"}


def test_a_standardised_rate_without_its_open_group_gets_a_warning():
    asked = {"kind": "standardised_rate", "standard": "esp2013"}
    assert "age_without_exposure" in codes(_case("no_open_group.csv", asked, ["area"]))


def test_the_very_old_die_early_in_their_group():
    """A stationary population, in which 1.52 years are left at 95."""
    assert _last(_case("high_old_rates.csv", E0 | {"age": 95})) == pytest.approx(1.52, abs=0.02)


def test_a_higher_rate_always_shortens_life_and_without_a_step():
    rates = np.stack([np.linspace(0, 3, 3001), np.full(3001, 1.0)])[None]
    steps = np.diff(expectancy(rates, np.array([95.0, 100]), np.array([5, np.inf]))[0])
    assert (steps < 0).all() and steps.min() > -0.02


def test_a_population_of_thirty_has_a_human_life_span():
    series = by_age(range(2000, 2010), people=1.5)
    found = entry(forecast(series, [E0], model={"family": "structural"}), "e0")
    assert max(found["history"]["values"] + found["point"] + found["intervals"][1]["upper"]) < 95


def test_an_old_and_large_open_group_lives_one_over_its_rate():
    series = by_age(range(2000, 2010))
    result = forecast(series, [E0], **POINTS)
    own = [it for it in series if (it["sex"], it["period"]) == ("F", 2009)]
    rates = np.array([it["events"] / it["exposure"] for it in own])
    assert _last(result, sex="F") == pytest.approx(life_expectancy(rates, STARTS), rel=1e-12)
    assert not {"open_group_low", "open_group_empty"} & set(codes(result))


def test_a_rate_that_cannot_be_of_all_deaths_gets_a_warning():
    series = [it | {"events": it["events"] // 6} for it in by_age(range(2000, 2010))]
    warnings = forecast(series, [E0], **POINTS)["warnings"]
    assert any("under a third of the usual" in it["detail"] for it in warnings)
