"""Alerts: how often they are false, what they find, and how they compare with Noufaily's.

    python -m benchmarks.alerts [quiet] [needle] [late] [salmonella] [maria]

A missed target gives exit status 1.
"""

import argparse
import sys
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.harness import parse_trials, shared_file, verdict
from core.options import ALERT_RATE
from tests.core.surveillance.weeks import (
    QUIET,
    counts,
    late_request,
    reports_of,
    request_of,
    week_labels,
)
from tests.pipeline import run

_BASELINE, _WATCHED = 260, 52


def quiet() -> list[bool]:
    met = []
    for name, panel in QUIET.items():
        periods, seeds = 0, range(5)
        for seed in seeds:
            events = counts(seed, _BASELINE + _WATCHED, **panel)
            result = run("excess", request_of(events, _BASELINE))
            periods += len({it["period"] for it in result["alerts"]})
        share = periods / (len(seeds) * _WATCHED)
        met.append(
            verdict(share <= 1.5 * ALERT_RATE, f"{name}: {share:.1%} of weeks have an alert")
        )
    return met


def needle() -> list[bool]:
    """Periods are judged one by one, so each watched week is a trial with its own draws."""
    series, length, watched, found, false = 2000, 156, 26, 0, 0
    for seed in (seeds := range(2)):
        events = counts(seed, length + watched, series, mean=50, sizes=0, season=0, extra=0.1)
        rows = np.random.default_rng(seed).choice(series, watched // 2, replace=False)
        steps = length + 2 * np.arange(len(rows))
        events[rows, steps] *= 3
        result, labels = run("excess", request_of(events, length)), week_labels(length + watched)
        alerts = {(it["key"].get("place"), it["period"]) for it in result["alerts"]}
        found += len(
            alerts & {(f"{it:04}", labels[at]) for it, at in zip(rows, steps, strict=True)}
        )
        false += len({period for _, period in alerts}.intersection(labels[length + 1 :: 2]))
    trials = len(seeds) * watched // 2
    print(f"{false} of the {trials} weeks in which nothing was planted have an alert")
    return [verdict(found >= 0.9 * trials, f"a tripled count is found {found} times in {trials}")]


def late() -> list[bool]:
    """The last week, of which about 40% is in. The share varies from week to week."""
    seeds, length, delays = range(60), 130, np.array([0.4, 0.35, 0.15, 0.1])
    labels, found = week_labels(length), {1: 0, 3: 0}
    for seed, times in product(seeds, found):
        events = counts(seed, length, 8, sizes=0)
        events[0, -1] *= times
        shares = np.random.default_rng(seed).dirichlet(100 * delays, length)
        rows = reports_of(events, lambda _, at, own=shares: own[at], seed)
        fields = {"baseline_end": labels[-6], "as_of": labels[-1]}
        alerts = run("excess", late_request(rows, **fields))["alerts"]
        places = {it["key"].get("place") for it in alerts if it["period"] == labels[-1]}
        found[times] += "0000" in places if times > 1 else bool(places)
    print(f"a tripled count is found in its own week {found[3]} times in {len(seeds)}")
    share = found[1] / len(seeds)
    return [verdict(share <= 1.5 * ALERT_RATE, f"{share:.1%} of quiet last weeks have an alert")]


def salmonella() -> list[bool]:
    """Noufaily's baseline is refitted every week. This one is refitted every quarter."""
    table = pd.read_csv(shared_file("reference/farrington_thresholds.csv"))
    alarms = {}
    for name, own in table.groupby("series"):
        rows, labels = own[["period", "events"]].to_dict("records"), own["period"].tolist()
        ours: set[str] = set()
        for end in range(int(own["noufaily_alarm"].notna().argmax()), len(own), 13):
            request = {"hierarchy": {"dimensions": []}, "measure": "count"}
            request |= {"series": rows[: end + 13], "baseline_end": labels[end - 1]}
            ours |= {it["period"] for it in run("excess", request)["alerts"]}
        theirs, alarms[name] = set(own.query("noufaily_alarm == 1")["period"]), ours
        print(f"{name}, in {own['noufaily_alarm'].count()} weeks")
        for whose, weeks in (
            ("both", ours & theirs),
            ("ours", ours - theirs),
            ("his", theirs - ours),
        ):
            print(f"  {whose} ({len(weeks)}):", *sorted(weeks))
    first = min(alarms["newport_germany"] & {"2011-W45", "2011-W46", "2011-W47"}, default="never")
    return [verdict(first <= "2011-W46", f"Newport's outbreak of 2011-W45 is found in {first}")]


def maria() -> list[bool]:
    request = {
        "hierarchy": {"dimensions": [["sex"], ["age"]]},
        "baseline_end": "2017-W26",
        "last_period": "2017-W52",
    }
    result = run("excess", request, shared_file("data/puerto_rico_weekly_deaths.csv"))
    print(pd.Series(it["period"] for it in result["alerts"]).value_counts().sort_index().to_dict())
    weeks = (it["period"] for it in result["alerts"] if not it["key"])
    first = min((it for it in weeks if it >= "2017-W38"), default="never")
    return [verdict(first <= "2017-W39", f"hurricane Maria of 2017-W38 is found in {first}")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    trials, _ = parse_trials(parser, quiet, needle, late, salmonella, maria)
    met = [it for trial in trials for it in trial()]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
