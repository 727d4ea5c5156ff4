"""Nowcasts from rolling dates, beside a plain chain ladder's; and a million rows of reports.

    python -m benchmarks.nowcasts [scores] [forecasts] [weekdays] [memory]

A missed target gives exit status 1.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import orjson
import pandas as pd

from benchmarks.harness import parse_trials, peak_gigabytes, run_job, shared_file, verdict
from core.arrays import Floats
from core.data.aggregate import add_up, ratio
from core.data.nowcast import nowcast_of
from core.data.panel import Panel
from core.study.study import Study
from schemas.inputs import PanelInput
from schemas.limits import Limits
from service.intake.preparation import prepare
from tests.core.surveillance.weeks import daily_reports, week_labels
from tests.servers import Service

# The last periods are scored, since earlier ones are nearly complete.
_SCORED, _WINDOW = 4, 26
_QUANTILES = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])


class File(NamedTuple):
    name: str
    dimensions: list[list[str]]
    reports_first: int
    """The dates of reports that come before the first nowcast."""
    final_after: int
    """The periods after which a count is taken as the truth."""
    step: int


FILES = {
    "US deaths": File("us_deaths_reports.csv.gz", [["state"]], 5, 8, 1),
    "German influenza": File("germany_flu_reports.csv.gz", [["state"]], 26, 12, 2),
    "Puerto Rico's dengue": File("puerto_rico_dengue_reports.csv", [], 52, 26, 3),
}


def study_of(content: bytes, dimensions: list[list[str]]) -> Study:
    request = {"hierarchy": {"dimensions": dimensions}, "measure": "count", "horizon": 0}
    request |= {"columns": {"reported": "reported"}, "missing": "zero"}
    job = prepare("forecast", orjson.dumps(request), {"file": content}, Limits())
    assert isinstance(job, PanelInput)
    # Each date finds its own `max_delay`.
    return replace(job.study, past=replace(job.study.past, max_delay=None))


class Ladder:
    """Each node's own chain ladder, on its last 26 periods with each delay.

    A step from no report to some can make a factor vast, so it may go without those `from_zero`.
    """

    def __init__(self, panel: Panel, from_zero: bool) -> None:
        reports = panel.reports
        assert reports
        added = np.zeros((*panel.events.shape, reports.as_of + 1))
        added[reports.series, reports.position, reports.date] = reports.added
        stood = add_up(panel.hierarchy, added.cumsum(axis=2).reshape(len(added), -1))
        self.stood, self.first = stood.reshape(-1, *added.shape[1:]), int(reports.dates[0])
        self._from_zero, self.point = from_zero, cache(self._point)

    def _point(self, date: int) -> Floats:
        """Nodes by periods."""
        counts, factor = self.stood[:, :, date].copy(), np.ones(len(self.stood))
        for delay in reversed(range(min(_WINDOW, date))):
            stop = min(date - delay, counts.shape[1])
            periods = np.arange(max(stop - _WINDOW, self.first - delay, 0), stop)
            before, after = (self.stood[:, periods, periods + delay + it] for it in (0, 1))
            after = np.where((before > 0) | self._from_zero, after, 0.0)
            factor = factor * ratio(after.sum(axis=1), before.sum(axis=1), 1.0)
            if date - delay < counts.shape[1]:
                counts[:, date - delay] *= factor
        return counts

    def quantiles(self, date: int, period: int, power: float) -> Floats:
        """From today's estimates less the last 26 nowcasts of the same delay. Errors are taken to
        grow with this `power` of the nowcast."""
        now, back = self.point(date), range(1, min(_WINDOW, date - self.first - 1, period) + 1)
        then = np.array([self.point(date - it)[:, period - it] for it in back])
        errors = (now[:, period - np.array(back)].T - then) / (then + 1) ** power
        spread = np.quantile(errors, _QUANTILES, axis=0).T
        return np.asarray(
            np.maximum(now[:, [period]] + (now[:, [period]] + 1) ** power * spread, 0)
        )


def interval_score(quantiles: Floats, actual: Floats) -> Floats:
    """The weighted one of Bracher and others (2021): twice the mean pinball loss."""
    errors = actual[:, None] - quantiles
    return np.asarray(2 * np.mean(errors * (_QUANTILES - (errors < 0)), axis=1))


def rolling(study: Study, file: File) -> Iterator[pd.DataFrame]:
    """A row for the total and for each bottom series, in each scored period of each date."""
    panel, rng = study.panel, np.random.default_rng(0)
    assert panel.reports
    ladders = [Ladder(panel, from_zero) for from_zero in (True, False)]
    ladder, lag = ladders[0], panel.reports.lag(panel.timeline.length)
    final, last = ladder.stood[:, :, -1], panel.reports.as_of - file.final_after
    for date in range(ladder.first + file.reports_first, last + _SCORED + lag, file.step):
        if (length := date + 1 - lag) >= panel.timeline.length:
            break
        known = panel.head(length)
        assert known.reports
        nowcast = nowcast_of(known, study.past, study.options, 1.0)
        assert nowcast
        # A run on that day would have ended with the last period that could have a report.
        stop = date + 1 - int((known.reports.date - known.reports.position).min())
        for period in range(stop - _SCORED, min(stop, last + 1)):
            actual, point = final[:, period], ladder.stood[:, period, date]
            drawn = point[:, None]
            for column in np.flatnonzero(nowcast.positions == period).tolist():
                point = add_up(panel.hierarchy, np.nan_to_num(nowcast.events))[:, column]
                drawn = np.round(point[:, None] + nowcast.deviations(column))
            below, up_to = ((drawn < actual[:, None] + it).mean(axis=1) for it in (0, 0.5))
            yield pd.DataFrame(
                {
                    "date": date,
                    "age": stop - 1 - period,
                    "node": np.arange(len(actual)),
                    "reported": ladder.stood[:, period, date],
                    "point": point,
                    "actual": actual,
                    "ours": interval_score(np.quantile(drawn, _QUANTILES, axis=1).T, actual),
                    "transform": below + rng.random(len(actual)) * (up_to - below),
                }
                | {
                    f"ladder {at}": interval_score(own.quantiles(date, period, power), actual)
                    for at, (own, power) in enumerate(product(ladders, (0, 0.5, 1)))
                }
            )


def scores() -> list[bool]:
    met, inside = [], defaultdict(list)
    for name, file in FILES.items():
        study = study_of(shared_file(f"data/{file.name}").read_bytes(), file.dimensions)
        rows = pd.concat(rolling(study, file))
        bottom = study.panel.hierarchy.bottom_nodes.start
        for level, own in (("top", rows[rows.node == 0]), ("bottom", rows[rows.node >= bottom])):
            inside[level].append(own["transform"].between(0.1, 0.9))
            score, covered = (
                own.ours.sum() / own.filter(like="ladder").sum().min(),
                inside[level][-1].mean(),
            )
            what = f"{score:.2f} of the best chain ladder's score; {covered:.0%} inside"
            met.append(verdict(score <= 0.9, f"{name}, {level}: {what}"))
    for level, each in inside.items():
        pooled, alike = pd.concat(each).mean(), np.mean([it.mean() for it in each])
        what = f"{pooled:.0%} lie in the central 80%, or {alike:.0%} if the files count alike"
        met.append(verdict(0.72 <= pooled <= 0.88, f"{level}: {what}"))
    return met


def forecasts() -> list[bool]:
    """Of influenza, four weeks ahead, from every week that has two years before it."""
    file = FILES["German influenza"]
    request = {"hierarchy": {"dimensions": file.dimensions}, "measure": "count", "horizon": 4}
    request |= {"columns": {"reported": "reported"}, "missing": "zero", "first_origin": "2023-W43"}
    with Service(workers=1) as service:
        result = run_job(service, request, shared_file(f"data/{file.name}").read_bytes())[0]
    met = []
    for row in result["summary"]:
        narrow, wide = (it["covered"] for it in row["intervals"])
        what = f"{row['level']}: {narrow:.0%} lie in the 80% interval, and {wide:.0%} in the 95%"
        met.append(verdict(0.7 <= narrow <= 0.9, what))
    return met


def weekdays() -> list[bool]:
    """The last four days, from each of 70 dates."""
    file, rows = File("", [["place"]], 70, 21, 1), []
    for seed in range(3):
        reports = daily_reports(seed, 140, series=3)[1]
        rows += rolling(study_of(reports.to_csv(index=False).encode(), file.dimensions), file)
    found = pd.concat(rows).query("age == 0")
    by_day = found.groupby(found.date % 7)[["point", "actual"]].sum()
    bias, every = (by_day.point / by_day.actual - 1).abs().max(), pd.concat(rows)
    score = every.ours.sum() / every.filter(like="ladder").sum().min()
    covered = every["transform"].between(0.1, 0.9).mean()
    return [
        verdict(bias < 0.05, f"on its worst weekday, the last day's nowcast is {bias:.1%} off"),
        verdict(score <= 0.9, f"{score:.2f} of the best chain ladder's score"),
        verdict(0.72 <= covered <= 0.88, f"{covered:.0%} lie in the central 80%"),
    ]


def memory() -> list[bool]:
    """500 series by 200 weeks by 10 delays, with a forecast, through the service."""
    series, period, delay = np.indices((500, 200, 10)).reshape(3, -1)
    labels = np.array(week_labels(210))
    events = np.random.default_rng(0).poisson(20 * 0.7**delay)
    columns = {"place": series, "period": labels[period], "reported": labels[period + delay]}
    content = pd.DataFrame(columns | {"events": events}).to_csv(index=False).encode()
    request = {"hierarchy": {"dimensions": [["place"]]}, "measure": "count", "horizon": 4}
    request |= {"columns": {"reported": "reported"}, "as_of": str(labels[199])}
    with Service(workers=1) as service:
        seconds, peak = run_job(service, request, content)[1], peak_gigabytes(service)
    what = f"{len(events):,} rows take {seconds:.0f} s, and {peak:.2f} GB in the largest process"
    return [verdict(peak <= 1, what)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    trials, _ = parse_trials(parser, scores, forecasts, weekdays, memory)
    met = [it for trial in trials for it in trial()]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
