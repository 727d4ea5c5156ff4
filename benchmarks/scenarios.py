"""How exactly assumptions are met on real panels, and what a scenario costs.

    python -m benchmarks.scenarios [met] [cost]

A missed target gives exit status 1.
"""

import argparse
import re
import sys
import time

import numpy as np
import pandas as pd

from benchmarks.harness import Json, hardware, parse_trials, shared_file, verdict
from tests.pipeline import run, stored_blobs
from worker.stages import warm

BY_SEX = {"dimensions": [["sex"], ["age"]], "open_age": 100}
LIFE, FERTILITY = "life_expectancy", "total_fertility"
PANELS: dict[str, tuple[str, Json]] = {
    "uk_deaths": (LIFE, {"hierarchy": BY_SEX, "first_period": "1970", "last_period": "2018"}),
    "japan_deaths": (LIFE, {"hierarchy": BY_SEX, "first_period": "1970"}),
    "russia_deaths": (LIFE, {"hierarchy": BY_SEX, "first_period": "1970", "last_period": "2003"}),
    "iceland_deaths": (LIFE, {"hierarchy": BY_SEX, "first_period": "1990"}),
    "portugal_deaths_region": (LIFE, {"hierarchy": {"dimensions": [["region"], ["sex"], ["age"]]}}),
    "korea_births": (FERTILITY, {"hierarchy": {"dimensions": [["region"], ["age"]]}}),
}
# How far an assumption may lie from the model's own value, as a share of it.
_REACH = {LIFE: 0.05, FERTILITY: 0.5}
_SCENARIOS = 4


def _request(name: str, horizon: int = 25) -> Json:
    of, fields = PANELS[name]
    return fields | {"horizon": horizon, "indicators": [{"kind": of}]}


def _drawn(rng: np.random.Generator, free: Json) -> list[Json]:
    """For the total and, a little apart from it, for one node of each level that has several."""
    entries, periods = free["indicators"], free["periods"]
    steps, of = rng.choice(range(4, len(periods)), 2, replace=False), entries[0]["kind"]
    factor, assumptions = 1 + rng.uniform(-1, 1) * _REACH[of], []
    for level in dict.fromkeys(it["level"] for it in entries):
        own = [it for it in entries if it["level"] == level]
        entry, apart = own[rng.integers(len(own))], 1 + rng.uniform(-0.1, 0.1) * _REACH[of]
        values = {periods[step]: entry["point"][step] * factor * apart for step in steps}
        assumptions.append({"of": of, "key": entry["key"], "values": values})
    return assumptions


def _missed_by(future: Json, assumptions: list[Json], periods: list[str]) -> float:
    return max(
        abs(entry["point"][periods.index(period)] - value)
        for assumed in assumptions
        for entry in future["indicators"]
        if entry["key"] == assumed["key"]
        for period, value in assumed["values"].items()
    )


def _incoherence(future: Json) -> float:
    """The largest relative gap between a node's events and the sum of its bottom series'."""
    entries = future["forecasts"]
    keys, events = (
        pd.DataFrame(it["key"] for it in entries),
        np.array([it["events"] for it in entries]),
    )
    bottom, worst = keys.notna().all(axis=1).to_numpy(), 0.0
    for entry, own in zip(entries, events, strict=True):
        under = bottom & (keys[[*entry["key"]]] == [*entry["key"].values()]).all(axis=1).to_numpy()
        worst = max(worst, np.abs(events[under].sum(axis=0) - own).max() / max(own.max(), 1))
    return worst


def _roughness(future: Json) -> float:
    """The mean absolute second difference of the last log rates, by age from 20 to 94."""
    ages = (it for it in future["forecasts"] if it["level"] == "age")
    rates = {int(re.split(r"\D", it["key"]["age"])[0]): it["point"][-1] for it in ages}
    logs = np.log([rates[age] for age in sorted(rates) if 20 <= age < 95 and rates[age] > 0])
    return float(np.abs(np.diff(logs, 2)).mean())


