"""The same people in other forms, and what is refused or warned of."""

import numpy as np
import orjson
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from core.errors import InputError
from schemas.limits import Limits
from service.intake.preparation import prepare
from tests.projections.jobs import nation, points, prepared, projected, regions

BY_REGION = {"hierarchy": {"dimensions": [["region"], ["sex"], ["age"]]}}
KEYS = ["period", "sex", "age"]


@pytest.fixture(scope="module")
def usual():
    return projected(nation())


def following(table):
    return table.groupby(["sex", "age"]).population.shift(-1)


def codes(result):
    return [it["code"] for it in result["warnings"]]


def test_31_december_gives_the_same_numbers(usual):
    table = nation().assign(period=nation().period - 1)
    table[["deaths", "births"]] = table.groupby(["sex", "age"])[["deaths", "births"]].shift()
    result = projected(table, {"population_at": "end"})
    assert (result["periods"][0], result["components"]) == ("2024", usual["components"])


def test_mid_year_is_carried_on_to_the_next_january(usual):
    table = nation().assign(population=(nation().population + following(nation())) / 2).dropna()
    result = projected(table, {"population_at": "middle"})
    assert result["periods"] == usual["periods"]
    # Half a year's growth is 0.2%.
    assert points(result, "start")[0] == pytest.approx(points(usual, "start")[0], 1e-3)


def test_the_first_years_do_not_depend_on_the_horizon(usual):
    assert_array_equal(
        points(projected(nation(), {"horizon": 12}), "end")[:4], points(usual, "end")
    )


def test_several_files_read_as_the_one_table():
    table = nation()
    births = table.query("births > 0").drop(columns=["sex", "population", "deaths"])
    deaths = table[[*KEYS, "deaths"]].dropna()
    infants = deaths.query("age == '0-4'")
    deaths = pd.concat(
        [
            deaths.query("age != '0-4'"),
            infants.assign(age="0", deaths=infants.deaths - 5),
            infants.assign(age="1-4", deaths=5),
            deaths.groupby(["period", "age"]).deaths.sum().reset_index().assign(sex="Total"),
        ]
    ).rename(columns={"period": "Year", "deaths": "Died"})
    request = {"deaths_columns": {"period": "Year", "deaths": "Died"}}
    job = prepared(table[[*KEYS, "population"]], request, deaths_file=deaths, births_file=births)
    assert job.sha256 == prepared(table).sha256


def test_the_youngest_and_the_oldest_mothers_may_be_open_groups():
    births = nation().query("births > 0").replace({"15-19": "under 20", "45-49": "45+"})
    assert {"under 20", "45+"} < {*births.age}
    job = prepared(nation()[[*KEYS, "population", "deaths"]], births_file=births[[*KEYS, "births"]])
    assert job.sha256 == prepared(nation()).sha256


@pytest.mark.parametrize("times", [0.5, 10])
@pytest.mark.parametrize("flow", ["births", "deaths"])
def test_events_that_do_not_fit_the_population_are_warned_of(usual, flow, times):
    result = projected(nation().assign(**{flow: times * nation()[flow]}))
    [warning] = (it for it in result["warnings"] if it["code"] == "components_misfit")
    assert f" {flow}" in warning["detail"].partition("but")[0]
    assert "components_misfit" not in codes(usual)


def test_totals_of_mid_year_are_met_without_a_zigzag():
    table = nation().assign(population=(nation().population + following(nation())) / 2).dropna()
    sizes = 3.1e6 + 2e4 * np.arange(4)
    totals = [{"period": 2024 + at, "population": it} for at, it in enumerate(sizes)]
    result = projected(table, {"population_at": "middle", "population_totals": totals})
    assert_allclose(points(result, "start"), sizes - 1e4, 1e-9)
    assert_allclose(points(result, "end"), sizes + 1e4, 1e-9)


def test_blank_births_on_mens_rows_are_none():
    table = nation().assign(births=nation().births.where(nation().births > 0))
    assert prepared(table).sha256 == prepared(nation()).sha256


def test_observed_migration_goes_on_and_its_remainder_is_warned_of():
    table = nation().assign(net=np.where(nation().period < 2024, -50, np.nan))
    result = projected(table, {"columns": {"net_migration": "net"}})
    assert_allclose(points(result, "net_migration"), -50 * 36)
    sums = table.groupby("period").sum(numeric_only=True)
    remainder = (sums.population.diff().shift(-1) - sums.births + sums.deaths - sums.net).mean()
    [warning] = (it for it in result["warnings"] if it["code"] == "migration_unbalanced")
    assert f"{remainder:+,.0f} people" in warning["detail"]


def test_a_boundary_change_is_warned_of_and_no_migration_once_declared():
    table = regions().astype({"population": float})
    moved = 0.1 * table.query("region == 'Coast' and period >= 2022").population.to_numpy()
    table.loc[(table.region == "Coast") & (table.period >= 2022), "population"] -= moved
    table.loc[(table.region == "Uplands") & (table.period >= 2022), "population"] += moved
    result = projected(table, BY_REGION)
    [warning] = (it for it in result["warnings"] if it["code"] == "population_revised")
    breaks = [{"period": "2021", "key": {"region": it}} for it in ("Coast", "Uplands")]
    assert warning["suggested"] == {"breaks": breaks}
    declared = projected(table, BY_REGION | warning["suggested"])
    assert points(result, "net_migration", region="Uplands").min() > 0
    assert points(declared, "net_migration", region="Uplands").max() < 0
    assert "population_revised" not in codes(declared)


