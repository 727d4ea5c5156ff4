"""Population projections against what happened, against each other, and against the clock.

    python -m benchmarks.projections [countries] [counties] [agreement] [speed]

A missed target gives exit status 1.
"""

import argparse
import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import orjson
import pandas as pd

from benchmarks import estimate_priors, migration_priors
from benchmarks.countries import NAMES
from benchmarks.harness import Json, parse_trials, shared_file, verdict
from core.pipeline.projection import Projecting, Projection
from core.priors import PRIORS, Priors
from schemas.kinds import KINDS
from schemas.limits import Limits
from schemas.projections import ProjectionInput
from service.intake.preparation import prepare
from worker import stages

NATION, COUNTIES = [["sex"], ["age"]], [["region"], ["sex"], ["age"]]
BOUNDARY = [{"period": 2006, "key": {"region": it}} for it in ("Uppsala", "Vastmanland")]
FLOWS = ["population", "deaths", "births"]


@cache
def _table(name: str) -> pd.DataFrame:
    return pd.read_csv(shared_file(f"data/{name}_components.csv.gz"), dtype={"age": str})


def _grouped(rows: pd.DataFrame, by: list[str], starts: list[int]) -> pd.DataFrame:
    labels = [f"{it}-{stop - 1}" for it, stop in pairwise(starts)]
    at = np.searchsorted(starts, rows.age.str.rstrip("+").astype(int), "right") - 1
    rows = rows.assign(age=np.array([*labels, f"{starts[-1]}+"])[at])
    return rows.groupby(["period", *by, "sex", "age"])[FLOWS].sum(min_count=1).reset_index()


def _prepared(kind: str, rows: pd.DataFrame, request: Json) -> Any:
    uploads = {"file": rows.to_csv(index=False).encode()}
    return prepare(
        kind, orjson.dumps(request), uploads, Limits(max_values=10**10, max_work_seconds=10**6)
    )


def project(
    rows: pd.DataFrame,
    dimensions: list[list[str]],
    horizon: int,
    priors: Priors = PRIORS,
    **fields: Any,
) -> tuple[ProjectionInput, Projection]:
    request = {"hierarchy": {"dimensions": dimensions}, "horizon": horizon, **fields}
    job = _prepared("projection", rows, request)
    rates = {}
    for name, own in job.study.rates.items():
        procedure = replace(own.study.procedure, options=replace(own.study.options, priors=priors))
        rates[name] = replace(own, study=replace(own.study, procedure=procedure))
    return job, Projecting(replace(job.study, rates=rates)).result()


def _outcomes(
    rows: pd.DataFrame, by: list[str], origin: int, horizon: int, priors: Priors
) -> pd.DataFrame:
    """Of a projection from 1 January of the `origin`: one row for each figure and year."""
    dimensions = [[it] for it in (*by, "sex", "age")]
    job, found = project(rows[rows.period <= origin], dimensions, horizon, priors)
    hierarchy, reduced, outcomes = job.components.hierarchy, found.futures[0], []
    figures = {
        "total": ("end", "population", by),
        "by sex and age": ("end", "population", [*by, "sex", "age"]),
        "births": ("births", "births", by),
        "deaths": ("deaths", "deaths", by),
    }
    for title, (name, column, columns) in figures.items():
        level = hierarchy.level(columns)
        sums = (
            rows.assign(whole="")
            .groupby(["period", "whole", *level.columns])[column]
            .sum(min_count=1)
        )
        years = origin + np.arange(horizon) + (name == "end")
        actual = sums.reindex([(year, "", *it) for year in years for it in level.labels])
        own = {it: reduced[f"{name}.{it}"][0, :, level.nodes] for it in ("point", "lower", "upper")}
        values = {
            "point": own["point"],
            "lower": own["lower"][..., 0],
            "upper": own["upper"][..., 0],
        }
        frame = pd.DataFrame({it: each.ravel() for it, each in values.items()})
        outcomes.append(
            frame.assign(actual=actual.to_numpy(), figure=title, origin=origin).dropna()
        )
    return pd.concat(outcomes)


