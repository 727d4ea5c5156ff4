"""Secondary suppression, checked by a linear programme that shares no code with it.

python -m benchmarks.disclosure [tables] [portugal] [random_jobs] [--jobs 300]
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.harness import hardware, parse_trials, shared_file, verdict
from core.tables.selection import View
from tests.disclosure.jobs import exposed_in, read_all, result_of
from tests.disclosure.published import protected_table
from tests.disclosure.reader import Reader

LEAST = 10


def tables(_folder: Path, _jobs: int) -> bool:
    met = True
    for name, most in (("sweden_2015", 110), ("greenland_2020", 20)):
        found = protected_table(shared_file("reference/gauss_suppression_real.csv"), name)
        met &= verdict(
            found.secondary <= most and not found.exposed,
            f"{name}: {found.primary} primary cells and {found.secondary} more in "
            f"{found.seconds:.1f} s, {len(found.exposed)} exposed. GaussSuppression has "
            f"{found.published} more, {len(found.exposed_in_published)} exposed",
        )
    return met


def portugal(folder: Path, _jobs: int) -> bool:
    file, columns = shared_file("data/portugal_deaths_region.csv"), ["region", "sex", "age"]
    request = {"hierarchy": {"dimensions": [[it] for it in columns]}, "baseline_end": "2019"}
    whole = result_of("excess", request, file)
    data = pd.read_csv(file).pivot(index=columns, columns="period")
    events, exposure = data["events"], data["exposure"].to_numpy()
    keys = [dict(zip(columns, labels, strict=True)) for labels in events.index]
    periods = [*map(str, events.columns)]
    for secondary in (False, True):
        started = time.process_time()
        shown = View(min_events=LEAST, secondary=secondary)(whole)
        seconds = time.process_time() - started
        reader = Reader(keys, periods, events, exposure, periods.index("2020"))
        exposed = read_all(reader, shown, folder).exposed(LEAST)
        print(f"secondary={secondary}: {shown.disclosure}, {len(exposed)} exposed, {seconds:.1f} s")
    return verdict(not exposed and seconds < 60, "Portugal's excess job is safe within a minute")


def random_jobs(folder: Path, jobs: int) -> bool:
    found = [exposed_in(seed, folder) for seed in range(jobs)]
    unsafe = [seed for seed, (exposed, _) in enumerate(found) if exposed]
    primary, more = (sum(it[name] for _, it in found) for name in ("primary", "secondary"))
    told = f"{jobs} random jobs, {primary:,} primary cells and {more:,} more: unsafe seeds {unsafe}"
    return verdict(not unsafe, told)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=300)
    trials, arguments = parse_trials(parser, tables, portugal, random_jobs)
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        met = [trial(Path(folder), arguments.jobs) for trial in trials]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
