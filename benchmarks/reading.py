"""Whether the reader ever runs with a wrong total, survives odd fields, and scales with a file."""

import argparse
import json
import sys
from collections import Counter
from math import isclose
from random import Random
from time import process_time
from timeit import repeat
from typing import Any

from benchmarks.harness import parse_trials
from benchmarks.layouts import Made, made
from core.errors import InputError
from schemas.limits import Limits
from schemas.validation import Validation
from service.intake.preparation import validate

_ODD: dict[str, list[Any]] = {
    "range": [
        "A1:F1,A4",
        "A9,A1",
        "A1,A1",
        "A1:C9;D1:F9",
        "A1:B2,",
        "A1",
        "a3:$F$40",
        "B2:C3",
        "A2:B",
        "C1:ZZZ999999999",
        "A3:A3",
        "D9",
        "B5:A1",
        "",
        7,
    ],
    "columns": [{"headings": "Area"}, {"headings": ["a", "b"]}, {"across": ["Sex", "Age"]}],
    "frequency": ["week_of_52"],
    "header_height": [1, 1, 2, 2, 3, 10, 0, "2"],
    "period_format": [
        *(
            "{year}",
            "{year}-{month}",
            "RES{year}_ALL",
            "d_{year}",
            "{month}",
            "{week}",
            "{quarter}",
            "{day}",
            "{any}{year}{any}",
            "{year}{any}",
        ),
        *("{day}.{month}.", "{year}{month}{day}", "({year}[", "{Year}", "{year}{year}", "{}", "{"),
    ],
    "events_scale": [1000, 0.001, 1e9, 1e-9, 0],
    "exposure_scale": [1000, 1e9, 1e-9, -1],
    "hierarchy": [
        {"rename": {"Area": {"Victoria": "Tasmania", "Tasmania": "Victoria"}}},
        {"rename": {"Sex": {"Male": "Female", "": "Unknown"}, "area": {"NSW": "Total"}}},
        {"rename": {"Year": {"2005": "1999"}, "Age": {"90+": "80-89"}}},
        {"rename": {"nowhere": {}}},
    ],
}
_MARKS = ("range", "header_height", "period_format")
_BYTES = (b"", b",", b";", b"\n", b'"', b"NA", b"2020", b"1", b"-", b"Total", b"\xe9", b"W53")


def _read(files: dict[str, bytes], fields: dict[str, Any]) -> Validation | None:
    """None for a refusal. The ledger of whatever is read must add up."""
    try:
        found = validate(json.dumps(fields).encode(), files, Limits())
    except InputError:
        return None
    if found.problem:
        return None
    assert found.ledger and found.totals and found.ledger.in_file is not None
    left_out = sum(it.events or 0 for it in found.ledger.left_out)
    assert isclose(found.totals.events + left_out, found.ledger.in_file), found.ledger
    assert isclose(found.totals.events, found.ledger.read or 0), found.ledger
    return found


def outcome(truth: Made) -> str:
    """Of a file that is sent bare: right, doubted, refused or wrong."""
    if (found := _read(truth.files, {})) is None or found.totals is None:
        return "refused"
    if found.doubts:
        return "doubted"
    exposure = found.totals.exposure or truth.exposure
    right = found.totals.events == truth.events and isclose(exposure, truth.exposure)
    return "right" if right else "wrong"


def try_odd_fields(seed: int) -> bool:
    """Whether it was read. Anything but a reading or a refusal raises."""
    random, files = Random(seed), made(seed % 200).files
    fields = {
        name: random.choice(_ODD[name]) for name in random.sample([*_ODD], random.randint(0, 3))
    }
    if "exposure_file" in files and random.random() < 0.5:
        fields = {f"exposure_{it}" if it in _MARKS else it: own for it, own in fields.items()}
    for part, content in files.items():
        for _ in range(random.choice((0, 0, 1, 5))):
            at = random.randrange(min(len(content), random.choice((200, 10**6))))
            content = content[:at] + random.choice(_BYTES) + content[at + random.randrange(6) :]
        files[part] = content
    return _read(files, fields) is not None


def totals() -> bool:
    """3,000 random layouts: none may run with a wrong total."""
    outcomes = {seed: outcome(made(seed)) for seed in range(3000)}
    print(dict(Counter(outcomes.values())))
    for seed in (it for it, own in outcomes.items() if own == "wrong"):
        print(seed, made(seed).traits)
    return "wrong" not in outcomes.values()


def fuzz() -> bool:
    """3,000 damaged files with odd fields: each is read or refused."""
    read = sum(map(try_odd_fields, range(3000)))
    print(f"{read} were read, and the others refused")
    return True


def growth() -> bool:
    """Ten times the areas may take at most 12 times the processor's time."""

    def seconds(truth: Made) -> float:
        return min(repeat(lambda: outcome(truth), timer=process_time, repeat=3, number=1))

    ratios = [seconds(made(seed, 100)) / seconds(made(seed, 10)) for seed in range(20)]
    print("ratios:", *(f"{it:.1f}" for it in sorted(ratios)))
    return max(ratios) <= 12


if __name__ == "__main__":
    chosen, _ = parse_trials(argparse.ArgumentParser(description=__doc__), totals, fuzz, growth)
    met = [trial() for trial in chosen]
    sys.exit(not all(met))