def test_a_shock_is_only_about_what_it_names(usual):
    def under(*of):
        return projected(nation(), {"shocks": [{"first": 2023, "of": of}]})

    births, migration = under("births"), under("migration")
    assert_allclose(points(births, "net_migration"), points(usual, "net_migration"))
    assert abs(points(births, "births")[0] / points(usual, "births")[0] - 1) > 1e-3
    assert abs(points(migration, "net_migration")[0] - points(usual, "net_migration")[0]) > 100


def changed(query, **values):
    table = nation()
    table.loc[table.eval(query), [*values]] = [*values.values()]
    return table


def migrants(value, **key):
    return {"assumptions": [{"of": "net_migration", "key": key, "values": {"2024": value}}]}


TOTALS = [{"period": 2025, "population": 2.9e6}]
FERTILE = {"of": "total_fertility", "values": {"2030": 1.5}}
REFUSED = {
    "births of men": (
        changed("sex == 'M' and age == '30-34'", births=3),
        {},
        "births_misplaced",
        "who are men",
    ),
    "births of babies": (changed("age == '0-4'", births=3), {}, "births_misplaced", "mother's age"),
    "no babies": (nation().query("age != '0-4'"), {}, "pyramid_incomplete", "start at '5-9'"),
    "no open group": (
        nation().query("age != '85+'"),
        {},
        "pyramid_incomplete",
        "not an open group",
    ),
    "a hole": (nation().query("age != '40-44'"), {}, "pyramid_incomplete", "the age 40"),
    "one sex": (nation().query("sex == 'F'"), {}, "pyramid_incomplete", "needs the sexes"),
    "coded sexes": (nation().replace({"F": "2", "M": "1"}), {}, "pyramid_incomplete", "sex.female"),
    "a gap": (nation().drop(index=40), {}, "pyramid_incomplete", "missing in 2016"),
    "no deaths": (nation().drop(columns="deaths"), {}, "missing_column", "columns.deaths"),
    "a year short": (
        changed("period == 2023", deaths=np.nan),
        {},
        "components_differ",
        "no deaths in 2023",
    ),
    "a model": (nation(), {"model": {"family": "arima"}}, "invalid_request", "is for forecasts"),
    "two methods": (nation(), {"methods": ["ols", "bottom_up"]}, "invalid_request", "one method"),
    "a regressor": (
        nation(),
        {"regressors": [{"column": "x"}]},
        "invalid_request",
        "for forecasts",
    ),
    "from the top": (nation(), {"methods": ["top_down"]}, "invalid_request", "one method"),
    "thousands": (
        nation(),
        {"population_totals": [{"period": 2025, "population": 3050}]},
        "components_differ",
        "3,050 people in 2025",
    ),
    "an exodus": (nation(), migrants(-2e6, sex="F"), "assumption_unmet", "In 2024"),
    "settled twice": (
        nation(),
        migrants(0) | {"population_totals": TOTALS},
        "assumption_unused",
        "settle",
    ),
    "late totals": (
        nation(),
        {"population_totals": [*TOTALS, {"period": 2027, "population": 3e6}]},
        "components_differ",
        "in 2026",
    ),
}


@pytest.mark.parametrize("case", REFUSED)
def test_bad_input_is_refused_with_its_cause(case):
    table, request, code, words = REFUSED[case]
    with pytest.raises(InputError, match=words) as refusal:
        prepared(table, request)
    assert refusal.value.code == code


def test_a_file_with_other_labels_is_refused():
    deaths = regions().replace({"Coast": "Coastal"})
    with pytest.raises(InputError, match=r"`deaths_file` has values for region='Coastal'"):
        prepared(regions(), BY_REGION, deaths_file=deaths)


def test_a_file_without_one_of_the_groups_is_refused():
    with pytest.raises(InputError, match="`births_file` lacks 'region', which the population"):
        prepared(regions(), BY_REGION, births_file=nation())


def test_a_forecast_takes_a_projections_fields_only_with_their_defaults():
    rows = nation().dropna().rename(columns={"deaths": "events", "population": "exposure"})
    request = {
        "hierarchy": {"dimensions": [["sex"], ["age"]], "sex": None},
        "series": rows.to_dict("records"),
        "horizon": 1,
        "shocks": [{"first": 2020, "of": ["deaths"]}],
        "population_at": "start",
        "population_totals": [],
    }
    assert prepare("forecast", orjson.dumps(request), {}, Limits()).settings.shocks
    with pytest.raises(InputError, match="`population_at` is not a field"):
        prepare("forecast", orjson.dumps(request | {"population_at": "end"}), {}, Limits())


def test_a_refusal_points_into_the_whole_request():
    asked = [*migrants(0)["assumptions"], FERTILE | {"key": {"sex": "M"}}]
    with pytest.raises(InputError) as refusal:
        prepared(nation(), {"scenarios": [{"name": "a", "assumptions": asked}]})
    assert refusal.value.faults[0].pointer == "/scenarios/0/assumptions/1/key"
