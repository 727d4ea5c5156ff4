"""Invented panels of a large size."""

from itertools import product

import numpy as np
import pandas as pd

from benchmarks.harness import Json


def counties(count: int = 3100, years: int = 25) -> tuple[Json, bytes]:
    """Deaths by county, sex and 18 ages, in counties whose sizes vary as those of the US do."""
    rng, ages = np.random.default_rng(0), np.arange(0, 90, 5)
    shape, time = (count, 2, len(ages), years), np.arange(years)
    size = np.exp(
        rng.normal(10.2, 1.4, (count, 1, 1, 1)) + rng.normal(0.003, 0.008, (count, 1, 1, 1)) * time
    )
    cohort = 1 + 0.15 * np.sin((time - ages[:, None]) / 5)
    exposure = np.ceil(
        size / 30 * cohort * np.exp(-((ages[:, None] / 85) ** 4)) * rng.normal(1, 0.01, shape)
    )
    log_rate = -9.3 + 0.085 * ages[:, None] + rng.normal(-0.01, 0.012, years).cumsum()
    log_rate = log_rate + rng.normal(0, 0.15, (count, 1, 1, 1)) + np.array([0, 0.4])[:, None, None]
    labels = [f"{age}-{age + 4}" for age in ages[:-1]] + ["85+"]
    index = pd.MultiIndex.from_product(
        [range(count), ["F", "M"], labels, 2000 + time], names=["county", "sex", "age", "period"]
    )
    table = index.to_frame(index=False).assign(
        events=rng.poisson(exposure * np.exp(log_rate)).ravel(),
        exposure=exposure.astype(int).ravel(),
    )
    table["state"] = pd.Categorical(table["county"] // 62).rename_categories("S{}".format)
    table["county"] = pd.Categorical(table["county"]).rename_categories("C{}".format)
    request = {"hierarchy": {"dimensions": [["state", "county"], ["sex"], ["age"]]}, "horizon": 10}
    return request, table.to_csv(index=False).encode()


def crossed(sizes: tuple[int, ...] = (9, 2, 10, 5, 6), years: int = 15) -> tuple[Json, bytes]:
    """Every combination of the labels of some columns."""
    rng, columns = np.random.default_rng(0), [f"column{at}" for at in range(len(sizes))]
    labels = [[f"L{label}" for label in range(size)] for size in sizes]
    table = pd.DataFrame(product(*labels, range(2000, 2000 + years)), columns=[*columns, "period"])
    level = np.repeat(rng.normal(9, 1, len(table) // years), years)
    table["exposure"] = np.exp(level + rng.normal(0, 0.01, len(table))).round()
    table["events"] = rng.poisson(table["exposure"] * 0.01 * 0.98 ** (table["period"] - 2000))
    request = {"hierarchy": {"dimensions": [[column] for column in columns]}, "horizon": 10}
    return request, table.to_csv(index=False).encode()
