"""Forecasts through shocks, breaks and changing units, and how well unusual periods are found.

    python -m benchmarks.shocks [declared] [undeclared] [found] [false_alarms] [units]

A missed target gives exit status 1.
"""

import argparse
import csv
import sys
from collections.abc import Callable, Iterator
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import orjson

from benchmarks.harness import Json, parse_trials, shared_file, verdict
from core.arrays import Floats
from core.data.hierarchy import Hierarchy
from core.data.history import History
from core.data.panel import Panel
from core.data.timeline import Timeline
from core.options import Options
from core.past import Past
from schemas.limits import Limits
from service.intake.preparation import validate
from tests.panels import MODELS
from tests.pipeline import run

POINTS = {"intervals": {"method": "none"}}
SEX_BY_AGE = {"dimensions": [["sex"], ["age"]]}


@cache
def table(name: str) -> list[Json]:
    with shared_file(f"data/{name}.csv").open(encoding="utf-8") as file:
        return [
            row | {"events": float(row["events"]), "exposure": float(row["exposure"])}
            for row in csv.DictReader(file)
        ]


def between(name: str, first: int, last: int) -> list[Json]:
    return [row for row in table(name) if first <= int(row["period"][:4]) <= last]


def total(series: list[Json], **fields: Any) -> Json:
    """The forecast of the total, with the result's warnings."""
    result = run("forecast", fields | {"series": series})
    top: Json = next(row for row in result["forecasts"] if not row["key"])
    return top | {"periods": result["periods"], "warnings": result["warnings"]}


def declared() -> Iterator[bool]:
    """Trained to the end of 2021 with 2020-21 declared, and given the true population."""
    for name, columns, first, year in (
        ("us_weekly_deaths", ["sex", "age"], 2015, 2024),
        ("portugal_deaths_region", ["region", "sex", "age"], 1991, 2024),
        ("europe_monthly_deaths", ["country", "sex", "age"], 2010, 2023),
    ):
        ahead = between(name, 2022, year)
        top = total(
            between(name, first, 2021),
            hierarchy={"dimensions": [[column] for column in columns]},
            horizon=len({row["period"] for row in ahead}),
            future_exposure=[{k: v for k, v in row.items() if k != "events"} for row in ahead],
            shocks=[{"first": "2020", "last": "2021"}],
            **POINTS,
        )
        in_year = [period.startswith(str(year)) for period in top["periods"]]
        truth = sum(row["events"] for row in between(name, year, year))
        error = np.dot(top["events"], in_year) / truth - 1
        yield verdict(abs(error) <= 0.07, f"{name}, deaths in {year}: {error:+.1%} (within 7%)")


def undeclared() -> Iterator[bool]:
    """The total's rate ten years on, against that from the data as they are."""
    for name, last in (
        ("uk_deaths", 2019),
        ("usa_deaths", 2019),
        ("japan_deaths", 2019),
        ("france_deaths", 2006),
    ):
        series = between(name, last - 49, last)
        point, width = _ten_years_on(series)
        moved, wider = _ten_years_on(_raised(series, 1.2, last - 4, last - 2))
        higher, stepped = _ten_years_on(
            _raised(series, 1.15, last - 9, last), breaks=[{"period": last - 9}]
        )
        shift, shock = moved / point - 1, f"{name}, three years raised by 20%"
        yield verdict(abs(shift) < 0.03, f"{shock}: the point moves {shift:+.1%} (under 3%)")
        yield verdict(wider <= 1.5 * width, f"{shock}: {wider / width:.2f} times as wide (1.5)")
        # The step raises the forecast itself, and its interval with it.
        relative = (stepped / higher) / (width / point)
        yield verdict(
            relative <= 1.2,
            f"{name}, a declared step of 15%: {relative:.2f} times as wide for its point (1.2), "
            f"{stepped / width:.2f} in the rate's unit",
        )


def _raised(series: list[Json], factor: float, first: int, last: int) -> list[Json]:
    return [
        row | {"events": row["events"] * factor} if first <= int(row["period"]) <= last else row
        for row in series
    ]


def _ten_years_on(series: list[Json], **fields: Any) -> tuple[float, float]:
    """The point, and the width of the 80% interval in the same unit."""
    # With the default 1,000 paths, a ratio of two widths has an error of some 5%.
    top = total(series, hierarchy=SEX_BY_AGE, horizon=10, intervals={"paths": 8000}, **fields)
    interval = top["intervals"][0]
    return top["point"][-1], interval["upper"][-1] - interval["lower"][-1]


def _suggested(path: str, **fields: Any) -> list[tuple[str, str]]:
    """The first and last period of each shock or break that a validation suggests."""
    request = orjson.dumps({"hierarchy": SEX_BY_AGE, "horizon": 1} | fields)
    upload = shared_file(path).read_bytes()
    warnings = validate(request, {"file": upload}, Limits()).model_dump()["warnings"]
    suggested = next((it["suggested"] for it in warnings if it["code"] == "unusual_periods"), {})
    shocks = [(it["first"], it["last"]) for it in suggested.get("shocks", [])]
    return shocks + [(it["period"], it["period"]) for it in suggested.get("breaks", [])]


