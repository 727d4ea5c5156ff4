"""The years left in a low open age group: the regression's coefficients, and its errors.

    python -m benchmarks.life_tables

Each country is judged by a regression that was fitted without it.
"""

import numpy as np
import pandas as pd

from benchmarks.harness import shared_file
from core.arrays import Floats
from core.indicators.life_table import expectancy

_OLDEST = 100


def _schedules() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Deaths and exposure: a row for each country, sex and year, by single ages."""
    data = pd.read_csv(shared_file("data/world_deaths.csv.gz"), dtype={"age": str})
    data["age"] = data["age"].str.rstrip("+").astype(int)
    table = data.pivot(index=["country", "sex", "period"], columns="age").dropna()
    table = table[(table["exposure"] > 0).all(axis=1) & (table["events"][_OLDEST] > 0)]
    return table["events"], table["exposure"]


def _years_left(rates: Floats, age: int) -> Floats:
    starts = np.arange(age, _OLDEST + 1.0)
    return expectancy(rates[:, age:, None], starts, np.diff(starts, append=np.inf))[:, 0]


def main() -> None:
    deaths, exposure = _schedules()
    countries, years = (deaths.index.get_level_values(it) for it in ("country", "period"))
    rates, rows = (deaths / exposure).to_numpy(), {}
    for age in (20, 40, *range(50, _OLDEST + 1, 5)):
        opened, before = (
            (deaths.iloc[:, it].sum(axis=1) / exposure.iloc[:, it].sum(axis=1)).to_numpy()
            for it in (slice(age, None), slice(age - 5, age))
        )
        true, found = _years_left(rates, age), np.empty(len(rates))
        terms = np.c_[
            np.ones(len(rates)), np.log(opened), np.log(np.maximum(before / opened, 1e-3))
        ]
        for country in countries.unique():
            own = countries == country
            found[own] = np.exp(terms[own] @ np.linalg.lstsq(terms[~own], np.log(true[~own]))[0])
        rows[age] = {
            **dict(zip("abc", np.linalg.lstsq(terms, np.log(true))[0], strict=True)),
            "usual ratio": np.median(before / opened),
            "years left since 2000": true[years >= 2000].mean(),
            "error of 1/M": np.abs(1 / opened - true).mean(),
            "error of regression": np.abs(found - true).mean(),
        }
    print(f"{len(rates)} life tables of {countries.nunique()} populations; mean absolute errors")
    print(pd.DataFrame.from_dict(rows, orient="index").round(4).to_string())


if __name__ == "__main__":
    main()
