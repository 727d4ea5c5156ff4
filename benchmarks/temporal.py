"""What reconciliation across time gains: `temporal: auto` over `[]`.

    python -m benchmarks.temporal [panels] [speed] [gap] [turns] [choice]

It needs the R packages of r_panels.R. A missed target gives exit status 1.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Json, parse_trials, shared_file, verdict
from benchmarks.studies import Study, geometric_mean, groups
from core.arrays import Floats
from core.pipeline.backtest import backtest
from core.priors.temporal import TemporalPriors
from core.study.study import Study as Resolved
from tests.pipeline import run
from tests.switches import study_from
from worker.stages import warm

YEARS = {"indicators": [{"kind": "events", "over": "year"}]}
NEIGHBOURS = {
    "correlation": (0.5, 0.75),
    "most_weight": (0.6, 0.75),
    "enough_runs": (5, 10),
    "onset": (0.1, 0.25),
}


def _resolved(study: Study, **fields: object) -> Resolved:
    request = study.request | YEARS | {"intervals": {"paths": 300}} | fields
    return study_from("backtest", request, study.file)


def _scores(study: Resolved) -> Floats:
    """By period and by year: the geometric mean of the levels' CRPS, and their 80% coverage."""
    found = backtest(study)
    summaries = (scores.summary() for scores in (found.scores, found.indicators[0].scores))
    return np.array(
        [[geometric_mean(own.metrics["crps"]), own.covered[..., 0].mean()] for own in summaries]
    )


def panels(studies: list[Study]) -> Iterator[bool]:
    rows = {}
    for study in studies:
        auto = _resolved(study)
        ours, plain = _scores(auto), _scores(_resolved(study, temporal=[]))
        first, last = np.array(auto.origins.ends)[[0, -1]] / auto.panel.timeline.periods_a_year
        rows[study.name] = [first, last, *(ours / plain)[:, 0], *plain[:, 1], *ours[:, 1]]
    covers = [f"{whose} covers {what}" for whose in ("[]", "auto") for what in ("periods", "years")]
    columns = ["first", "last", "periods", "years", *covers]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    print("`first` and `last` are the years to learn from at those origins.")
    print(table.round(3).to_string())
    for origin in ("first", "last"):
        long = table[table[origin] >= 10]
        for name, most in (("periods", 0.97), ("years", 0.93)):
            mean = geometric_mean(list(long[name]))
            what = f"{len(long)} panels with ten years at their {origin} origin, by {name}"
            yield verdict(mean <= most, f"{what}: {mean:.3f} ({most})")
    worst = table[["periods", "years"]].max()
    yield verdict(worst.max() <= 1.03, f"the worst panel (1.03): {worst.round(3).to_dict()}")


def speed(studies: list[Study]) -> Iterator[bool]:
    """Of a whole forecast job: the least processor time of five runs, in turns."""

    def seconds(request: Json, file: Path) -> float:
        began = time.process_time()
        run("forecast", request, file)
        return time.process_time() - began

    for study in studies:
        asked = {
            name: value
            for name, value in study.request.items()
            if name not in ("first_origin", "step")
        }
        jobs = [asked | {"temporal": temporal} for temporal in ("auto", [])]
        ours, plain = np.min([[seconds(job, study.file) for job in jobs] for _ in range(5)], axis=0)
        what = f"{study.name}: {ours:.2f} s, {ours / plain:.2f} of the time (1.3)"
        yield verdict(ours <= 1.3 * plain, what)


def gap(_: list[Study]) -> Iterator[bool]:
    """Overdose deaths in 2024, from the months up to 2023 and from the same data by year."""
    file = shared_file("data/us_overdose_monthly.csv")
    common = {"hierarchy": {"dimensions": [["state"]]}, "intervals": {"method": "none"}} | YEARS
    by_month = common | {"horizon": 12, "suppressed_max": 9}

    def deaths(request: Json, data: Path) -> float:
        return float(run("forecast", request, data)["indicators"][0]["point"][0])

    months = pd.read_csv(file)
    years = months.groupby([months["period"].str[:4], "state"])
    with tempfile.TemporaryDirectory() as folder:
        years.agg({"events": "sum", "exposure": "mean"}).to_csv(summed := Path(folder, "years.csv"))
        annual = deaths(common | {"horizon": 1}, summed)
    ours, plain = (deaths(by_month | {"temporal": temporal}, file) for temporal in ("auto", []))
    left = abs(ours - annual) / abs(plain - annual)
    what = f"by year {annual:,.0f}; by month {plain:,.0f}, and {ours:,.0f} under auto"
    yield verdict(left <= 0.5, f"{what}: {left:.2f} of the gap is left (0.5)")
    controlled = by_month | {"control_totals": [{"of": "events", "values": {"2024": 80_000}}]}
    met = deaths(controlled, file)
    yield verdict(abs(met / 80_000 - 1) < 1e-9, f"a control total of 80,000 gives {met:,.6f}")


def turns(studies: list[Study]) -> Iterator[bool]:
    """Where years do harm, which has no target: a trend that turns."""
    by_name = {study.name: study for study in studies}
    recent = {"first_origin": "2019-12", "last_period": "2023-12", "step": 2}
    for name, fields in (("us_overdose_monthly", recent), ("aus_tourism", {})):
        ours, plain = (
            _scores(_resolved(by_name[name], temporal=spans, **fields)) for spans in (["year"], [])
        )
        print(name, fields, "by period and by year:", (ours / plain)[:, 0].round(3))
    yield from ()


def choice(studies: list[Study]) -> Iterator[bool]:
    """Each panel is scored under the neighbouring priors that do best on all the others."""
    grid = [dict(zip(NEIGHBOURS, own, strict=True)) for own in product(*NEIGHBOURS.values())]
    logs, few = np.zeros((len(studies), len(grid), 2)), {"paths": 100}
    for study, own in zip(studies, logs, strict=True):
        if (auto := _resolved(study, intervals=few)).options.model.spans:
            plain = _scores(_resolved(study, intervals=few, temporal=[]))[:, 0]
            own[:] = [np.log(_scores(_under(auto, values))[:, 0] / plain) for values in grid]
    for values, own in zip(grid, logs.swapaxes(0, 1), strict=True):
        print(
            values, "mean", np.exp(own.mean(axis=0)).round(3), "worst", np.exp(own.max()).round(3)
        )
    best = (logs.sum(axis=(0, 2)) - logs.sum(axis=2)).argmin(axis=1)
    for study, at in zip(studies, best, strict=True):
        print(f"without {study.name}: {grid[at]}")
    left_out = np.exp(logs[np.arange(len(studies)), best].mean(axis=0))
    yield verdict(left_out.max() < 1, f"left out, by period and by year: {left_out.round(3)} (1)")


def _under(study: Resolved, values: Json) -> Resolved:
    priors = replace(study.options.priors, temporal=TemporalPriors(**values))
    options = replace(study.options, priors=priors)
    return replace(study, procedure=replace(study.procedure, options=options))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    trials, _ = parse_trials(parser, panels, speed, gap, turns, choice)
    warm()
    with groups() as grouped:
        every = (study for own in grouped.values() for study in own)
        # A year is a number, and a shorter period is text.
        studies = [study for study in every if not str(study.request["first_origin"]).isdecimal()]
        met = [own for trial in trials for own in trial(studies)]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
