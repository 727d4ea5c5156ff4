"""Whole jobs through HTTP, from the request's first byte to the result's last, beside peers.

    python -m benchmarks.jobs [paper] [scale] [tourism] --peers path/to/python

The service has two workers and is warm. Short jobs report the median of five runs. The exit
status is 1 if a target is missed.
"""

import argparse
import os
import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.harness import (
    HERE,
    Json,
    add_peers_option,
    ask_peer,
    hardware,
    median_seconds,
    parse_trials,
    peak_gigabytes,
    run_job,
    run_panel,
    shared_file,
    verdict,
)
from benchmarks.search import peer_search
from core.intervals.meboot import resample
from tests.panels import REAL
from tests.servers import Service

WORKERS = 2
PAPER = {"preset": "paper", "horizon": 20}
PAPER_REPLICATES, SAMPLED_REPLICATES = 100, 5


def paper(service: Service, python: str) -> Iterator[bool]:
    job = median_seconds(service, "australia_infant", **PAPER)
    study = median_seconds(service, "australia_infant", 3, first_origin=1983, **PAPER)
    yield verdict(
        study <= 20 * job, f"the paper's study: {study:.1f} s, {study / job:.1f} paper jobs (20)"
    )
    answer = peer_search("statsforecast", python, _replicates())
    if isinstance(answer, str):
        yield verdict(False, f"StatsForecast did not run: {answer}")
        return
    sampled = sum(fit["seconds"] for fit in answer["fits"])
    theirs = sampled * PAPER_REPLICATES / SAMPLED_REPLICATES
    yield verdict(
        theirs / job >= 100,
        f"the paper job: {job:.2f} s against {theirs:.0f} s for StatsForecast's 4,300 searches on "
        f"one core (from {len(answer['fits'])} of them), {theirs / job:.0f} times faster (100)",
    )


def _replicates() -> list[Json]:
    """Bootstrap replicates of the paper job's 27 log rates and 16 log exposures."""
    table = pd.read_csv(shared_file("data/australia_infant.csv")).assign(total=0)
    rows = []
    for level in (["total"], ["sex"], ["state"], ["sex", "state"]):
        sums = table.groupby([*level, "year"])[["deaths", "population"]].sum().unstack()
        rows.append((sums["deaths"] / sums["population"]).replace(0, np.nan).interpolate(axis=1))
    y = np.tile(np.log(np.vstack([*rows, sums["population"]])), (SAMPLED_REPLICATES, 1))
    replicates = resample(y, np.random.default_rng(0).random(y.shape))
    return [{"y": each.tolist(), "season_length": 1} for each in replicates]


def scale(service: Service, _: str) -> Iterator[bool]:
    job = median_seconds(service, "australia_infant", **PAPER)
    national = median_seconds(service, "aus_deaths_age", 3, horizon=10)
    peak = peak_gigabytes(service)
    yield verdict(
        national <= 12 * job and peak < 1.5,
        f"aus_deaths_age: {national:.1f} s, {national / job:.1f} paper jobs of {job:.2f} s (12); "
        f"{peak:.2f} GB in the largest process (1.5)",
    )
    result, tenfold = run_job(service, REAL["aus_deaths_age"] | {"horizon": 10}, _tenfold())
    peak = peak_gigabytes(service)
    yield verdict(
        tenfold <= 15 * national and peak < 4,
        f"ten times the series, {len(result['forecasts']):,} nodes: {tenfold:.1f} s, "
        f"{tenfold / national:.1f} times as long (15); {peak:.2f} GB in the largest process (4)",
    )


def _tenfold() -> bytes:
    """Ten synthetic states for each real one: its own size, and Poisson draws of its deaths."""
    table, rng = pd.read_csv(shared_file("data/aus_deaths_age.csv")), np.random.default_rng(0)
    copies = [
        table.assign(
            state=table["state"] + str(copy),
            events=rng.poisson(size * table["events"]),
            exposure=(size * table["exposure"] * rng.normal(1, 0.005, len(table))).round(2),
        )
        for copy, size in enumerate(rng.uniform(0.5, 1.5, 10))
    ]
    return pd.concat(copies).to_csv(index=False).encode()


def tourism(service: Service, python: str) -> Iterator[bool]:
    table = pd.read_csv(shared_file("data/aus_tourism.csv"))
    held_out = table["quarter"] > "2015-Q4"
    fields = {"last_period": "2015-Q4", "horizon": 8}
    arima = fields | {"model": {"family": "arima"}}
    seconds = median_seconds(service, "aus_tourism", **arima)
    levels = [
        [*purpose, *place]
        for place in ([], ["state"], ["state", "region"])
        for purpose in ([], ["purpose"])
    ]
    rows = table[~held_out].rename(columns={"quarter": "ds", "trips": "y"}).to_dict("list")
    question = {"rows": rows, "levels": levels, "horizon": 8, "cores": WORKERS}
    theirs = ask_peer([python, str(HERE / "nixtla_peer.py"), "whole_job"], question)
    if isinstance(theirs, str):
        yield verdict(False, f"StatsForecast and HierarchicalForecast did not run: {theirs}")
        return
    faster = theirs["seconds"] / seconds
    yield verdict(
        faster >= 30,
        f"aus_tourism: {seconds:.2f} s against {theirs['seconds']:.0f} s, "
        f"{faster:.0f} times faster (30)",
    )
    errors = []
    for name, request in [("ratecast, arima", arima), ("ratecast, default", fields)]:
        for row in run_panel(service, "aus_tourism", **request)[0]["forecasts"]:
            inside = (table[list(row["key"])] == pd.Series(row["key"])).all(axis=1)
            actual = table[held_out & inside].groupby("quarter")["trips"].sum().to_numpy()
            peer = theirs["points"]["/".join(["total", *row["key"].values()])]
            for who, point in [(name, row["point"]), ("peers", peer)]:
                errors.append((row["level"], who, np.abs(actual - point).mean()))
    mafe = pd.DataFrame(errors, columns=["level", "who", "MAFE"])
    mafe = mafe.pivot_table("MAFE", "level", "who", sort=False)
    print(f"MAFE on the last 8 quarters\n{mafe.round(2).to_string()}")
    relative = np.exp(np.log(mafe.div(mafe["peers"], axis=0)).mean())
    yield verdict(
        relative["ratecast, arima"] <= 1,
        f"MAFE over the peers', geometric mean over levels (1): {relative.round(3).to_dict()}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_peers_option(parser)
    trials, arguments = parse_trials(parser, paper, scale, tourism)
    met: list[bool] = []
    print(f"{hardware()}, {os.cpu_count()} cores, load average {os.getloadavg()[0]:.1f}")
    for trial in trials:
        with Service(workers=WORKERS) as service:
            service.await_ready().await_workers()
            met += trial(service, arguments.peers)
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