def _scores(outcomes: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """The error is the sum of the absolute errors over the sum of the actual values."""
    own = outcomes.assign(
        error=(outcomes.point - outcomes.actual).abs(),
        covers=outcomes.actual.between(outcomes.lower, outcomes.upper),
    ).groupby(by)
    return pd.DataFrame(
        {"error": own.error.sum() / own.actual.sum(), "80% covers": own.covers.mean()}
    )


def _without(name: str) -> Priors:
    long_run = replace(
        PRIORS.long_run,
        mortality=estimate_priors.mortality((name,)),
        fertility=estimate_priors.fertility((name,)),
    )
    return replace(PRIORS, long_run=long_run, migration=migration_priors.migration((name,)))


def countries() -> Iterator[bool]:
    """From 1975, 1985 and 1995, wherever there are 15 years before and after, with ages to 95+."""
    outcomes = []
    for code, rows in _grouped(_table("world"), ["country"], [*range(96)]).groupby("country"):
        for origin in (1975, 1985, 1995):
            if rows.period.min() <= origin - 15 and rows.period.max() >= origin + 15:
                own = _outcomes(
                    rows.drop(columns="country"), [], origin, 15, _without(NAMES[str(code)])
                )
                outcomes.append(own.assign(country=code))
    every = pd.concat(outcomes)
    scores, by_country = _scores(every, ["figure"]), _scores(every, ["country", "figure"])
    print(
        f"{len(outcomes)} projections",
        by_country.unstack().round(3).to_string(),
        scores.round(4),
        sep="\n",
    )
    errors = scores["error"]
    yield verdict(errors["by sex and age"] <= 0.026, "the error by sex and age is at most 2.6%")
    yield verdict(errors["total"] <= 0.018, "the error of the total is at most 1.8%")
    yield verdict(all(scores["80% covers"].between(0.72, 0.88)), "80% intervals cover 72-88%")


def counties() -> Iterator[bool]:
    """Sweden's, for 15 years. The two whose boundary moved in 2006 are taken as one."""
    rows = _table("sweden").replace({"region": {"Vastmanland": "Uppsala"}})
    rows = _grouped(rows, ["region"], [*range(96)])
    outcomes = pd.concat(
        [_outcomes(rows, ["region"], it, 15, _without("Sweden")) for it in (1990, 2000)]
    )
    scores = _scores(outcomes, ["figure"])
    print(_scores(outcomes, ["origin", "figure"]).round(4), scores.round(4), sep="\n")
    yield verdict(all(scores["80% covers"].between(0.7, 0.9)), "80% intervals cover 70-90%")


def agreement() -> Iterator[bool]:
    """The total of Sweden after 25 years, from the same people in other forms."""

    def total(rows: pd.DataFrame, dimensions: list[list[str]] = NATION, **fields: Any) -> float:
        _, found = project(rows, dimensions, 25, intervals={"method": "none"}, **fields)
        return float(found.futures[0]["end.point"][0, -1, 0])

    counties = _table("sweden")
    nation = counties.groupby(["period", "sex", "age"])[FLOWS].sum(min_count=1).reset_index()
    following = nation.groupby(["sex", "age"]).population.shift(-1)
    first = nation[nation.period == nation.period.min()].assign(deaths=np.nan, births=np.nan)
    at_end = pd.concat([first.assign(period=first.period - 1), nation.assign(population=following)])
    at_middle = nation.assign(population=(nation.population + following) / 2)
    alone = total(nation)
    for what, other, most in [
        ("from its counties", total(counties, COUNTIES, breaks=BOUNDARY), 0.005),
        ("in groups of five years", total(_grouped(nation, [], [*range(0, 101, 5)])), 0.005),
        ("as of 31 December", total(at_end.dropna(subset="population"), population_at="end"), 0),
        (
            "as of mid-year",
            total(at_middle.dropna(subset="population"), population_at="middle"),
            0.01,
        ),
    ]:
        gap = other / alone - 1
        yield verdict(abs(gap) <= most, f"{what} it differs by {gap:+.3%} ({most:.1%})")


def _timed(kind: str, rows: pd.DataFrame, request: Json) -> tuple[float, float]:
    """Processor seconds from the file to the stored result, and the most memory in GB."""
    stages.warm()
    start = time.process_time()
    job, blobs = _prepared(kind, rows, request), dict[str, Any]()
    for number, stage in enumerate(stages.plan(job)):
        for index in range(stage.shards):
            blobs |= stages.run_shard(job, number, index, blobs.__getitem__)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"{kind}: estimated at {KINDS[kind].work(job).seconds:.0f} s")
    return time.process_time() - start, peak


def _apart(kind: str, rows: pd.DataFrame, **fields: Any) -> tuple[float, float]:
    """In a process of its own, whose peak of memory is this job's."""
    request = {"hierarchy": {"dimensions": COUNTIES}, "horizon": 25, **fields}
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(_timed, kind, rows, request).result()


def speed() -> Iterator[bool]:
    """Single ages, 25 years and 1,000 paths."""
    rows = _table("sweden")
    following = rows.groupby(["region", "sex", "age"]).population.shift(-1)
    deaths = rows.assign(events=rows.deaths, exposure=(rows.population + following) / 2).dropna()
    (ours, memory), (theirs, _) = _apart("projection", rows), _apart("forecast", deaths)
    what = f"21 counties take {ours:.0f} s, {ours / theirs:.2f} times their deaths' forecast (2.5)"
    yield verdict(ours <= 2.5 * theirs, what)
    yield verdict(memory <= 1.5, f"they take {memory:.2f} GB (1.5)")
    few, many = (
        _apart("projection", rows[rows.region.isin(rows.region.unique()[:it])])[0] for it in (2, 20)
    )
    yield verdict(many <= 12 * few, f"20 counties take {many / few:.1f} times as long as 2 (12)")


def main() -> None:
    every: tuple[Callable[[], Iterator[bool]], ...] = countries, counties, agreement, speed
    trials, _ = parse_trials(argparse.ArgumentParser(description=__doc__), *every)
    verdicts = [met for trial in trials for met in trial()]
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()
