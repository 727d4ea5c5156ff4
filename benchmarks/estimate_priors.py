"""Estimates the long-run priors of deaths and births, for core/priors/long_run.py.

    python -m benchmarks.estimate_priors

benchmarks/long_run.py calls it again without the country that it forecasts.
"""

from dataclasses import fields, replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import ndtri

from benchmarks import countries
from core.arrays import Floats
from core.models.long_run.transition import course, filtered
from core.priors.long_run import FertilityPriors, MortalityPriors

# Before that, old people's mortality hardly fell, and rich countries had their baby boom.
MEMORY = 50
BEFORE_COVID = 2019
# Smaller countries' series are mostly modelled, and so too smooth.
LEAST_PEOPLE = 1e6
REPLACEMENT = 2.1


@cache
def mortality(without: tuple[str, ...] = (), until: int = BEFORE_COVID) -> MortalityPriors:
    """The median country's slope of log death rates at each age, over the years of `MEMORY`.

    The database ends before the stall of the 2010s. So the slopes are scaled by the gain in life
    expectancy in the last 30 years, as the United Nations have it, over that in the years covered.
    """
    until, priors = min(until, BEFORE_COVID), MortalityPriors()
    expectancy = (countries.annual("e0_female") + countries.annual("e0_male")) / 2
    slopes, covered, recent = [], [], []
    for code, logs in _log_death_rates().groupby("country"):
        own, name = logs.loc[code].loc[until - MEMORY + 1 : until], countries.NAMES[str(code)]
        if name in without or len(own) < 20:
            continue
        slopes.append(np.polyfit(own.index, own.to_numpy(), 1)[0])
        if name in expectancy.index:
            gains = expectancy.loc[name].diff()
            covered.append(gains.loc[own.index[1:]].mean())
            recent.append(gains.loc[until - 29 : until].mean())
    by_age = np.median(slopes, axis=0) * np.median(recent) / np.median(covered)
    starts = _log_death_rates().columns.to_numpy()
    middles = (starts + np.append(starts[1:], starts[-1] + 10)) / 2
    # The broken line through the prior's ages that fits all the groups best.
    lines = np.array([np.interp(middles, priors.ages, it) for it in np.eye(len(priors.ages))])
    return replace(priors, changes=_rounded(np.linalg.lstsq(lines.T, by_age)[0]))


@cache
def _log_death_rates() -> pd.DataFrame:
    table = countries.deaths(open_age=100)
    sums = table.groupby(["country", "period", "start"])[["events", "exposure"]].sum()
    rates: pd.Series = (sums.events + 0.5) / sums.exposure.clip(lower=1)
    return rates.map(np.log).unstack()


@cache
def fertility(without: tuple[str, ...] = (), until: int = 2023) -> FertilityPriors:
    """The figures with the least absolute error in log total fertility, from every other year of
    `MEMORY` in every large country. Each of the prior's horizons counts about as much."""
    large = countries.annual("exposure")[2000].drop(list(without), errors="ignore") > LEAST_PEOPLE
    total, births = (
        countries.annual(it).loc[large.index[large], :until].to_numpy() for it in ("tfr", "births")
    )
    logs, horizons = np.log(total), np.array(FertilityPriors.horizons)
    origins = np.arange(max(logs.shape[1] - MEMORY, 5), logs.shape[1] - 1, 2)
    padded = np.pad(logs, [(0, 0), (0, horizons[-1])], constant_values=np.nan)
    actual = padded[:, origins[:, None] + horizons]

    def priors_of(values: Floats) -> FertilityPriors:
        *changes, after, during, one_off = values.tolist()
        found = {"changes": tuple(changes), "kept": (after, during), "one_off": abs(one_off)}
        return replace(FertilityPriors(), **found)

    def errors(values: Floats) -> Floats:
        priors = priors_of(values)
        # Where fertility is high the series are mostly modelled, and show no single year's luck.
        noise = 1 / births + np.where(total < REPLACEMENT, priors.one_off**2, 0.0)
        level, departure = filtered(logs, noise, priors)[:, :, origins]
        return course(level, departure, horizons[-1], priors)[..., horizons - 1] - actual

    def residuals(values: Floats) -> Floats:
        # A level that no country has been at yet gets no change.
        return np.append(np.nan_to_num(errors(values) / horizons**0.75), values[:-3])

    guess = [0.0] * len(FertilityPriors.levels) + [0.6, 0.6, 0.01]
    fit = least_squares(residuals, guess, loss="soft_l1", f_scale=0.003, x_scale="jac", ftol=1e-5)
    priors = priors_of(np.round(fit.x, 4))
    sizes = np.abs(errors(fit.x))
    nearest = np.abs(logs[:, origins, None] - np.log(priors.error_levels)).argmin(axis=2)
    groups = (pd.DataFrame(sizes[nearest == at]) for at in range(len(priors.error_levels)))
    # What the years up to an early origin cannot show yet is taken from the next level or horizon.
    quantiles = pd.DataFrame([it.quantile(0.8) for it in groups]).bfill().ffill(axis=1)
    spreads = quantiles.to_numpy() / ndtri(0.9)
    return replace(priors, errors=tuple(_rounded(it, 3) for it in spreads))


def _rounded(values: Floats, digits: int = 4) -> tuple[float, ...]:
    return tuple(np.round(values, digits).tolist())


def main() -> None:
    for priors in (mortality(), fertility()):
        print(type(priors).__name__)
        for field in fields(priors):
            print(f"    {field.name} = {getattr(priors, field.name)}")


if __name__ == "__main__":
    main()