def met() -> list[bool]:
    rng, rows = np.random.default_rng(0), {}
    for name in PANELS:
        request = _request(name) | {"intervals": {"paths": 100, "calibrate": False}}
        file = shared_file(f"data/{name}.csv")
        free = run("forecast", request, file)
        asked: list[Json] = [
            {"name": str(at), "assumptions": _drawn(rng, free)} for at in range(10)
        ]
        result = run("forecast", request | {"scenarios": [*asked, {"name": "same"}]}, file)
        *futures, same = result["scenarios"]
        differences = [
            it["difference"] for table in ("forecasts", "indicators") for it in same[table]
        ]
        rows[name] = {
            "missed by": max(
                _missed_by(own, it["assumptions"], free["periods"])
                for own, it in zip(futures, asked, strict=True)
            ),
            "adds up to": max(map(_incoherence, futures[:2])),
            "roughness": max(map(_roughness, futures)) / _roughness(free),
            "no change": max(
                np.abs(
                    [
                        it["point"],
                        *(band[end] for band in it["intervals"] for end in ("lower", "upper")),
                    ]
                ).max()
                for it in differences
            ),
        }
    print((table := pd.DataFrame(rows).T).to_string(float_format="{:.3g}".format))
    worst = table.max()
    return [
        verdict(worst["missed by"] <= 1e-6, "every assumption is met to 1e-6"),
        verdict(worst["adds up to"] <= 1e-9, "every level adds up"),
        verdict(worst["roughness"] <= 1.25, "rates by age are at most a quarter rougher"),
        verdict(worst["no change"] == 0, "a scenario with no change differs by exactly 0"),
    ]


def _variants() -> list[Json]:
    """The official projection, and invented variants of it with more old people."""
    rows = pd.read_csv(shared_file("reference/uk_population_projection_2018.csv"))
    growth = (rows["period"] - 2018) * (rows["age"].str.rstrip("+").astype(int) > 64) / 1000
    variants = pd.concat(
        rows.assign(variant=str(at), exposure=rows["exposure"] * (1 + at * growth))
        for at in range(_SCENARIOS + 1)
    )
    return [{str(name): it for name, it in row.items()} for row in variants.to_dict("records")]


def _added(name: str, request: Json, scenarios: list[Json]) -> float:
    """Each scenario's processor time, over the job's. It is the best of three runs by turns."""
    seconds = np.full(2, np.inf)
    for at in (0, 1) * 3:
        started = time.process_time()
        stored_blobs(
            "forecast", request | {"scenarios": scenarios * at}, shared_file(f"data/{name}.csv")
        )
        seconds[at] = min(seconds[at], time.process_time() - started)
    share = float(seconds[1] / seconds[0] - 1) / len(scenarios)
    print(f"{name}: {seconds[0]:.1f} s, and {seconds[1]:.1f} s with {len(scenarios)} scenarios")
    return share


def cost() -> list[bool]:
    rng, shares = np.random.default_rng(0), {}
    for name in ("uk_deaths", "portugal_deaths_region", "korea_births"):
        request = _request(name)
        free = run(
            "forecast", request | {"intervals": {"method": "none"}}, shared_file(f"data/{name}.csv")
        )
        asked = [{"name": str(at), "assumptions": _drawn(rng, free)} for at in range(_SCENARIOS)]
        shares[f"{name}, assumptions"] = _added(name, request, asked)
    given = {"future_exposure": _variants(), "future_exposure_filter": {"variant": "0"}}
    asked = [
        {"name": str(at), "future_exposure_filter": {"variant": str(at + 1)}}
        for at in range(_SCENARIOS)
    ]
    shares["uk_deaths, variants"] = _added("uk_deaths", _request("uk_deaths", 17) | given, asked)
    return [
        verdict(
            share <= 0.5, f"{name}: each scenario adds {share:.2f} of the job's time (at most 0.5)"
        )
        for name, share in shares.items()
    ]


def main() -> None:
    trials, _ = parse_trials(argparse.ArgumentParser(description=__doc__), met, cost)
    print(hardware())
    warm()
    verdicts = [it for trial in trials for it in trial()]
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()
