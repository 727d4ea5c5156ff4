"""Make the bundled example: deaths by sex and state, in a country that does not exist.

    python examples/make_synthetic_deaths.py > service/example/synthetic_deaths.csv

The log of each rate is a falling trend, plus shocks that the whole country, a region or a state
shares, plus a bad year now and then. Deaths are Poisson counts.
"""

import csv
import sys
from collections.abc import Iterator

import numpy as np

YEARS = np.arange(1984, 2024)
# Each state's first population, its yearly growth, and its first rate against the country's.
STATES = {
    "North": {
        "Alder": (2_400_000, 0.011, 0.96),
        "Birch": (900_000, 0.004, 1.12),
        "Cedar": (160_000, -0.002, 1.35),
    },
    "South": {
        "Hazel": (3_100_000, 0.014, 0.88),
        "Maple": (1_300_000, 0.008, 1.02),
        "Rowan": (380_000, 0.017, 1.18),
    },
}
# The first rate, and its yearly change.
SEXES = {"female": (0.0016, -0.006), "male": (0.0022, -0.011)}


def rows(seed: int = 7) -> Iterator[tuple[int, str, str, str, int, int]]:
    random = np.random.default_rng(seed)
    age = YEARS - YEARS[0]

    def walk(spread: float) -> np.ndarray:
        return random.normal(0, spread, len(age)).cumsum()

    national = walk(0.014) + 0.04 * (random.random(len(age)) < 0.12)
    for region, states in STATES.items():
        regional = walk(0.007)
        for state, (people, growth, relative) in states.items():
            local = walk(0.008)
            residents = people * np.exp(growth * age + walk(0.002))
            for sex, (first, trend) in SEXES.items():
                population = np.round(residents / 2 * np.exp(walk(0.0005)))
                rate = first * relative * np.exp(trend * age + national + regional + local)
                deaths = random.poisson(rate * population)
                for year, died, lived in zip(YEARS, deaths, population, strict=True):
                    yield int(year), region, state, sex, int(died), int(lived)


if __name__ == "__main__":
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["year", "region", "state", "sex", "deaths", "population"])
    writer.writerows(rows())
