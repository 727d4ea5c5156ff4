"""Make the bundled examples by age, for a country that does not exist.

    python examples/make_synthetic_ages.py year > service/example/synthetic_ages.csv
    python examples/make_synthetic_ages.py month > service/example/synthetic_months.csv

Cohorts are born, age and die month by month. Their rates follow Gompertz's law and fall over the
years, winters differ in how hard they are, and an epidemic strikes in 2020 and 2021. Both tables
add up the same deaths: one by year and narrow age groups, the other by month and broad ones.
"""

import sys
from itertools import pairwise

import numpy as np
import pandas as pd

YEARS = range(1984, 2024)
AGES = np.arange(111)
# Each sex's rate at 80 in the first year, and its yearly change.
SEXES = {"female": (0.065, -0.013), "male": (0.100, -0.017)}
# By how much the epidemic raises the rates from the age of 40 on.
EPIDEMIC = {"2020-03": 0.25, "2020-04": 0.6, "2020-05": 0.15, "2020-11": 0.3, "2020-12": 0.35} | {
    "2021-01": 0.3,
    "2021-02": 0.1,
}
# Each table's first year, and the first ages of its groups.
TABLES = {"year": (1984, [0, 1, *range(5, 95, 5)]), "month": (2012, [0, 65, 75, 85])}


def simulate(seed: int = 11) -> pd.DataFrame:
    """Deaths and population by month, sex and single year of age."""
    random, parts = np.random.default_rng(seed), []
    level = random.normal(0, 0.006, len(YEARS)).cumsum()
    winter = random.normal(0.16, 0.04, len(YEARS) + 1)
    weather = random.normal(0, 0.02, (len(YEARS), 12))
    births = 45_000 * np.exp(random.normal(-0.003, 0.015, len(YEARS)).cumsum())
    for sex, (at_80, trend) in SEXES.items():
        schedule = at_80 * (np.exp(0.105 * (AGES - 80)) + 0.004 + 0.1 * (AGES == 0))
        people = np.round(births[0] * np.exp(-schedule.cumsum() - 0.004 * AGES)).astype(int)
        for at, year in enumerate(YEARS):
            alive = people
            for month in pd.period_range(f"{year}-01", periods=12, freq="M"):
                cold = winter[at + (month.month > 7)] * np.cos(2 * np.pi * (month.month - 1) / 12)
                old = cold + weather[at, month.month - 1] + np.log1p(EPIDEMIC.get(str(month), 0))
                # The young gain the most from year to year.
                gain = trend * (at + month.month / 12) * (1.8 - AGES / 100)
                rate = schedule * np.exp(gain + level[at] + old * (AGES >= 40))
                deaths = random.binomial(people, -np.expm1(-rate * month.days_in_month / 365))
                alive = np.maximum(alive - deaths, 0)
                columns = {"year": year, "month": str(month), "sex": sex, "age": AGES}
                parts.append(pd.DataFrame(columns | {"deaths": deaths, "population": people}))
            people = np.append(int(births[at]), alive[:-1])
    return pd.concat(parts)


def table(period: str) -> pd.DataFrame:
    first, starts = TABLES[period]
    labels = [str(a) if b == a + 1 else f"{a}-{b - 1}" for a, b in pairwise(starts)]
    labels.append(f"{starts[-1]}+")
    rows = simulate().query(f"year >= {first}")
    rows["age"] = pd.cut(rows["age"], [*starts, np.inf], right=False, labels=labels)
    sums = rows.groupby([period, "sex", "age"], observed=True)[["deaths", "population"]].sum()
    sums["population"] //= 12 if period == "year" else 1
    return sums


if __name__ == "__main__":
    table(sys.argv[1]).to_csv(sys.stdout, lineterminator="\n")
