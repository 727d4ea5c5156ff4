"""Histories against figures that agencies have published."""

import itertools

import numpy as np
import pandas as pd
import pytest

from core.indicators.standards import STANDARDS
from tests.core.indicators.panels import POINTS, entry
from tests.panels import rows
from tests.pipeline import run
from tests.shared import shared

AT_BIRTH_AND_65 = [{"kind": "life_expectancy", "name": f"e{age}", "age": age} for age in (0, 65)]


def test_scotlands_standardised_rates():
    request = {
        "hierarchy": {"dimensions": [["site"], ["sex"], ["age"]], "shared_exposure": ["site"]},
        "per": 100_000,
        "methods": ["bottom_up"],
        "indicators": [
            {"name": name, "kind": "standardised_rate", "standard": standard}
            for name, standard in (("EASR", "esp2013"), ("WASR", "segi"))
        ],
    }
    result = run("forecast", request | POINTS, shared("data/scotland_cancer_incidence.csv"))
    published = pd.read_csv(shared("reference/scotland_cancer_published_rates.csv"))
    assert len(published) == 700
    for (site, sex), own in published.groupby(["CancerSite", "Sex"]):
        for name in ("EASR", "WASR"):
            history = entry(result, name, site=site, sex=sex)["history"]
            assert history["periods"] == [str(year) for year in own["Year"]]
            np.testing.assert_allclose(history["values"], own[name], rtol=0, atol=1e-6)


def _expectancies(starts, deaths, people):
    """Of a schedule that stays the same for eight years."""
    labels = [f"{a}-{b - 1}" if b > a + 1 else str(a) for a, b in itertools.pairwise(starts)]
    keys = [{"age": label} for label in [*labels, f"{starts[-1]}+"]]
    series = rows(keys, *(np.tile(np.array(it)[:, None], 8) for it in (deaths, people)))
    request = {"hierarchy": {"dimensions": [["age"]]}, "indicators": AT_BIRTH_AND_65}
    result = run("forecast", request | POINTS | {"series": series})
    return [entry(result, name)["history"]["values"][-1] for name in ("e0", "e65")]


def test_the_life_tables_of_the_human_mortality_database():
    tables = pd.read_csv(shared("reference/life_table_hmd_uk.csv"))
    for _, table in tables.groupby(["Year", "sex"]):
        found = _expectancies(range(111), 1e6 * table["mx"], [1e6] * 111)
        np.testing.assert_allclose(found, table["ex"].iloc[[0, 65]], atol=0.02)


def test_the_abridged_life_table_of_public_health_england():
    table = pd.read_csv(shared("reference/life_table_phe_abridged.csv"), index_col="age_from")
    found = _expectancies(list(table.index), table["deaths"], table["population"])
    np.testing.assert_allclose(found, table["ex"][[0, 65]], atol=0.02)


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
