"""Estimates the errors of a projection's migration, for core/priors/migration.py.

    python -m benchmarks.migration_priors

benchmarks/projections.py calls it again without the country that it projects.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import minimize

from benchmarks import countries
from benchmarks.estimate_priors import BEFORE_COVID, LEAST_PEOPLE
from core.arrays import Floats
from core.models.cohort.flows import Migration
from core.priors.migration import MigrationPriors

HORIZONS = np.array([1, 3, 5, 10, 15, 25])
ORIGINS = range(1970, BEFORE_COVID, 3)
# Elsewhere migration is mostly modelled, and so constant for years on end.
LEAST_LIFE_EXPECTANCY = 70


@cache
def _windows() -> pd.DataFrame:
    """For each country, origin and horizon: the error of all the migration up to there, and the
    past's yearly surprise and its waves, all for each inhabitant."""
    net, people = (
        countries.annual(it).loc[:, :BEFORE_COVID] for it in ("net_migration", "exposure")
    )
    expectancy = (countries.annual("e0_female") + countries.annual("e0_male")) / 2
    priors, found = MigrationPriors(), []
    for origin in ORIGINS:
        kept = (people[origin] > LEAST_PEOPLE) & (expectancy[origin] > LEAST_LIFE_EXPECTANCY)
        rates = net[kept].div(people.loc[kept, origin], axis=0)
        past = rates.loc[:, :origin].to_numpy()[:, None, None, -priors.years :]
        model = Migration(past=past, known=np.ones(past.shape, np.bool_), priors=priors)
        sizes = {
            name: np.linalg.norm(getattr(model, name)[:, 0, 0], axis=1)
            for name in ("surprises", "waves")
        }
        for horizon in HORIZONS[origin + HORIZONS <= BEFORE_COVID]:
            point = sum(model.point(step + 1)[:, 0, 0, 0] for step in range(horizon))
            error = rates.loc[:, origin + 1 : origin + horizon].sum(axis=1) - point
            found.append(pd.DataFrame({"error": error, "horizon": horizon} | sizes))
    return pd.concat(found)


def _scales(priors: MigrationPriors, windows: pd.DataFrame) -> Floats:
    """Of the t distribution of each window's error."""
    years = np.arange(1, HORIZONS[-1] + 1)
    at, surprise = windows.horizon.to_numpy() - 1, windows.surprises.to_numpy()
    swings = np.cumsum(np.cumsum(priors.persistence ** (years - 1)) ** 2)[at]
    steps = np.cumsum(years**2)[at]
    lasting = (priors.lasting * windows.waves.to_numpy()) ** 2 + priors.turns**2
    return np.asarray(np.sqrt((priors.swings * surprise) ** 2 * swings + lasting * steps))


@cache
def migration(without: tuple[str, ...] = ()) -> MigrationPriors:
    """The figures with the highest likelihood, taken over all the windows as if independent."""
    windows = _windows().drop(list(without), errors="ignore")

    def priors_of(logs: Floats) -> MigrationPriors:
        swings, lasting, turns = np.exp(logs).tolist()
        return replace(MigrationPriors(), swings=swings, lasting=lasting, turns=turns)

    def loss(logs: Floats) -> float:
        priors = priors_of(logs)
        return -float(
            stats.t.logpdf(windows.error, priors.freedom, 0, _scales(priors, windows)).mean()
        )

    return priors_of(minimize(loss, np.log([1, 0.2, 0.0003])).x)


def main() -> None:
    priors, windows = migration(), _windows()
    print(priors, f"from {windows.index.nunique()} countries", sep="\n")
    sizes = windows.error.abs() / _scales(priors, windows)
    for share in (0.8, 0.95):
        inside = sizes < stats.t.ppf((1 + share) / 2, priors.freedom)
        print(
            f"{share:.0%} covers, by horizon:",
            inside.groupby(windows.horizon).mean().round(2).to_dict(),
        )


if __name__ == "__main__":
    main()
