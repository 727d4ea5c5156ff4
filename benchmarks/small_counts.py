"""In random jobs with small counts, wider intervals hold narrower ones, and each holds its point.

    python -m benchmarks.small_counts [JOBS]

A fault gives exit status 1.
"""

import sys
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from tests.panels import rows
from tests.pipeline import run

Json = dict[str, Any]

_AGES, _STARTS = ["0-29", "30-69", "70-74", "75-89", "90+"], np.array([10, 50, 72, 82, 93])
_COMPARED = {"compare": [{"level": "area", "with": {}}]}
_OF_RATIOS = [
    {"kind": "rate", **_COMPARED},
    {"kind": "rate", "name": "young", "ages": [0, 69], "over": 2},
    {"kind": "standardised_rate", "standard": "esp2013"},
    {"kind": "standardised_ratio"},
]
_OF_RATES = [
    {"kind": "life_expectancy", **_COMPARED},
    {"kind": "probability_of_dying", "ages": [30, 69]},
    {"kind": "potential_years_of_life_lost"},
]


def random_job(seed: int) -> tuple[str, Json]:
    """Its kind and its request."""
    rng = np.random.default_rng(seed)
    areas, periods = rng.integers(2, 4), int(rng.integers(10, 18))
    keys = [{"area": f"A{area}", "age": age} for area in range(areas) for age in _AGES]
    sizes = 10 ** rng.uniform(0.5, 3) * rng.uniform(0.3, 1, (len(keys), 1))
    people = np.ceil(
        sizes * np.exp(rng.normal(0, rng.uniform(0, 0.1), (len(keys), periods)).cumsum(1))
    )
    risk = np.tile(3e-5 * np.exp(0.095 * _STARTS), areas)[:, None] * 10 ** rng.uniform(-1.5, 0)
    measure = str(rng.choice(["rate", "rate", "rate", "proportion", "count"]))
    indicators: list[Json] = [
        {"kind": "events"},
        {"kind": "events", "name": "so far", "over": "cumulative", **_COMPARED},
        *(_OF_RATIOS if measure != "count" else []),
        *(_OF_RATES if measure == "rate" else []),
    ]
    request = {
        "hierarchy": {"dimensions": [["area"], ["age"]]},
        "measure": measure,
        "per": 1000,
        "methods": ["base", str(rng.choice(["mint_shrink", "bottom_up", "wls_struct"]))],
        "model": {"family": str(rng.choice(["auto", "auto", "structural", "naive"]))},
        "intervals": {
            "coverage": rng.permutation([50, 80, 95, 99])[: rng.integers(2, 5)].tolist(),
            "paths": int(rng.choice([50, 200, 1000])),
            "calibrate": bool(rng.random() < 0.3),
        },
        "indicators": indicators,
        "seed": seed,
        "series": rows(
            keys, rng.binomial(people.astype(int), risk), None if measure == "count" else people
        ),
    }
    if rng.random() < 0.25:
        return "excess", request | {"baseline_end": 1970 + periods - 3}
    return "forecast", request | {"horizon": int(rng.integers(1, 9))}


def faults(result: Json) -> Iterator[str]:
    for table in ("forecasts", "indicators", "comparisons"):
        for entry in result[table]:
            parts = {"": entry} | {name: it for name, it in entry.items() if isinstance(it, dict)}
            for part, estimate in parts.items():
                # These are open where a divisor may be 0, and a life table without deaths has none.
                whole = part not in ("ratio", "relative_excess", "history")
                if estimate.get("intervals") and (fault := _fault(estimate, whole)):
                    yield f"{table} {entry.get('name', '')} {part} {entry['key']}: {fault}"


def _fault(estimate: Json, whole: bool) -> str | None:
    point = np.array(estimate.get("point", estimate.get("values")), np.float64)
    intervals = sorted(estimate["intervals"], key=lambda interval: interval["coverage"])
    lower, upper = (
        np.array([it[end] for it in intervals], np.float64) for end in ("lower", "upper")
    )
    unbounded = np.isnan(lower + upper)
    if (np.isnan(point) & ~unbounded).any():
        return "bounds without a point"
    if whole and (unbounded & ~np.isnan(point)).any():
        return "a point without bounds"
    if any((one > other).any() for one, other in pairwise([*lower[::-1], point, *upper])):
        return "an interval does not hold its point, or a narrower one"
    return None


def main() -> None:
    jobs, failed = int(sys.argv[1]) if sys.argv[1:] else 300, 0
    for seed in range(jobs):
        if found := list(faults(run(*random_job(seed)))):
            failed += 1
            print(f"seed {seed}: {len(found)} faults, such as {found[0]}", flush=True)
    print(f"{failed} of {jobs} jobs have a fault")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
