"""Histories against figures that agencies have published."""

import itertools

import numpy as np
import pandas as pd
import pytest

from core.indicators.decomposition import arriaga
from core.indicators.standards import STANDARDS
from tests.core.indicators.panels import POINTS, entry
from tests.panels import rows
from tests.pipeline import run
from tests.shared import shared


def test_scotlands_rates_and_their_confidence_intervals():
    request = {
        "hierarchy": {"dimensions": [["site"], ["sex"], ["age"]], "shared_exposure": ["site"]},
        "per": 100_000,
        "methods": ["bottom_up"],
        "indicators": [
            {"name": name, "kind": "standardised_rate", "standard": standard}
            for name, standard in (("EASR", "esp2013"), ("WASR", "segi"))
        ]
        + [{"name": "CrudeRate", "kind": "rate", "levels": ["site*sex"]}],
    }
    result = run("forecast", request | POINTS, shared("data/scotland_cancer_incidence.csv"))
    published = pd.read_csv(shared("reference/scotland_cancer_published_rates.csv"))
    assert len(published) == 700
    for (site, sex), own in published.groupby(["CancerSite", "Sex"]):
        for name in ("CrudeRate", "EASR", "WASR"):
            history = entry(result, name, site=site, sex=sex)["history"]
            assert history["periods"] == [str(year) for year in own["Year"]]
            np.testing.assert_allclose(history["values"], own[name], rtol=0, atol=1e-6)
            found = np.array([history["intervals"][1][end] for end in ("lower", "upper")]).T
            bounds = own.filter(regex=f"^{name}(Lower|Upper)95pc").to_numpy()
            if name == "CrudeRate":
                np.testing.assert_allclose(found, bounds, rtol=0, atol=1e-6)
            else:
                many = own["IncidencesAllAges"] >= 100
                np.testing.assert_allclose(found[many], bounds[many], rtol=0.01)


def _histories(starts, deaths, people, ages):
    """Of a schedule that stays the same for eight years."""
    labels = [f"{a}-{b - 1}" if b > a + 1 else str(a) for a, b in itertools.pairwise(starts)]
    keys = [{"age": label} for label in [*labels, f"{starts[-1]}+"]]
    series = rows(keys, *(np.tile(np.array(it)[:, None], 8) for it in (deaths, people)))
    asked = [{"kind": "life_expectancy", "name": f"e{age}", "age": age} for age in ages]
    request = {"hierarchy": {"dimensions": [["age"]]}, "indicators": asked}
    result = run("forecast", request | POINTS | {"series": series})
    return [entry(result, it["name"])["history"] for it in asked]


def test_the_life_tables_of_the_human_mortality_database():
    tables = pd.read_csv(shared("reference/life_table_hmd_uk.csv"))
    for _, table in tables.groupby(["Year", "sex"]):
        histories = _histories(range(111), 1e6 * table["mx"], [1e6] * 111, (0, 65))
        found = [it["values"][-1] for it in histories]
        np.testing.assert_allclose(found, table["ex"].iloc[[0, 65]], atol=0.02)


def test_the_abridged_life_table_of_public_health_england():
    table = pd.read_csv(shared("reference/life_table_phe_abridged.csv"), index_col="age_from")
    ages = table.index.tolist()
    found = [
        [it["values"][-1], it["intervals"][1]["lower"][-1], it["intervals"][1]["upper"][-1]]
        for it in _histories(ages, table["deaths"], table["population"], ages)
    ]
    np.testing.assert_allclose(found, table[["ex", "lower95", "upper95"]], rtol=0, atol=0.02)


@pytest.mark.parametrize(
    ("example", "structure", "risk"), [(5.1, 1.2269, 1.7403), (5.3, 1.5415, -2.2277)]
)
def test_das_guptas_examples(example, structure, risk):
    table = pd.read_csv(shared("reference/das_gupta_examples.csv")).query("example == @example")
    earlier, later = (own.fillna(1) for _, own in table.groupby("period"))
    keys = [{"race": str(it.race), "group": f"g{it.age}"} for it in earlier.itertuples()]
    sizes, rates = (np.c_[earlier[it], np.tile(later[[it]], 7)] for it in ("size", "rate"))
    request = {
        "hierarchy": {"dimensions": [["race"], ["group"]], "age": False},
        "per": 1000,
        "indicators": [{"kind": "rate", "decompose": True, "since": 1970}],
        "series": rows(keys, sizes * rates, 1000 * sizes),
    }
    parts = entry(run("forecast", request | POINTS), "rate")["decomposition"]
    assert [*parts["structure"], *parts["risk"]] == pytest.approx([structure, risk], abs=5e-5)


def test_arriagas_example_from_its_own_columns():
    table = pd.read_csv(shared("reference/arriaga_example.csv"))
    before, after = (
        tuple(np.append(table[f"{column}_{year}"], 0)[None] for column in ("lx", "ex"))
        for year in (1935, 1995)
    )
    np.testing.assert_allclose(arriaga(before, after)[0], table["total_effect"], rtol=0, atol=5e-5)


def test_spains_death_rate_of_2019_from_its_months():
    request = {
        "hierarchy": {"dimensions": [["sex"], ["age"]]},
        "filter": {"country": ["ES"]},
        "per": 1000,
        "indicators": [{"kind": "rate", "over": "year"}],
    }
    result = run("forecast", request | POINTS, shared("data/europe_monthly_deaths.csv"))
    history = entry(result, "rate")["history"]
    assert history["values"][history["periods"].index("2019")] == pytest.approx(8.87, abs=0.005)


@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("esp2013", 1e5),
        ("esp1976", 1e5),
        ("segi", 1e5),
        ("who", 100_035),
        ("us2000", 274_633_642),
        ("australia2001", 19_413_240),
        ("canada2011", 34_342_780),
    ],
)
def test_a_standard_population_has_its_published_total(name, total):
    assert (sum(STANDARDS[name].weights), len(STANDARDS[name].weights)) == (
        total,
        len(STANDARDS[name].starts),
    )
