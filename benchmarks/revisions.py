"""Whether a revision finds the right causes: on random pairs of jobs, and from release 1.1.0.

python -m benchmarks.revisions [random_pairs] [from_release]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import orjson
import pandas as pd

from benchmarks.harness import ONE_THREAD, Json, parse_trials, shared_file, verdict
from benchmarks.released import released_tree
from core.errors import InputError
from schemas.archives import Archive
from tests.panels import REAL, rows
from tests.revisions.jobs import archive, as_json, causes_of, figures, place, stored
from worker.stages import warm

_RELEASE = "c8599ab"
_PAIRS = 400
_DRIVER = """
import pathlib, sys, orjson
from schemas.inputs import dump_input
from schemas.limits import Limits
from service.intake.preparation import prepare
from tests.pipeline import stored_blobs
folder = pathlib.Path(sys.argv[1])
for path in folder.glob("*.json"):
    body = path.read_bytes()
    path.with_suffix(".input").write_bytes(dump_input(prepare("forecast", body, {}, Limits())))
    path.with_suffix(".result").write_bytes(stored_blobs("forecast", orjson.loads(body))["result"])
"""
_PERIODS = {
    "year": [str(year) for year in range(1990, 2030)],
    "quarter": [f"{2010 + at // 4}-Q{at % 4 + 1}" for at in range(40)],
    "month": [f"{2015 + at // 12}-{at % 12 + 1:02d}" for at in range(40)],
    "week": [str(np.datetime64("2020-10-04") + 7 * at) for at in range(40)],
}


def _worst_sum(result: Json) -> float:
    """How far the causes are from adding up to the change."""
    gaps = [
        np.array([*it["causes"].values(), it["earlier"]], float).sum(axis=0)
        - np.array(it["later"], float)
        for it in result["revisions"]
    ]
    return float(np.nanmax(np.abs(np.concatenate(gaps))))


def random_pair(seed: int) -> tuple[Json, Json, str]:
    """Two requests that differ in one thing, and its cause."""
    rng = np.random.default_rng(seed)

    def one_of(*choices: object) -> object:
        return choices[rng.integers(len(choices))]

    periods = _PERIODS[str(one_of("year", "year", *_PERIODS))]
    measure = one_of("rate", "rate", "proportion", "count")
    keys = [{"age": age, "cause": cause} for age in ("0-49", "50-79", "80+") for cause in "AB"]
    exposure = np.repeat(rng.uniform(500, 9e4, (3, 1)) * 1.01 ** np.arange(40), 2, axis=0).round()
    events = rng.poisson(exposure * np.exp(rng.uniform(-8, -3, (6, 1)))).astype(float)
    end, horizon = int(rng.integers(14, 28)), int(rng.integers(3, 8))
    events[rng.integers(6), rng.integers(1, end - 1)] = np.nan
    shared = {"shared_exposure": ["cause"]} if measure != "count" and rng.integers(2) else {}
    fields: Json = {
        "hierarchy": {"dimensions": [["age"], ["cause"]], **shared},
        "measure": measure,
        "per": one_of(1, 1e5),
        "model": {"family": one_of("auto", "auto", "drift", "structural", "arima")},
        "methods": one_of(["mint_shrink"], ["base", "ols"], ["bottom_up", "wls_var"]),
        "intervals": {"paths": 20, "calibrate": False},
        "indicators": [{"kind": "events", "over": one_of(None, 2, "year"), "change": [0.1]}],
        "shocks": one_of([], [{"first": periods[end - 2], "last": periods[end - 1]}]),
        "breaks": one_of([], [{"period": periods[5], "key": {"cause": "A"}}]),
        "completeness": one_of({}, {periods[end - 1]: 0.9}),
    }
    if measure == "rate":
        fields["indicators"].append({"kind": "life_expectancy"})

    # These have their own draws, so that a seed keeps the rest of its pair.
    extras = np.random.default_rng([seed, 1])
    heat = dict(zip(periods, extras.normal(size=40).tolist(), strict=True))
    if extras.random() < 0.3:
        fields["regressors"] = [{"column": "heat", "shape": ("linear", "curve")[int(end > 24)]}]
    if fields["completeness"] and extras.random() < 0.5:
        fields["completeness"] = [{"key": {"cause": "A"}, "values": {periods[end - 1]: [0.7, 0.9]}}]

    def request(events: np.ndarray, end: int, scale: float | None, **more: object) -> Json:
        sizes = None if measure == "count" else exposure[:, :end]
        series = rows(keys, events[:, :end], sizes, periods[:end])
        if "regressors" in fields:
            series = [row | {"heat": heat[row["period"]]} for row in series]
        body = {"series": series, "horizon": horizon}
        if scale:
            ahead = scale * exposure[:, end : end + horizon]
            body["future_exposure"] = rows(keys, ahead, ahead, periods[end : end + horizon])
        return fields | body | more

    scale = 1.02 if measure != "count" and rng.integers(2) else None
    revised = events.copy()
    revised[rng.integers(6), end - rng.integers(1, 6)] = rng.integers(0, 200)
    later = {
        "revised_data": request(revised, end, scale),
        "new_periods": request(events, end + int(rng.integers(1, 3)), scale),
        "settings": request(events, end, scale, model={"family": "naive"}),
    }
    if measure != "count":
        later["future_exposure"] = request(events, end, 1.07)
    cause = str(one_of(*later))
    return request(events, end, scale), later[cause], cause


def misplaced(seeds: range) -> Iterator[tuple[set[str], float]]:
    """For each pair, the causes that should be zero and are not, and the worst sum."""
    for seed in seeds:
        *bodies, cause = random_pair(seed)
        try:
            jobs = [archive(body) for body in bodies]
        except InputError:
            continue
        result = as_json(stored(*jobs))
        if wrong := causes_of(result) - {cause}:
            print(f"seed {seed}: {sorted(wrong)} beside {cause}")
        yield wrong, _worst_sum(result)


def random_pairs() -> bool:
    wrong, sums = zip(*misplaced(range(_PAIRS)), strict=True)
    right = sum(not it for it in wrong)
    what = f"{right} of {len(wrong)} pairs have their one cause; sums are off by {max(sums):.1e}"
    return verdict(right == len(wrong) and max(sums) <= 1e-9, what)


def from_release() -> bool:
    """Release 1.1.0 forecasts each panel without its last period, and this checkout with it."""
    requests = {}
    for name, request in REAL.items():
        data = pd.read_csv(shared_file(f"data/{name}.csv"), keep_default_na=False, dtype=str)
        period = request.get("columns", {}).get("period", "period")  # type: ignore[attr-defined]
        whole = request | {"horizon": 5, "series": data.to_dict("records")}
        requests[name] = whole | {"last_period": sorted(set(data[period]))[-2]}, whole
    met = []
    with tempfile.TemporaryDirectory() as folder, released_tree(_RELEASE) as root:
        for name, (shorter, _) in requests.items():
            Path(folder, f"{name}.json").write_bytes(orjson.dumps(shorter))
        variables = os.environ | ONE_THREAD | {"PYTHONPATH": str(root)}
        subprocess.run([sys.executable, "-c", _DRIVER, folder], cwd=root, env=variables, check=True)
        for name, (shorter, whole) in requests.items():
            parts = (Path(folder, f"{name}.{it}").read_bytes() for it in ("input", "result"))
            met.append(_against_its_repeat(name, Archive("old", *parts), shorter, whole))
    return all(met)


def _against_its_repeat(name: str, old: Archive, shorter: Json, whole: Json) -> bool:
    began = time.process_time()
    new = archive(whole)
    between = time.process_time()
    revision = stored(old, new)
    share = (time.process_time() - between) / (between - began)
    result, then, again = as_json(revision), figures(old), figures(archive(shorter))
    off = max(
        abs(again[place(it)][period] - then[place(it)][period] - size)
        for it in result["revisions"]
        for period, size in zip(it["periods"], it["causes"]["release"], strict=True)
    )
    causes, worst = causes_of(result), _worst_sum(result)
    return verdict(
        causes <= {"release", "new_periods"} and max(off, worst) <= 1e-9,
        f"{name}: {sorted(causes)}; sums are off by {worst:.1e}, and the release from a repeat by "
        f"{off:.1e}; {share:.2f} of a forecast's processor time",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    trials, _ = parse_trials(parser, random_pairs, from_release)
    warm()
    sys.exit(not all([trial() for trial in trials]))  # noqa: C419


if __name__ == "__main__":
    main()
