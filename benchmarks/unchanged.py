"""Whether a change has left every number as it was: the same jobs, here and at an earlier commit.

    python -m benchmarks.unchanged COMMIT [--workers 1 2] [--runs 3]

Both answer over HTTP. Results, paths, inputs and tables are compared to the bit, whole, narrowed
and withheld. Fields that only this checkout has are passed over, and so is the wording of warnings.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.harness import HERE, Json, form_of, shared_file, verdict
from benchmarks.released import released_tree
from service.example import AGES_FILE, EXAMPLE_FILE, MONTHS_FILE
from tests.panels import REAL
from tests.servers import ROUTES, Service


class Job(NamedTuple):
    kind: str
    file: Path | None
    request: Json


def jobs() -> dict[str, Job]:
    """Every kind, family, method and indicator, with shocks, control totals and the preset."""
    names = {"period": "year", "events": "deaths", "exposure": "population"}
    kept = {"paths": 200, "keep_paths": 3}
    common = {"columns": names, "per": 100_000, "horizon": 6, "intervals": kept}
    states = common | {"hierarchy": {"dimensions": [["sex"], ["region", "state"]]}}
    ages = common | {"hierarchy": {"dimensions": [["sex"], ["age"]]}}
    months = ages | {"columns": names | {"period": "month"}, "horizon": 30}
    excess = {name: it for name, it in months.items() if name != "horizon"}
    excess |= {"baseline_end": "2019-12"}
    methods = ["base", "bottom_up", "ols", "wls_var", "wls_struct", "mint_shrink"]
    split = {"middle_level": "region", "split_order": ["region", "state", "sex"]}
    meboot = {"method": "meboot", "replicates": 12, "paths": 20, "keep_paths": 30}
    by_age = [
        {"kind": "standardised_rate", "standard": "esp2013", "change": [-0.1], "below": [900]},
        {"kind": "life_expectancy", "age": 65, "above": [21]},
        {"kind": "rate", "ages": [0, 64]},
        {"kind": "exposure", "over": 3},
        {"kind": "events", "over": "cumulative"},
    ]
    by_time = [{"kind": "events", "over": "year"}, {"kind": "rate", "over": 7, "above": [900]}]
    past = {
        "shocks": [{"first": "2020", "last": "2021"}],
        "breaks": [{"period": "2000", "key": {"sex": "male"}}],
        "completeness": {"2023": 0.95},
    }
    controls = {"control_totals": [{"values": {"2025": 100, "2028": 90}}]}
    scored = {"first_origin": "2012", "step": 3, "intervals": {"paths": 100}}
    projection = [
        {"year": year, "sex": sex, "population": 9e6 + 1e4 * (year - 2024)}
        for sex in ("female", "male")
        for year in range(2024, 2030)
    ]
    by_sex = {"dimensions": [["sex"], ["region", "state"]], "sum_over": ["region", "state"]}

    def forecast(file: Path, request: Json, **fields: Any) -> Job:
        return Job("forecast", file, request | fields)

    def real(panel: str, kind: str = "forecast", **fields: Any) -> Job:
        request = REAL.get(panel, {}) | {"horizon": 8} | fields
        return Job(kind, shared_file(f"data/{panel}.csv"), request)

    def dimensions(*columns: str, **fields: Any) -> Json:
        return {"dimensions": [[it] for it in columns], **fields}

    return {
        **{
            family: forecast(EXAMPLE_FILE, states, model={"family": family})
            for family in ("auto", "arima", "drift", "naive", "structural", "baseline")
        },
        **{
            family: forecast(AGES_FILE, ages, model={"family": family})
            for family in ("lee_carter", "apc")
        },
        "ets": forecast(EXAMPLE_FILE, states, hierarchy=by_sex, model={"family": "ets"}),
        "pmdarima": forecast(
            EXAMPLE_FILE, states, hierarchy=by_sex, model={"engine": "pmdarima", "max_p": 1}
        ),
        "cohort": forecast(AGES_FILE, ages, exposure_model={"family": "cohort"}),
        "methods": forecast(
            EXAMPLE_FILE, states | split, methods=[*methods, "top_down", "middle_out"]
        ),
        "mint_sample": forecast(EXAMPLE_FILE, states, hierarchy=by_sex, methods=["mint_sample"]),
        "fixed": forecast(EXAMPLE_FILE, states, fixed=[{}], methods=["ols", "mint_shrink"]),
        "controls": forecast(EXAMPLE_FILE, states | controls, methods=["base", "mint_shrink"]),
        "no intervals": forecast(EXAMPLE_FILE, states | controls, intervals={"method": "none"}),
        "meboot": forecast(EXAMPLE_FILE, states | controls, intervals=meboot, indicators=by_time),
        "batches": forecast(
            AGES_FILE, ages, indicators=by_age, intervals={"paths": 2500, "keep_paths": 1100}
        ),
        "shocks": forecast(AGES_FILE, ages | past, indicators=by_age),
        "months": forecast(MONTHS_FILE, months, indicators=by_time, intervals={"paths": 1000}),
        "projected": forecast(
            EXAMPLE_FILE,
            states,
            hierarchy=by_sex | {"shared_exposure": []},
            future_exposure=[
                row | {"region": region, "state": state}
                for row in projection
                for region, state in _states()
            ],
        ),
        "counts": forecast(EXAMPLE_FILE, states, measure="count", model={"transform": "none"}),
        "backtest": Job("backtest", AGES_FILE, ages | past | scored | {"indicators": by_age}),
        "backtest, actual": Job(
            "backtest", EXAMPLE_FILE, states | scored | {"exposure": "actual", "methods": methods}
        ),
        "excess": Job("excess", MONTHS_FILE, excess | {"indicators": by_age[2:3]}),
        "excess, preset": Job(
            "excess",
            MONTHS_FILE,
            excess | {"preset": "paper", "intervals": {"method": "joint"}, "methods": ["ols"]},
        ),
        "reconciliation": Job("reconciliation", None, _given(methods)),
        "preset": real("australia_infant", preset="paper", horizon=20),
        "preset, gaps": real("us_suicide", preset="paper", intervals=meboot, fixed=[{}]),
        "preset, backtest": real(
            "australia_infant",
            "backtest",
            preset="paper",
            first_origin="1997",
            intervals={"replicates": 5},
        ),
        "suppressed": real("us_suicide", suppressed_max=9),
        "shared exposure": real("us_crime", intervals=kept),
        "proportion": real("aus_unemployment", first_period="2005-01", intervals=kept),
        "sparse": real("germany_meningococcal", methods=["base", "mint_shrink"]),
        "fertility": real(
            "korea_births",
            hierarchy=dimensions("region", "age"),
            indicators=[{"kind": "total_fertility"}],
        ),
        "single ages": real("uk_deaths", hierarchy=dimensions("sex", "age", open_age=95)),
        "long backtest": real(
            "us_weekly_deaths_state",
            "backtest",
            hierarchy=dimensions("state"),
            model={"family": "naive"},
            exposure_model={"family": "naive"},
            first_origin="2019-W01",
            intervals={"paths": 20},
        ),
    }


def _states() -> list[tuple[str, ...]]:
    rows = EXAMPLE_FILE.read_text("utf-8").splitlines()[1:]
    return sorted({tuple(row.split(",")[1:3]) for row in rows})


def _given(methods: list[str]) -> Json:
    rng = np.random.default_rng(0)
    base = [
        {
            "key": key,
            "point": rng.uniform(9, 11, 3).tolist(),
            "exposure": rng.uniform(900, 1100, 3).tolist(),
            "residuals": rng.normal(size=12).tolist(),
            "paths": rng.uniform(5, 15, (50, 3)).tolist(),
        }
        for key in ({}, *({"state": it} for it in "ABC"))
    ]
    request = {"hierarchy": {"dimensions": [["state"]]}, "periods": ["a", "b", "c"], "per": 1000}
    return request | {"methods": methods, "fixed": [{"state": "A"}], "base": base}


def served_from(root: Path, workers: int) -> Service:
    program = ["env", f"PYTHONPATH={root}:{root / 'client'}", sys.executable, "-c"]
    return Service(program=[*program, "from service.cli import main; main()"], workers=workers)


def run(service: Service, job: Job) -> tuple[Json, float]:
    """The job once it has ended, and the seconds that it took."""
    body = form_of(job.request, job.file.read_bytes()) if job.file else {"json": job.request}
    started = time.perf_counter()
    answer = service.client.post(ROUTES[job.kind], headers={"Prefer": "wait=60"}, **body)
    if answer.is_error:
        sys.exit(answer.text)
    ended = answer.json() if answer.status_code == 200 else service.ended(answer.json())
    if ended["error"]:
        sys.exit(f"the job failed: {ended['error']}")
    return ended, time.perf_counter() - started


def answers(service: Service, ended: Json) -> Json:
    links = ended["links"]
    method = service.result(ended)["settings"]["methods"][-1]
    views = ["", f"level=total&method={method}", "min_events=60", "min_events=2000&key=sex=male"]
    tables = ["", "format=csv&", "format=csv&table=indicators&"]
    asked = [("result", table + view) for table in tables for view in views]
    found = {}
    for link, query in [*asked, ("paths", ""), ("input", ""), ("input", "format=csv")]:
        answer = service.client.get(f"{links[link]}?{query}")
        is_json = "json" in answer.headers["content-type"]
        found[f"{link}?{query}"] = answer.json() if is_json else answer.text
    return found


def differences(now: Any, then: Any, where: str = "") -> Iterator[str]:
    if isinstance(then, dict) and isinstance(now, dict):
        for name in then.keys() - {"detail", "message", "version"}:
            yield from differences(now.get(name, ...), then[name], f"{where}/{name}")
    elif repr(now) == repr(then):  # which tells 80 from 80.0
        return
    elif isinstance(then, list) and isinstance(now, list) and len(now) == len(then):
        for at, pair in enumerate(zip(now, then, strict=True)):
            yield from differences(*pair, f"{where}/{at}")
    else:
        yield f"{where}: {then!r:.80} is now {now!r:.80}"


def compare(earlier: Path, workers: int, runs: int) -> bool:
    totals, changed, asked = np.zeros(2), 0, jobs()
    with served_from(HERE.parent, workers) as now, served_from(earlier, workers) as then:
        services = now.await_ready(), then.await_ready()
        for name, job in asked.items():
            # In turns, and the quickest of each, since the machine's pace wanders.
            turns = [[run(it, job) for it in services] for _ in range(runs)]
            seconds = np.min([[taken for _, taken in turn] for turn in turns], axis=0)
            found = (answers(it, ended) for it, (ended, _) in zip(services, turns[0], strict=True))
            difference = next(differences(*found), None)
            print(f"{name:18} {seconds[0]:6.2f} s for {seconds[1]:6.2f}  {difference or 'same'}")
            totals += seconds
            changed += difference is not None
    same = verdict(not changed, f"{changed} of {len(asked)} jobs changed, with {workers} workers")
    ratio = totals[0] / totals[1]
    return verdict(ratio <= 1.05, f"they took {ratio:.3f} of the time (at most 1.05)") and same


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    with released_tree(arguments.commit) as earlier:
        met = [compare(earlier, workers, arguments.runs) for workers in arguments.workers]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
