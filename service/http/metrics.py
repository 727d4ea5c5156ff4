"""Prometheus metrics. Those of jobs come from the database, since workers serve no HTTP."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from schemas.jobs import Status
from schemas.kinds import KINDS
from worker.store.backends import DatabaseUnavailableError
from worker.store.census import Census, take_census
from worker.store.tallies import BUCKETS, RETRIED
from worker.system import JobSystem


class Metrics:
    def __init__(self, jobs: JobSystem) -> None:
        self.registry = CollectorRegistry()
        self._requests = Counter(
            "ratecast_http_requests",
            "Requests that this process answered.",
            ["method", "route", "status"],
            registry=self.registry,
        )
        self._seconds = Histogram(
            "ratecast_http_request_seconds",
            "Time from a request's head to its answer's last byte.",
            ["method", "route"],
            buckets=(0.005, 0.025, 0.1, 0.5, 2.5, 10, 60),
            registry=self.registry,
        )
        ProcessCollector(registry=self.registry)
        self.registry.register(_JobCollector(jobs))

    def count_request(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)


class _JobCollector(Collector):
    def __init__(self, jobs: JobSystem) -> None:
        self._jobs = jobs

    def collect(self) -> Iterator[Metric]:
        try:
            census = take_census(self._jobs.database, self._jobs.version)
        except DatabaseUnavailableError:
            census = None
        yield GaugeMetricFamily("ratecast_database_up", "Whether it answered.", census is not None)
        if census is not None:
            yield from _queue_metrics(census)
            yield from _tally_metrics(census)


def _queue_metrics(census: Census) -> Iterator[Metric]:
    jobs = GaugeMetricFamily("ratecast_open_jobs", "Jobs that have not ended.", labels=["status"])
    for status, count in census.open_jobs.items():
        jobs.add_metric([status], count)
    yield jobs
    for name, meaning, value in (
        ("ratecast_queue_depth", "Shards that wait for a worker.", census.waiting_shards),
        ("ratecast_running_shards", "Shards that a worker holds.", census.held_shards),
        ("ratecast_oldest_open_job_seconds", "Its age, or 0.", census.oldest_open_seconds),
        ("ratecast_workers", "Live worker processes of this version.", census.workers),
    ):
        yield GaugeMetricFamily(name, meaning, value)


def _tally_metrics(census: Census) -> Iterator[Metric]:
    retries = CounterMetricFamily(
        "ratecast_shard_retries", "Shards put back after a lost attempt.", labels=["kind"]
    )
    times = HistogramMetricFamily(
        "ratecast_job_seconds",
        "Time from a job's submission to its end.",
        labels=["kind", "status"],
    )
    for kind in KINDS:
        of_kind = [tally for tally in census.tallies if tally.kind == kind]
        retries.add_metric([kind], sum(t.times for t in of_kind if t.event == RETRIED))
        for status in (status for status in Status if status.ended):
            ended = [tally for tally in of_kind if tally.event == status]
            buckets = [
                (
                    str(bound).replace("inf", "+Inf"),
                    sum(t.times for t in ended if t.up_to_seconds <= bound),
                )
                for bound in BUCKETS
            ]
            times.add_metric([kind, status], buckets, sum(tally.seconds for tally in ended))
    yield retries
    yield times