def found() -> Iterator[bool]:
    for name, periods in (
        ("uk_deaths", ["2020"]),
        ("usa_deaths", ["2020"]),
        ("us_weekly_deaths", ["2020-W15", "2020-W52"]),
        ("france_deaths", ["1914", "1918", "1940", "1944"]),
    ):
        spans = _suggested(f"data/{name}.csv")
        met = all(any(first <= it <= last for first, last in spans) for it in periods)
        yield verdict(met, f"{name}: {spans}")
    spans = _suggested("data/puerto_rico_weekly_deaths.csv")
    met = [first for first, last in spans if first < "2018" and last > "2017"] == ["2017-W38"]
    yield verdict(met, f"puerto_rico_weekly_deaths: {spans}")
    spans = _suggested(
        "cases/partial_last_year.csv",
        hierarchy={"dimensions": [["area"]]},
        columns={"period": "year", "events": "deaths", "exposure": "population"},
    )
    yield verdict(spans == [("2019", "2019")], f"partial_last_year: {spans}")
    for name in ("uk_deaths", "usa_deaths", "japan_deaths"):
        spans = _suggested(f"data/{name}.csv")
        spans += _suggested(f"data/{name}.csv", first_period="1960", last_period="2019")
        years = [y for y in range(1960, 2020) if any(a <= str(y) <= b for a, b in spans)]
        yield verdict(len(years) <= 3, f"{name}: {len(years)} years of 1960-2019 (at most 3)")


def false_alarms() -> Iterator[bool]:
    """On panels with nothing unusual. Sub-annual ones have winters of very different sizes."""
    hierarchy = Hierarchy((("sex",), ("state",)), tuple(product("FM", "ABCDE")))
    rng = np.random.default_rng(2024)
    for timeline in (
        Timeline("year", 1990, 10),
        Timeline("year", 1990, 15),
        Timeline("year", 1990, 30),
        Timeline("year", 1950, 70),
        Timeline("quarter", 8000, 40),
        Timeline("month", 24000, 40),
        Timeline("month", 24000, 120),
        Timeline("week", 105000, 260),
    ):
        warned = []
        for model, events, _ in product(MODELS, (3, 400, 50_000), range(30)):
            counts = rng.poisson(events * _ordinary(rng, model, timeline)).astype(np.float64)
            panel = Panel(hierarchy, timeline, counts, np.full(counts.shape, 1e7))
            warned.append(bool(History.of(panel, Past(), Options(horizon=1)).findings))
        what = f"{len(warned)} panels of {timeline.length} {timeline.frequency}s"
        yield verdict(np.mean(warned) < 0.05, f"{what}: {np.mean(warned):.1%} warned (under 5%)")


def _ordinary(rng: np.random.Generator, model: str, timeline: Timeline) -> Floats:
    length, years = timeline.length, np.arange(timeline.length) / timeline.periods_a_year
    innovations = (rng.normal(size=length) + rng.normal(size=(10, length))) / np.sqrt(2)
    trend = rng.normal(-0.015, 0.008, (10, 1)) * years
    rates: Floats = np.exp(MODELS[model](innovations / np.sqrt(timeline.periods_a_year), trend))
    if timeline.season_length > 1:
        winters = 0.3 * rng.lognormal(0, 0.35, length)[np.rint(years).astype(np.int64)]
        rates *= 1 + winters * np.cos(np.pi * years) ** 6
    return rates


def units() -> Iterator[bool]:
    """US suicides by sex and region, whose West changes in 2010, against no change."""
    parts = ["Mountain", "Pacific"]
    plain = {"dimensions": [["sex"], ["region"]]}
    merged = plain | {"merge": {"region": {"West": parts}}}
    fields: Json = {"horizon": 10, **POINTS}
    unchanged = total(_regions(lambda year: {}), hierarchy=plain, **fields)
    apart = dict(zip(parts, parts, strict=True))
    changes: dict[str, Callable[[int], dict[str, str]]] = {
        "split": lambda year: apart if year >= 2010 else {},
        "merged": lambda year: {} if year >= 2010 else apart,
        "absorbed": lambda year: dict.fromkeys(parts, "Pacific") if year >= 2010 else apart,
    }
    for (change, labels), hierarchy in product(changes.items(), (merged, plain)):
        top = total(_regions(labels), hierarchy=hierarchy, **fields)
        people, deaths = (
            np.abs(np.divide(top[it], unchanged[it]) - 1).max() for it in ("exposure", "events")
        )
        warned = any(
            "`hierarchy.merge`" in it["detail"] and "inflated" in it["detail"]
            for it in top["warnings"]
        )
        yield verdict(
            max(people, deaths) <= 0.02 or (warned and hierarchy is plain),
            f"{change}, {'with' if hierarchy is merged else 'without'} merge: population within "
            f"{people:.1%}, deaths within {deaths:.1%} (2%){', warned' * warned}",
        )


def _regions(labels: Callable[[int], dict[str, str]]) -> list[Json]:
    """Added up to regions, but for the divisions that `labels` names in a year."""
    cells: dict[tuple[str, ...], Floats] = {}
    for row in table("us_suicide"):
        region = labels(int(row["period"])).get(row["division"], row["region"])
        cell = cells.setdefault((row["period"], row["sex"], region), np.zeros(2))
        cell += row["events"], row["exposure"]
    names = ("period", "sex", "region", "events", "exposure")
    return [dict(zip(names, (*key, *cell), strict=True)) for key, cell in cells.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    trials, _ = parse_trials(parser, declared, undeclared, found, false_alarms, units)
    met = [it for trial in trials for it in trial()]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
