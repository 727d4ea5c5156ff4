"""Many countries' deaths, births and total fertility, for the long-run priors and their tests."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.harness import shared_file

AGES_OF_MOTHERS = tuple(range(15, 50, 5))
ORIGINS = (1984, 1994, 2004)
HORIZON = 25
# The names in the United Nations' file, of the populations in the two databases.
NAMES = {
    "AUS": "Australia",
    "AUT": "Austria",
    "BGR": "Bulgaria",
    "CAN": "Canada",
    "CHL": "Chile",
    "CZE": "Czechia",
    "DEUTW": "Germany",
    "DNK": "Denmark",
    "EST": "Estonia",
    "FIN": "Finland",
    "FRATNP": "France",
    "GBRTENW": "United Kingdom",
    "GBR_SCO": "United Kingdom",
    "GRC": "Greece",
    "HRV": "Croatia",
    "IRL": "Ireland",
    "ISL": "Iceland",
    "JPN": "Japan",
    "KOR": "Republic of Korea",
    "PRT": "Portugal",
    "RUS": "Russian Federation",
    "SVN": "Slovenia",
    "SWE": "Sweden",
    "TWN": "China, Taiwan Province of China",
    "UKR": "Ukraine",
    "USA": "United States of America",
}


@cache
def deaths(open_age: int = 90) -> pd.DataFrame:
    """The Human Mortality Database, by country, period, sex and age group."""
    return _grouped("world_deaths", ["sex"], (0, 1, *range(5, open_age + 1, 5)), np.inf)


@cache
def births() -> pd.DataFrame:
    """The Human Fertility Database, by country, period and the mother's age group."""
    return _grouped("world_births", [], AGES_OF_MOTHERS, 50)


@cache
def annual(column: str) -> pd.DataFrame:
    """A column of the United Nations' World Population Prospects: countries by years."""
    table = pd.read_csv(shared_file("data/world_annual.csv.gz"))
    return table.pivot(index="country", columns="period", values=column)


def windows(table: pd.DataFrame) -> Iterator[tuple[str, int, pd.DataFrame]]:
    """Each country and origin with 20 years up to it and 10 after, and its rows to the horizon."""
    for country, rows in table.groupby("country"):
        for origin in ORIGINS:
            if rows.period.min() <= origin - 19 and rows.period.max() >= origin + 10:
                yield str(country), origin, rows[rows.period <= origin + HORIZON]


def _grouped(name: str, by: list[str], starts: tuple[int, ...], stop: float) -> pd.DataFrame:
    """`start` is each group's first age, and `age` its label."""
    table = pd.read_csv(shared_file(f"data/{name}.csv.gz"), dtype={"age": str})
    age = table.age.str.extract(r"(\d+)")[0].astype(int)
    table["start"] = np.array(starts)[np.searchsorted(starts, age, "right") - 1]
    table = table[(age >= starts[0]) & (age < stop)]
    table = table.groupby(["country", "period", *by, "start"])[["events", "exposure"]].sum()
    labels = {
        start: f"{start}+" if np.isinf(end) else f"{start}-{end - 1}"
        for start, end in zip(starts, [*starts[1:], stop], strict=True)
    }
    table = table.reset_index()
    return table.assign(age=table.start.map(labels))
