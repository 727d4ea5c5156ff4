"""The default's backtests beside those of release 1.1.0, and its coverage on simulated panels.

    python -m benchmarks.accuracy [panels] [paper] [simulation] [speed]

It needs the R packages of r_panels.R. A missed target gives exit status 1.
"""

import argparse
import sys
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.harness import Json, by_level, parse_trials, shared_file, verdict
from benchmarks.released import LAST_RELEASE, Checkout, current, released
from benchmarks.studies import Study, geometric_mean, groups, relative
from tests.panels import MODELS, REAL, SEX_BY_STATE, simulated

PATHS = {"intervals": {"paths": 300}}
PANELS_PER_MODEL = 60


def compare(studies: list[Study], now: Checkout, then: Checkout) -> pd.DataFrame:
    """Print and return each study's scores over 1.1.0's, and over those of other methods."""
    rows = {}
    for study in studies:
        methods = {"methods": ["mint_shrink", "bottom_up", "base"]}
        ours = now.run("backtest", study.request | PATHS | methods, study.file)
        theirs = then.run("backtest", study.request | PATHS, study.file)
        rows[study.name] = {
            "MAFE": relative(ours, theirs, "mafe"),
            "CRPS": relative(ours, theirs, "crps"),
            "/ bottom_up": relative(ours, ours, "crps", "bottom_up"),
            "/ base": relative(ours, ours, "crps", "base"),
            "MAFE / arima": relative(ours, _unreconciled(study, now, "arima"), "mafe", "base"),
            "MAFE / naive": relative(ours, _unreconciled(study, now, "naive"), "mafe", "base"),
            "covers 80": np.round(by_level(ours, "mint_shrink", "covered"), 3),
            "covers 95": np.round(by_level(ours, "mint_shrink", "covered", 1), 3),
        }
        print(
            study.name, *(f"{k} {np.round(v, 2)}" for k, v in rows[study.name].items()), flush=True
        )
    table = pd.DataFrame(rows).T
    means = {name: round(geometric_mean(list(table[name])), 3) for name in table.columns[:-2]}
    print(f"geometric means: {means}")
    for name in table.columns[-2:]:
        total, every = (np.mean([part(it) for it in table[name]]) for part in (_first, np.mean))
        print(f"{name}: totals {total:.1%}, all levels {every:.1%}")
    return table


def _first(values: list[float]) -> float:
    return values[0]


def _unreconciled(study: Study, now: Checkout, family: str) -> Json:
    fields = {"model": {"family": family}, "methods": ["base"], "intervals": {"method": "none"}}
    return now.run("backtest", study.request | fields, study.file)


def panels(now: Checkout, then: Checkout) -> Iterator[bool]:
    with groups() as studies:
        tables = []
        for name, own in studies.items():
            print(f"\n{name}")
            tables.append(compare(own, now, then))
    table = pd.concat(tables)
    crps, levels = table["CRPS"].astype(float), np.concatenate(list(table["covers 80"]))
    mean, inside = geometric_mean(list(crps)), np.mean((levels >= 0.7) & (levels <= 0.9))
    yield verdict(mean <= 0.97, f"the CRPS is {mean:.3f} of 1.1.0's (0.97)")
    yield verdict(crps.max() <= 1.08, f"the worst (1.08): {crps.nlargest(3).round(2).to_dict()}")
    cancer = crps["scotland_cancer_incidence"]
    yield verdict(cancer <= 0.8, f"scotland_cancer_incidence: {cancer:.2f} (0.8)")
    yield verdict(inside >= 0.85, f"{inside:.0%} of the levels are covered 70-90% (85%)")


def paper(now: Checkout, then: Checkout) -> Iterator[bool]:
    request = REAL["australia_infant"] | {"first_origin": 1983, "horizon": 20, "per": 100}
    file = shared_file("data/australia_infant.csv")
    ours, theirs = (it.run("backtest", request, file) for it in (now, then))
    mafe, score, covered = (
        by_level(ours, "mint_shrink", it) for it in ("mafe", "score", "covered")
    )
    worst = max(np.divide(mafe, by_level(theirs, "mint_shrink", "mafe")))
    yield verdict(worst <= 1.05, f"MAFE {np.round(mafe, 3)}, at most {worst:.3f} of 1.1.0's (1.05)")
    aim = "met" if score[0] <= 0.28 and score[1] <= 0.30 else "not met"
    print(
        f"interval scores {np.round(score, 3)} (aim 0.28, 0.30: {aim}), "
        f"covers {np.round(covered, 2)}"
    )


def simulation(now: Checkout, _: Checkout) -> Iterator[bool]:
    print(f"{PANELS_PER_MODEL} panels each: total, sex, state, sex*state")
    request = {"hierarchy": SEX_BY_STATE, "horizon": 8, "first_origin": 2007, "step": 4} | PATHS
    for (number, model), events in product(enumerate(MODELS), (20, 400)):
        covered = []
        for seed in range(PANELS_PER_MODEL):
            rows = simulated([number, events, seed], model, states=4, periods=50, events=events)
            result = now.run("backtest", request | {"series": rows})
            covered.append([by_level(result, "mint_shrink", "covered", at) for at in (0, 1)])
        inner, outer = 100 * np.mean(covered, axis=0)
        yield verdict(
            max(np.abs(inner - 80)) <= 5 and max(np.abs(outer - 95)) <= 5,
            f"{model}, about {events} events: 80% {inner.round(1)}, 95% {outer.round(1)}",
        )


def speed(now: Checkout, then: Checkout) -> Iterator[bool]:
    """The least processor time of three runs, in turns."""
    jobs = [(panel, {"horizon": 10}, 1.1) for panel in REAL]
    for panel, fields, most in [
        *jobs,
        ("australia_infant", {"preset": "paper", "horizon": 20}, 1.1),
    ]:
        job = "forecast", REAL[panel] | fields, shared_file(f"data/{panel}.csv")
        ours, theirs = np.min([[it.run(*job)["seconds"] for it in (now, then)] for _ in "123"], 0)
        what = f"{panel} {fields}: {ours:.2f} s, {ours / theirs:.2f} of 1.1.0's ({most})"
        yield verdict(ours <= most * theirs, what)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    trials, _ = parse_trials(parser, panels, paper, simulation, speed)
    with current() as now, released(LAST_RELEASE) as then:
        met = [it for trial in trials for it in trial(now, then)]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
