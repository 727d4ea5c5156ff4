"""The population, deaths and births of a made-up country of three regions.

    python examples/make_synthetic_population.py > service/example/synthetic_population.csv

People are born, move and die one by one, in single ages, and are then put in groups of five years.
The capital draws the young from the uplands, and immigration comes in waves.
"""

import csv
import sys

import numpy as np

YEARS, AGES = range(2000, 2025), np.arange(101)
STARTS = np.arange(0, 86, 5)
LABELS = [f"{start}-{start + 4}" for start in STARTS[:-1]] + ["85+"]
# People in the first year, children for each woman, and net migrants a year for each 1,000 people.
REGIONS = {
    "Capital": (1_400_000, 1.55, 7.0),
    "Coast": (900_000, 1.8, 2.0),
    "Uplands": (350_000, 1.95, -4.0),
}


def main() -> None:
    rng = np.random.default_rng(2025)
    waves = np.zeros(len(YEARS))
    for at in range(1, len(YEARS)):
        waves[at] = 0.7 * waves[at - 1] + rng.normal(0, 1.2)
    moods = np.exp(np.cumsum(rng.normal(-0.004, 0.015, len(YEARS))))
    winters = np.exp(rng.normal(0, 0.015, len(YEARS)))
    movers = np.exp(-0.5 * ((AGES - 25) / 8) ** 2) + 0.3 * np.exp(-AGES / 8)
    rows = []
    for region, (size, children, migration) in REGIONS.items():
        shape = np.exp(-((AGES / 78) ** 7)) * (1 + 0.25 * np.exp(-0.5 * ((AGES - 38) / 9) ** 2))
        people = rng.poisson(size / 2 * shape / shape.sum(), (2, len(AGES)))
        for at, year in enumerate(YEARS):
            hazard = 2e-4 + 1.6e-5 * np.exp(0.1 * AGES) + 0.004 * (AGES == 0)
            hazard = hazard * np.array([[1.0], [1.55]]) * 0.982**at * winters[at]
            deaths = rng.binomial(people, 1 - np.exp(-hazard))
            mothers = (
                np.exp(-0.5 * ((AGES - 29 - 0.08 * at) / 5.3) ** 2) * (AGES >= 15) * (AGES < 50)
            )
            births = rng.poisson(people[0] * children * moods[at] * mothers / mothers.sum())
            for sex, own, dead, born in zip(
                "FM", people, deaths, (births, 0 * births), strict=True
            ):
                sums = (np.add.reduceat(it, STARTS) for it in (own, dead, born))
                for age, population, *flows in zip(LABELS, *sums, strict=True):
                    # The last year has its population alone.
                    known = flows if year < YEARS[-1] else ["", ""]
                    rows.append([year, region, sex, age, population, *known])
            survivors, boys = people - deaths, rng.binomial(births.sum(), 0.513)
            people = np.column_stack([[births.sum() - boys, boys], survivors[:, :-1]])
            people[:, -1] += survivors[:, -1]
            net = (migration + waves[at] + rng.normal(0, 0.5)) * size / 2000 * movers / movers.sum()
            people += np.sign(net).astype(int) * rng.poisson(np.abs(net), people.shape)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["period", "region", "sex", "age", "population", "deaths", "births"])
    writer.writerows(rows)


if __name__ == "__main__":
    main()
