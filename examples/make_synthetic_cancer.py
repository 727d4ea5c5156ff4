"""Make the bundled example of cancer cases, for a country that does not exist.

    python examples/make_synthetic_cancer.py > service/example/synthetic_cancer.csv

The population grows and ages. Lung cancer falls among men and rises slowly among women, and bowel
cancer hardly changes. The North has more of both.
"""

import sys
from itertools import pairwise

import numpy as np
import pandas as pd

YEARS = range(1999, 2024)
AGES = np.arange(101)
STARTS = [0, *range(40, 90, 5)]
# Each region's births a year, and its risk against the South's.
REGIONS = {"North": (14_000, 1.2), "South": (30_000, 1.0)}
# For each site and sex, the rate at 70 in the first year, and its yearly change.
RISKS = {
    ("Lung", "male"): (0.0042, -0.017),
    ("Lung", "female"): (0.0017, 0.006),
    ("Bowel", "male"): (0.0028, -0.003),
    ("Bowel", "female"): (0.0018, -0.002),
}


def population(births: float, sex: str, year: int) -> np.ndarray:
    """Later cohorts are larger and live longer, and those born around 1960 are the largest."""
    born = year - AGES
    size = births * (1 + 0.25 * np.exp(-(((born - 1960) / 10) ** 2))) * 1.004 ** (born - 1960)
    at_80 = (0.085 if sex == "male" else 0.055) * 0.987 ** (year - YEARS[0])
    return np.asarray(size * np.exp(-np.cumsum(at_80 * np.exp(0.1 * (AGES - 80)))))


def simulate(seed: int = 5) -> pd.DataFrame:
    random, parts = np.random.default_rng(seed), []
    for (site, sex), (at_70, trend) in RISKS.items():
        level = random.normal(trend, 0.007, len(YEARS)).cumsum()
        for region, (births, excess) in REGIONS.items():
            for at, year in enumerate(YEARS):
                people = population(births, sex, year).round()
                rate = at_70 * excess * np.exp(level[at]) * (np.minimum(AGES, 82) / 70) ** 5
                labels = {"year": year, "site": site, "region": region, "sex": sex, "age": AGES}
                counts = {"cases": random.poisson(people * rate), "population": people.astype(int)}
                parts.append(pd.DataFrame(labels | counts))
    rows = pd.concat(parts)
    groups = [*(f"{a}-{b - 1}" for a, b in pairwise(STARTS)), f"{STARTS[-1]}+"]
    rows["age"] = pd.cut(rows["age"], [*STARTS, np.inf], right=False, labels=groups)
    return rows.groupby(["year", "site", "region", "sex", "age"], observed=True).sum()


if __name__ == "__main__":
    simulate().to_csv(sys.stdout, lineterminator="\n")
