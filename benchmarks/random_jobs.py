"""Invented requests of every kind of job. Each has one or two settings that may be very large."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import Json
from core.arrays import Floats
from core.data.timeline import Frequency, Timeline, year_of

# The ordinal of a period early in 1950 or 1990, and the fewest and the most periods.
_TIMELINES: dict[Frequency, tuple[int, int, int]] = {
    "year": (1950, 14, 120),
    "quarter": (4 * 1950, 20, 300),
    "month": (12 * 1950, 48, 800),
    "week": (103_781, 160, 1500),
    "day": (726_468, 1100, 6000),
}


@dataclass
class Invented:
    """Deaths by region, and perhaps by sex and age; and a request for them."""

    kind: str
    rng: np.random.Generator
    timeline: Timeline
    regions: int
    age_width: int | None
    request: Json = field(default_factory=dict)
    regressors: int = 0
    delays: int = 0

    def size(self, least: float, most: float) -> int:
        """Each order of magnitude is as likely as any other."""
        return round(np.exp(self.rng.uniform(np.log(least), np.log(max(most, least)))))

    def large(self, most: float) -> int:
        return max(self.size(most / 30, most), 1)

    def one(self, *choices: Any) -> Any:
        return choices[self.rng.integers(len(choices))]

    @cached_property
    def places(self) -> list[Json]:
        return [{"region": f"R{at}"} for at in range(self.regions)]

    @cached_property
    def keys(self) -> list[Json]:
        if not self.age_width:
            return self.places
        width = self.age_width
        ages = [f"{at}-{at + width - 1}" if width > 1 else str(at) for at in range(0, 90, width)]
        every = product(self.places, "FM", [*ages, "90+"])
        return [place | {"sex": sex, "age": age} for place, sex, age in every]

    @property
    def hierarchy(self) -> Json:
        return {"dimensions": [[column] for column in self.keys[0]]}

    @cached_property
    def ages(self) -> Floats:
        return np.array([float(it.get("age", "70").split("-")[0].strip("+")) for it in self.keys])

    @cached_property
    def table(self) -> pd.DataFrame:
        rng, timeline, ages = self.rng, self.timeline, self.ages[:, None]
        shape, years = (len(ages), timeline.length), np.arange(timeline.length) / self.a_year
        people = self.size(3e3, 1e6) * np.exp(0.004 * years - ages / 90) * np.ones(shape)
        season = 0.1 * np.cos(2 * np.pi * years)
        risk = np.exp(0.085 * ages - 9.5 - 0.01 * years + season + rng.normal(0, 0.03, shape))
        columns = {"exposure": people.round(), "events": rng.poisson(people * risk / self.a_year)}
        if self.kind == "projection":
            mothers = np.array([it["sex"] == "F" for it in self.keys]) & (abs(self.ages - 29) < 15)
            births = rng.poisson(0.06 * people * mothers[:, None])
            columns = {"population": people.round(), "deaths": columns["events"], "births": births}
        for at in range(self.regressors):
            columns[f"x{at}"] = np.ones(shape) * rng.normal(size=timeline.length).round(2)
        table = pd.DataFrame(self.keys).merge(pd.DataFrame({"period": timeline.labels}), "cross")
        table = table.assign(**{name: values.ravel() for name, values in columns.items()})
        return self._as_reported(table) if self.delays else table

    @property
    def a_year(self) -> float:
        return self.timeline.periods_a_year

    @property
    def ahead(self) -> Timeline:
        return self.timeline.ahead(self.request["horizon"])

    def period(self, first: int = 0) -> str:
        return self.timeline.label(int(self.rng.integers(first, self.timeline.length)))

    def _as_reported(self, table: pd.DataFrame) -> pd.DataFrame:
        shares = 0.3 ** (4 * np.arange(self.delays) / self.delays)
        parts = self.rng.multinomial(table["events"], shares / shares.sum())
        positions = np.tile(np.arange(self.timeline.length), len(self.keys))
        labels, recent = np.array(self.timeline.labels), self.timeline.length - 4 * self.delays
        reports = [table.assign(reported=table["period"])[positions < recent]]
        for delay, events in enumerate(parts.T):
            known = (recent <= positions) & (positions + delay < self.timeline.length)
            reported = labels[positions[known] + delay]
            reports.append(table[known].assign(events=events[known], reported=reported))
        return pd.concat(reports)


def _horizon(job: Invented) -> None:
    job.request["horizon"] = job.large(150 if job.kind == "projection" else 1000)


def _paths(job: Invented) -> None:
    coverage = np.linspace(50, 99, job.size(1, 20)).tolist()
    job.request["intervals"] |= {"paths": job.large(100_000), "coverage": coverage}
    if job.kind == "forecast":
        job.request["intervals"]["keep_paths"] = job.one(0, job.request["intervals"]["paths"])


def _meboot(job: Invented) -> None:
    job.request["intervals"] = {"method": "meboot", "replicates": job.large(1000)}


def _methods(job: Invented) -> None:
    names = ["base", "bottom_up", "ols", "wls_var", "wls_struct", "top_down"]
    job.request["methods"] = ["mint_shrink", *names]
    job.request["split_order"] = [*job.keys[0]]


def _family(job: Invented) -> None:
    by_age = ("lee_carter", "apc") if job.age_width else ()
    job.request["model"] = {
        "family": job.one("arima", "ets", "drift", "structural", "baseline", "naive", *by_age)
    }


def _temporal(job: Invented) -> None:
    if job.kind == "reconciliation":
        job.request["horizon"] = job.size(12, 240)
    job.request["temporal"] = ["year"] if job.a_year == 4 else ["quarter", "year"]


def _shocks(job: Invented) -> None:
    periods = [job.period() for _ in range(job.timeline.length // 4)]
    shocks = ({"first": job.one(*periods), "key": job.one(*job.places)} for _ in range(1000))
    job.request["shocks"] = [*shocks][: job.large(1000)]


def _breaks(job: Invented) -> None:
    keys = job.one([{}], job.places)
    breaks = range(job.large(min(1000, job.timeline.length * len(keys) / 2)))
    job.request["breaks"] = [{"period": job.period(1), "key": job.one(*keys)} for _ in breaks]


def _fixed(job: Invented) -> None:
    job.request["fixed"] = job.one(job.places, job.keys[::2])


def _control_totals(job: Invented) -> None:
    ahead = job.ahead
    years = [*dict.fromkeys(year_of(ahead, at) for at in range(ahead.length))][1:-1]
    labels, periods = job.one(
        (ahead.labels, 1), (years, job.a_year) if years else (ahead.labels, 1)
    )
    usual = job.table.groupby([*job.keys[0]], sort=False)["events"].mean().to_numpy() + 1
    job.request["control_totals"] = [
        {"key": key, "of": "events", "values": dict.fromkeys(labels, events * periods)}
        for key, events in [*zip(job.keys, usual, strict=True)][: job.large(len(job.keys))]
    ]


def _assumed(job: Invented, count: int) -> list[Json]:
    year = job.ahead.label(job.ahead.length - 1)
    return [
        {"of": "life_expectancy", "key": key, "values": {year: job.rng.uniform(88, 92)}}
        for key in job.places[:count]
    ]


def _assumptions(job: Invented) -> None:
    job.request["assumptions"] = _assumed(job, job.large(200))


def _scenarios(job: Invented) -> None:
    job.request["scenarios"] = [
        {"name": f"s{at}", "assumptions": _assumed(job, 2) if _of_lives(job) else []}
        for at in range(job.size(3, 20))
    ]


def _of_lives(job: Invented) -> bool:
    return bool(job.age_width) and job.a_year == 1


def _indicators(job: Invented, most: int = 100, **more: Any) -> None:
    kinds: list[Json] = [{"kind": "rate"}, {"kind": "events"}]
    if job.age_width:
        kinds = [
            {"kind": "rate"},
            {"kind": "life_expectancy"},
            {"kind": "standardised_rate", "standard": "who"},
            {"kind": "potential_years_of_life_lost", "until": 70},
            {"kind": "probability_of_dying", "ages": [30, 69]},
            {"kind": "standardised_ratio"},
            {"kind": "median_age"},
        ]
    asked = job.one(*kinds[: 2 if "decompose" in more else None]) | more
    own = job.request.setdefault("indicators", [])
    own += [asked | {"name": f"i{len(own) + at}"} for at in range(job.large(most))]


def _windows(job: Invented) -> None:
    _horizon(job)
    _indicators(job, 30, over=job.one("cumulative", "year", job.size(2, 400)))


def _thresholds(job: Invented) -> None:
    sizes = np.linspace(0.01, 0.2, 20).tolist()
    _indicators(job, 30, below=sizes, above=sizes, change=sizes)


def _comparisons(job: Invented) -> None:
    others = [{}, *job.places][: job.large(100)]
    _indicators(job, 30, compare=[{"level": "region", "with": key} for key in others])


def _decomposition(job: Invented) -> None:
    _indicators(job, decompose=True)


def _regressors(job: Invented) -> None:
    job.regressors = job.size(1, min(10, job.timeline.length / 12))
    shape = job.one("linear", "curve") if job.timeline.length > 100 else "linear"
    lags = job.size(1, min(366, job.timeline.length / 12)) - 1
    job.request["regressors"] = [
        {"column": f"x{at}", "shape": shape, "lags": lags} for at in range(job.regressors)
    ]
    if job.kind == "excess":
        job.request["regressors_ahead"] = job.one("forecast", "actual")


def _reports(job: Invented) -> None:
    job.delays = job.size(3, min(60, job.timeline.length / 6))
    job.request["columns"] = {"reported": "reported"}
    if job.kind == "forecast":
        job.request["horizon"] = job.one(0, job.request["horizon"])


def _completeness(job: Invented) -> None:
    periods = job.timeline.labels[-job.large(min(job.timeline.length / 2, 200)) :]
    shares = dict.fromkeys(periods, (0.7, 0.9))
    job.request["completeness"] = job.one(
        shares, [{"key": it, "values": shares} for it in job.places]
    )


Setting = Callable[[Invented], None]
_OF_ALL = (_paths, _shocks, _breaks, _indicators, _thresholds, _comparisons)
_OF_PANELS = (*_OF_ALL, _meboot, _methods, _family, _temporal, _fixed, _regressors, _reports)
_OF_FUTURES = (_horizon, _assumptions, _scenarios, _decomposition)
# In the order in which they are applied: the horizon and the table come before what reads them.
SETTINGS: dict[str, tuple[Setting, ...]] = {
    "forecast": (_windows, *_OF_FUTURES, *_OF_PANELS, _completeness, _control_totals),
    "backtest": (_horizon, *_OF_PANELS, _completeness),
    "excess": (*_OF_PANELS, _completeness),
    "projection": (*_OF_FUTURES, *_OF_ALL),
    "revision": (_horizon, _assumptions, _indicators, _breaks, _family, _regressors),
    "reconciliation": (_horizon, _paths, _methods, _fixed, _temporal),
}


def invent(
    kind: str, setting: Setting, rng: np.random.Generator, rows: float
) -> tuple[Invented, list[str]]:
    """With the names of its large settings: this one, and every other time a second."""
    job = Invented(kind, rng, Timeline("year", 0, 0), 1, None)
    chosen = {setting, job.one(setting, job.one(*SETTINGS[kind]))}
    of_lives = kind == "projection" or _assumptions in chosen
    finer = [*_TIMELINES][1:]
    frequency = job.one("year", "year", *finer) if _temporal not in chosen else job.one(*finer)
    frequency = "year" if of_lives else frequency
    start, fewest, most = _TIMELINES[frequency]
    job.timeline = Timeline(frequency, start, job.size(fewest, most))
    if of_lives or (job.timeline.length < 1000 and job.one(True, False)):
        job.age_width = job.one(1 if rows > 20_000 else 5, 5) if frequency == "year" else 10
    series = 2 * (90 // job.age_width + 1) if job.age_width else 1
    # A reconciliation has no past, so it can have more series.
    job.regions = job.size(
        2, rows / series / (20 if kind == "reconciliation" else job.timeline.length)
    )
    job.request = {"hierarchy": job.hierarchy, "horizon": job.size(2, 40), "intervals": {}}
    if kind != "projection" and job.one(True, False, False):
        # The quickest model leaves all else to be seen.
        job.request |= {"model": {"family": "drift"}, "exposure_model": {"family": "drift"}}
    for own in (settings := [it for it in SETTINGS[kind] if it in chosen]):
        own(job)
    length = job.timeline.length
    if kind == "backtest":
        windows, step = job.size(2, 200), job.size(1, 10)
        first = job.timeline.label(max(length - 1 - windows * step, 2 * length // 3))
        job.request |= {"first_origin": first, "step": step}
    if kind == "excess":
        job.request["baseline_end"] = job.timeline.label(length - 1 - job.size(1, length / 3))
        del job.request["horizon"]
    return job, [it.__name__.strip("_") for it in settings]


def base_forecasts(job: Invented) -> Json:
    """The request of a reconciliation with the hierarchy and the settings of `job`."""
    asked, rng, columns = job.request, job.rng, [*job.keys[0]]
    horizon, residuals = asked["horizon"], job.size(10, 300)
    nodes: dict[tuple[tuple[str, str], ...], int] = {}
    for key, kept in product(job.keys, product((False, True), repeat=len(columns))):
        node = tuple(pair for pair, keep in zip(key.items(), kept, strict=True) if keep)
        nodes[node] = nodes.get(node, 0) + 1
    paths = min(
        asked["intervals"].get("paths", job.one(0, 200)), 3_000_000 // len(nodes) // horizon
    )
    spans = [it for it in (3, 12) if it <= horizon and "temporal" in asked]

    def entry(key: Json, series: int, span: int) -> Json:
        point = rng.normal(100, 10, horizon // span) * series * span
        drawn = (point * rng.normal(1, 0.1, (paths, len(point)))).round() if paths > 1 else None
        errors = rng.normal(0, 10 * np.sqrt(series * span), residuals).round(1)
        return {"key": key, "span": span, "point": point, "residuals": errors, "paths": drawn}

    taken = {
        it: asked[it] for it in ("hierarchy", "methods", "split_order", "fixed") if it in asked
    }
    return taken | {
        "measure": "count",
        "periods": [*map(str, range(horizon))],
        "base": [entry(dict(key), n, span) for key, n in nodes.items() for span in (1, *spans)],
    }
