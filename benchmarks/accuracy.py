"""The default's backtests beside those of release 1.0.0, and its coverage on simulated panels.

    python -m benchmarks.accuracy [recorded] [earlier] [unseen] [paper] [simulated] [speed]

It needs the R packages of r_panels.R. A missed target gives exit status 1.
"""

import argparse
import sys
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.harness import Json, by_level, shared_file, verdict
from benchmarks.released import Checkout, current, released
from benchmarks.studies import Study, geometric_mean, groups, relative
from tests.panels import MODELS, REAL, SEX_BY_STATE, simulated

PATHS = {"intervals": {"paths": 300}}
PANELS_PER_MODEL = 60


def compare(studies: list[Study], now: Checkout, then: Checkout) -> pd.DataFrame:
    """Print and return each study's scores over 1.0.0's, and over those of other methods."""
    rows = {}
    for study in studies:
        methods = {"methods": ["mint_shrink", "bottom_up", "base"]}
        ours = now.run("backtest", study.request | PATHS | methods, study.file)
        theirs = _released(study, then)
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


def _released(study: Study, then: Checkout) -> Json:
    if study.released is None:
        return then.run("backtest", study.request | PATHS, study.file)
    return {"summary": [{"method": "mint_shrink"} | it for it in study.released.values()]}


def on_recorded(table: pd.DataFrame) -> Iterator[bool]:
    for name, most in {"MAFE": 0.93, "CRPS": 0.95, "/ bottom_up": 0.99, "/ base": 0.99}.items():
        mean = geometric_mean(list(table[name]))
        yield verdict(mean <= most, f"{name}: {mean:.3f} ({most})")
    yield verdict(max(table["CRPS"]) <= 1.08, f"the worst CRPS: {max(table['CRPS']):.2f} (1.08)")
    covers = table["covers 80"]
    totals, levels = np.mean([it[0] for it in covers]), np.concatenate(list(covers))
    yield verdict(0.76 <= totals <= 0.84, f"totals are covered {totals:.1%} (76-84%)")
    inside = np.mean((levels >= 0.7) & (levels <= 0.9))
    yield verdict(inside >= 0.88, f"{inside:.0%} of the levels are covered 70-90% (88%)")
    waits = covers["scotland_cancer_waits"][-1]
    yield verdict(waits >= 0.75, f"the bottom of scotland_cancer_waits: {waits:.0%} (75%)")


def on_earlier(table: pd.DataFrame) -> Iterator[bool]:
    for name in ("MAFE", "CRPS"):
        mean = geometric_mean(list(table[name]))
        yield verdict(mean <= 1, f"{name}: {mean:.3f} (1)")


def paper(now: Checkout, then: Checkout) -> Iterator[bool]:
    request = REAL["australia_infant"] | {"first_origin": 1983, "horizon": 20, "per": 100}
    file = shared_file("data/australia_infant.csv")
    ours, theirs = (it.run("backtest", request, file) for it in (now, then))
    mafe, score, covered = (
        by_level(ours, "mint_shrink", it) for it in ("mafe", "score", "covered")
    )
    worst = max(np.divide(mafe, by_level(theirs, "mint_shrink", "mafe")))
    yield verdict(worst <= 1.05, f"MAFE {np.round(mafe, 3)}, at most {worst:.3f} of 1.0.0's (1.05)")
    aim = "met" if score[0] <= 0.28 and score[1] <= 0.30 else "not met"
    print(
        f"interval scores {np.round(score, 3)} (aim 0.28, 0.30: {aim}), "
        f"covers {np.round(covered, 2)}"
    )


def known_models(now: Checkout, _: Checkout) -> Iterator[bool]:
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
    jobs = [(panel, {"horizon": 10}, 2.0) for panel in REAL]
    for panel, fields, most in [*jobs, ("australia_infant", {"preset": "paper", "horizon": 20}, 1)]:
        job = "forecast", REAL[panel] | fields, shared_file(f"data/{panel}.csv")
        ours, theirs = np.min([[it.run(*job)["seconds"] for it in (now, then)] for _ in "123"], 0)
        what = f"{panel} {fields}: {ours:.2f} s, {ours / theirs:.2f} of 1.0.0's ({most})"
        yield verdict(ours <= most * theirs, what)


def main() -> None:
    targets = {"recorded": on_recorded, "earlier": on_earlier, "unseen": lambda _: ()}
    others = {"paper": paper, "simulated": known_models, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=[[], *targets, *others], help="by default all")
    met: list[bool] = []
    with groups() as studies, current() as now, released() as then:
        for name in parser.parse_args().parts or [*targets, *others]:
            print(f"\n{name}")
            if name in others:
                met += others[name](now, then)
            else:
                met += targets[name](compare(studies[name], now, then))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
