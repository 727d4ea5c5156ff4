"""Forecasts of 25 years for many countries, each without its own part in the prior.

    python -m benchmarks.long_run [fertility] [mortality] [transition] [stall] [korea] [causes]

A missed target gives exit status 1.
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import countries, estimate_priors
from benchmarks.harness import Json, by_level, parse_trials, shared_file, verdict
from benchmarks.released import LAST_RELEASE, current, released
from benchmarks.studies import geometric_mean
from core.arrays import Floats
from core.pipeline.forecast import forecast
from core.priors import PRIORS
from tests.pipeline import run
from tests.switches import study_from

BANDS = {"1-5": slice(0, 5), "6-15": slice(5, 15), "16-25": slice(15, 25)}
_OF_MOTHERS = [0.09, 0.24, 0.26, 0.2, 0.13, 0.06, 0.02]


def _outcomes(rows: pd.DataFrame, origin: int, by: list[str], kind: str, **priors: Any) -> Floats:
    """An indicator by its nodes, by horizons, by: the last value, the actual one, the point, and
    the lower and then the upper bounds."""
    indicator = {"kind": kind, "levels": by or ["total"]}
    request = {
        "hierarchy": {"dimensions": [[it] for it in [*by, "age"]]},
        "horizon": countries.HORIZON,
        "indicators": [indicator],
    }
    columns = ["period", *by, "age", "events", "exposure"]
    past, whole = (
        study_from("forecast", request | {"series": it[columns].to_dict("records")} | fields)
        for it, fields in [
            (rows[rows.period <= origin], {"intervals": {"paths": 500}}),
            (rows[rows.period >= origin], {"model": {"family": "naive"}, "horizon": 1}),
        ]
    )
    tree = replace(PRIORS, long_run=replace(PRIORS.long_run, **priors))
    procedure = replace(past.procedure, options=replace(past.options, priors=tree))
    [found], [then] = (
        forecast(it).indicators for it in (replace(past, procedure=procedure), whole)
    )
    actual = np.full(found.point[0].shape, np.nan)
    actual[:, : then.history.shape[1] - 1] = then.history[:, 1:]
    last = np.broadcast_to(then.history[:, :1], actual.shape)
    bounds = (it[0, :, at] for it in (found.lower, found.upper) for at in (0, 1))
    return np.stack([last, actual, found.point[0], *bounds], axis=-1)


def _scores(outcomes: list[Floats]) -> pd.DataFrame:
    pooled, scores = np.concatenate(outcomes), {}
    for name, band in BANDS.items():
        known = pooled[:, band][~np.isnan(pooled[:, band, 1])]
        last, actual, point, *bounds = known.T
        scores[name] = {
            "error": np.abs(point - actual).mean(),
            "of the last value's": np.abs(point - actual).mean() / np.abs(last - actual).mean(),
            "mean error": (point - actual).mean(),
            "80% covers": ((bounds[0] <= actual) & (actual <= bounds[2])).mean(),
            "95% covers": ((bounds[1] <= actual) & (actual <= bounds[3])).mean(),
        }
    print((table := pd.DataFrame(scores)).round(3).to_string(), flush=True)
    return table


def _left_out(
    table: pd.DataFrame, by: list[str], kind: str, estimate: Callable[..., object]
) -> pd.DataFrame:
    """The scores without the country. Those without the later years too are only printed."""
    found = []
    for title, cut in [("without the country", False), ("and without the later years", True)]:
        print(f"{kind}, {title}")
        outcomes = []
        for code, origin, rows in countries.windows(table):
            priors = estimate((countries.NAMES[code],), *([origin] if cut else []))
            outcomes.append(_outcomes(rows, origin, by, kind, **{estimate.__name__: priors}))
        found.append(_scores(outcomes))
    return found[0]


def _at_most(scores: pd.DataFrame, name: str, limits: list[float]) -> bool:
    return verdict(all(scores.loc[name] <= limits), f"{name}: at most {limits}")


def _covers(scores: pd.DataFrame) -> Iterator[bool]:
    yield verdict(all(scores.loc["80% covers"].between(0.72, 0.88)), "80% covers 72-88%")
    yield verdict(all(scores.loc["95% covers"] >= 0.9), "95% covers at least 90%")


def fertility() -> Iterator[bool]:
    scores = _left_out(countries.births(), [], "total_fertility", estimate_priors.fertility)
    yield _at_most(scores, "of the last value's", [0.9, 1.0, 0.95])
    yield from _covers(scores)


def mortality() -> Iterator[bool]:
    scores = _left_out(countries.deaths(), ["sex"], "life_expectancy", estimate_priors.mortality)
    yield _at_most(scores, "error", [0.46, 0.88, 1.6])
    yield verdict(abs(scores["16-25"]["mean error"]) <= 0.75, "the last mean error is within 0.75")
    yield from _covers(scores)


def transition() -> Iterator[bool]:
    """The countries with over three children a woman in 1994, spread over a fixed pattern of ages.

    A tenth of them at a time is left out of the prior.
    """
    total, people = countries.annual("tfr").loc[:, :2019], countries.annual("exposure")
    names, outcomes = total.index[total[1994] > 3].tolist(), []
    for at, name in enumerate(names):
        rows = pd.DataFrame(
            {"period": year, "age": f"{age}-{age + 4}", "exposure": women}
            | {"events": women * fertility * share / 5}
            for year, fertility in total.loc[name].items()
            for women in [0.035 * people.loc[name][year]]
            for age, share in zip(countries.AGES_OF_MOTHERS, _OF_MOTHERS, strict=True)
        )
        priors = estimate_priors.fertility(tuple(names[at % 10 :: 10]))
        outcomes.append(_outcomes(rows, 1994, [], "total_fertility", fertility=priors))
    print(f"{len(names)} countries in their transition")
    late = _scores(outcomes)["16-25"]
    yield verdict(abs(late["mean error"]) <= 0.4, "the last mean error is within 0.4")
    yield verdict(late["of the last value's"] <= 0.6, "the last error is at most 0.6 of that")


def stall() -> Iterator[bool]:
    """The 2010s, when mortality fell more slowly than the prior has it."""
    request = {
        "hierarchy": {"dimensions": [["sex"], ["age"]]},
        "intervals": {"method": "none"},
        **{"first_period": 1950, "first_origin": 2009, "last_period": 2019},
        **{"horizon": 10, "step": 10},
    }
    ratios = []
    with current() as now, released(LAST_RELEASE) as then:
        for name in ("uk_deaths", "usa_deaths", "japan_deaths"):
            job = "backtest", request, shared_file(f"data/{name}.csv")
            ours, theirs = (by_level(it.run(*job), "mint_shrink", "mafe") for it in (now, then))
            ratios.append(geometric_mean(np.divide(ours, theirs)))
            print(f"{name}: {ratios[-1]:.2f} of the error without the prior")
    yield verdict((mean := geometric_mean(ratios)) <= 1.05, f"together {mean:.2f} (1.05)")


def korea() -> Iterator[bool]:
    request = {
        "hierarchy": {"dimensions": [["region"], ["age"]]},
        "horizon": 22,
        "indicators": [{"kind": "total_fertility", "levels": ["total"]}],
    }
    [found] = run("forecast", request, shared_file("data/korea_births.csv"))["indicators"]
    point, wide = found["point"][-1], found["intervals"][1]
    lower, upper = wide["lower"][-1], wide["upper"][-1]
    what = f"Korea's total fertility in 2045 is {point:.2f} (95%: {lower:.2f} to {upper:.2f})"
    yield verdict(0.6 <= point <= 1.2 and lower <= 0.6 and upper >= 1.1, what)


def causes() -> Iterator[bool]:
    """Two cancers whose cohorts are their own, beside the others and alone."""
    request = {
        "hierarchy": {"dimensions": [["site"], ["sex"], ["age"]], "shared_exposure": ["site"]},
        "horizon": 20,
        "shocks": [{"first": "2020"}],
        "intervals": {"method": "none"},
        "indicators": [{"kind": "events"}, {"kind": "rate", "ages": [60, 74]}],
        "per": 1e5,
    }
    file = shared_file("data/scotland_cancer_incidence.csv")

    def points(result: Json, kind: str, key: Json) -> list[float]:
        [entry] = (it for it in result["indicators"] if (it["kind"], it["key"]) == (kind, key))
        return [entry["history"]["values"][-1], *entry["point"]]

    together = run("forecast", request, file)
    men = {"site": "Mesothelioma", "sex": "Male"}
    for key in (men, {"site": "Trachea, bronchus and lung", "sex": "Females"}):
        alone = run("forecast", request | {"filter": {"site": [key["site"]]}}, file)
        beside, own = (points(it, "events", key)[-1] for it in (together, alone))
        yield verdict(abs(beside / own - 1) <= 0.1, f"{key}: {beside:.0f}, and {own:.0f} alone")
    rates = np.array(points(together, "rate", men))[1::4]
    yield verdict(all(np.diff(rates) < 0), f"mesothelioma at 60-74 falls: {rates.round(1)}")


def main() -> None:
    every = fertility, mortality, transition, stall, korea, causes
    trials, _ = parse_trials(argparse.ArgumentParser(description=__doc__), *every)
    met = [it for trial in trials for it in trial()]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
