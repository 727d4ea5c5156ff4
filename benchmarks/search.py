"""The automatic ARIMA search beside R's, StatsForecast's and pmdarima's, on one core.

    python -m benchmarks.search --peers path/to/python

Times are CPU time, without start-up or compilation. Each peer runs on a seeded sample, and its
ratio compares it with our time on that same sample.
"""

import argparse
import json
import os
import statistics
import time
from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks.harness import HERE, Json, add_peers_option, ask_peer, hardware, shared_file
from core.arrays import Floats, Ints
from core.models.arima import kernel as arima

HORIZON = 20


@dataclass(frozen=True)
class Suite:
    """Series of one season length, and how many of them each peer searches."""

    name: str
    series: list[Json]
    sample_sizes: dict[str, int]


def panel_series(file: str, season_length: int, shortest: int, count: int) -> list[Json]:
    """Seeded stretches of a panel's bottom series: log rates, or counts as they are."""
    table = pd.read_csv(shared_file(f"data/{file}"))
    period = table.columns[0]
    keys = [key for key in table.columns[1:] if key not in ("events", "exposure", "trips")]
    table["y"] = (
        table["trips"] if "trips" in table else np.log((table["events"] + 0.5) / table["exposure"])
    )
    rows = table.pivot(index=keys, columns=period, values="y").dropna().to_numpy()
    random = np.random.default_rng(0)
    return [
        {"y": y[: random.integers(shortest, len(y) + 1)].tolist(), "season_length": season_length}
        for y in random.choice(rows, count, replace=False)
    ]


def suites(reference: list[Json]) -> list[Suite]:
    annual, quarterly, monthly = (
        [series for series in reference if series["season_length"] == m] for m in (1, 4, 12)
    )
    panels = ("us_crime.csv", "us_suicide.csv", "aus_deaths_age.csv")
    other = [series for file in panels for series in panel_series(file, 1, 20, 70)]
    return [
        Suite("reference, annual", annual, {"R": 250, "statsforecast": 80, "pmdarima": 25}),
        Suite("reference, quarterly", quarterly, {"R": 16}),
        Suite("reference, monthly", monthly, {"R": 4}),
        Suite("other panels, annual", other, {"R": 210}),
        Suite("other panels, quarterly", panel_series("aus_tourism.csv", 4, 60, 120), {"R": 120}),
        Suite(
            "other panels, monthly", panel_series("aus_unemployment.csv", 12, 535, 12), {"R": 12}
        ),
    ]


def stack(series: list[Json]) -> Floats:
    """The series as rows that end together."""
    periods = max(len(one["y"]) for one in series)
    return np.array([[np.nan] * (periods - len(one["y"])) + one["y"] for one in series])


def our_search(series: list[Json]) -> tuple[arima.ArimaFits, float]:
    """The fits, and the median seconds for one search."""
    y, season_length = stack(series), series[0]["season_length"]
    random = np.random.default_rng(0)
    seconds = []
    for _ in range(7):
        # Other work in between, or the CPU's branch predictor learns a small sample by heart.
        arima.search(random.normal(size=(500, 60)).cumsum(axis=1), horizon=HORIZON)
        started = time.process_time()
        fits = arima.search(y, horizon=HORIZON, season_length=season_length)
        seconds.append(time.process_time() - started)
    return fits, statistics.median(seconds) / len(series)


def peer_search(peer: str, python: str, series: list[Json]) -> Json | str:
    """The peer's version and fits, or why it did not run."""
    command = [python, str(HERE / "search_peer.py"), peer]
    if peer == "R":
        command = ["Rscript", str(HERE / "search_peer.R")]
    return ask_peer(command, [{key: one[key] for key in ("y", "season_length")} for one in series])


def models(fits: arima.ArimaFits) -> Ints:
    """p, d, q, P, D, Q and the constant, for each series."""
    return np.column_stack([fits.order, fits.seasonal_order, fits.constant])


def print_agreement(all_suites: list[Suite]) -> None:
    print("| series | count | our ms | R's d and D | R's model | AICc at most 2 above R's |")
    print("|---|---|---|---|---|---|")
    for suite in all_suites:
        if "order" not in suite.series[0]:
            continue
        fits, seconds = our_search(suite.series)
        same = models(fits) == [
            [*one["order"], *one["seasonal_order"], one["constant"]] for one in suite.series
        ]
        comparable = same[:, 1] & same[:, 4]
        close = fits.aicc <= np.array([one["aicc"] for one in suite.series]) + 2
        print(
            f"| {suite.name} | {len(suite.series)} | {seconds * 1e3:.3f} | {comparable.mean():.1%} "
            f"| {same.all(axis=1).mean():.1%} | {close[comparable].mean():.1%} |"
        )


def print_speed(all_suites: list[Suite], python: str) -> None:
    print("| series | peer | sample | peer's ms | our ms | times faster | same model as ours |")
    print("|---|---|---|---|---|---|---|")
    for suite in all_suites:
        shuffled = np.random.default_rng(0).permutation(len(suite.series))
        for peer, size in suite.sample_sizes.items():
            sample = [suite.series[i] for i in shuffled[:size]]
            result = peer_search(peer, python, sample)
            if isinstance(result, str):
                print(f"| {suite.name} | {peer} | not measured: {result} | | | | |")
                continue
            fits, ours = our_search(sample)
            theirs = statistics.mean(fit["seconds"] for fit in result["fits"])
            same = models(fits) == [[*fit["orders"], fit["constant"]] for fit in result["fits"]]
            print(
                f"| {suite.name} | {peer} {result['version']} | {size} | {theirs * 1e3:.0f} "
                f"| {ours * 1e3:.3f} | {theirs / ours:,.0f} | {same.all(axis=1).mean():.1%} |",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the automatic ARIMA search and its peers.")
    add_peers_option(parser)
    python = parser.parse_args().peers
    reference = shared_file("reference/r_auto_arima.jsonl")
    if hasattr(os, "sched_setaffinity"):  # the peers inherit it
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    all_suites = suites([json.loads(line) for line in reference.read_text().splitlines()])
    arima.warm()
    print(f"{hardware()}, one core\n")
    print_agreement(all_suites)
    print()
    print_speed(all_suites, python)


if __name__ == "__main__":
    main()
