"""Make the bundled example of injuries by month, for a country that does not exist.

    python examples/make_synthetic_injuries.py > service/example/synthetic_injuries.csv

Injuries are fewest at 12 degrees, and rise in both frost and heat. A law of July 2019 lowers them
by 15%.
"""

import sys

import numpy as np
import pandas as pd

MONTHS = pd.period_range("2012-01", "2023-12", freq="M")
# Each region's population, and its mean temperature.
REGIONS = {"Coast": (2_400_000, 14.0), "Hills": (300_000, 8.0), "Plain": (1_300_000, 11.0)}


def simulate(seed: int = 3) -> pd.DataFrame:
    random, time, parts = np.random.default_rng(seed), np.arange(len(MONTHS)), []
    weather = random.normal(0, 2.2, len(time)) - 10 * np.cos(2 * np.pi * time / 12)
    level = random.normal(-0.001, 0.006, len(time)).cumsum()
    law = (MONTHS.astype(str) >= "2019-07").astype(int)
    for region, (people, mean) in REGIONS.items():
        temperature = (mean + weather + random.normal(0, 1, len(time))).round(1)
        rate = 3e-4 * np.exp(level + 0.0015 * (temperature - 12) ** 2) * 0.85**law
        population = (people * 1.0004**time).astype(int)
        columns = {"injuries": random.poisson(rate * population), "population": population}
        columns |= {"temperature": temperature + 0.0, "law": law}
        parts.append(pd.DataFrame({"month": MONTHS, "region": region} | columns))
    return pd.concat(parts)


if __name__ == "__main__":
    simulate().to_csv(sys.stdout, index=False, lineterminator="\n")
