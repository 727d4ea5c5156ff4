"""Reconciliation beside HierarchicalForecast's: the same numbers, and how much sooner.

    python -m benchmarks.methods --peers path/to/python

Both sides get the same base forecasts and residuals, and one thread. The exit status is 1 if a
target is missed.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import orjson
from threadpoolctl import threadpool_limits

from benchmarks.harness import (
    HERE,
    Json,
    add_peers_option,
    ask_peer,
    hardware,
    shared_file,
    verdict,
)
from core import models
from core.arrays import Floats
from core.data.hierarchy import Hierarchy
from core.models.targets import series_of
from core.reconcile import projection, solve
from core.reconcile.base import Base
from core.reconcile.problem import Evidence
from schemas.inputs import PanelInput
from schemas.limits import Limits
from service.intake.preparation import prepare
from tests.panels import REAL

LEAST_SQUARES = ("ols", "wls_struct", "wls_var", "mint_shrink")
PROPORTIONS = ("forecast_proportions", "average_proportions", "proportion_averages")


@dataclass(frozen=True)
class Case:
    """ARIMA's base forecasts and residuals of some counts."""

    base: Base
    residuals: Floats

    @classmethod
    def of(cls, panel: str, horizon: int, **fields: object) -> "Case":
        request = REAL[panel] | {"horizon": horizon, "measure": "count", "nonnegative": False}
        request |= {"model": {"family": "arima"}} | fields
        upload = shared_file(f"data/{panel}.csv").read_bytes()
        job = prepare("forecast", orjson.dumps(request), {"file": upload}, Limits())
        assert isinstance(job, PanelInput)
        options, history = job.study.options, job.study.history()
        base = Base(
            history=history,
            options=options,
            modelled=models.fit(series_of(history, options, "rate")),
        )
        residuals = base.fits.residuals[:, ~np.isnan(base.fits.residuals).any(axis=0)]
        # The peer centres residuals for `mint_shrink`; we keep their bias, as R's packages do.
        return cls(base, residuals - residuals.mean(axis=1, keepdims=True))

    def ours(self, method: str, **fields: object) -> tuple[Floats, float]:
        """The points of all nodes, from nothing: the hierarchy is analysed anew."""
        base, old = self.base, self.base.hierarchy
        options = replace(base.options, methods=(method,), **fields)
        problem = base.problem(slice(None))
        projection._constraints.cache_clear()
        started = time.perf_counter()
        hierarchy = Hierarchy(old.dimensions, old.bottom)
        # Without a past it is a reconciliation job, whose `mint_sample` is the textbook's, as the
        # peer's is. A forecast's raises the correlation's small eigenvalues.
        past = None if method == "mint_sample" else problem.evidence.past
        evidence = Evidence(hierarchy, self.residuals, past)
        sigma = problem.exposure * np.sqrt(np.mean(self.residuals**2, axis=1, keepdims=True))
        problem = replace(problem, evidence=evidence, options=options, sigma=sigma)
        return solve(problem, method).values[:, :, 0].T, time.perf_counter() - started

    def theirs(self, python: str, methods: Json, merged: bool, repeats: int = 1) -> Json:
        """If `merged`, without the parents of only children, which the peer would count twice."""
        hierarchy = self.base.hierarchy
        nodes = hierarchy.distinct if merged else np.arange(hierarchy.size)
        question = {
            "S": hierarchy.summing[nodes].toarray(),
            "y_hat": np.ascontiguousarray(self.base.values(slice(None))[:, nodes, 0].T),
            "y_insample": self.base.history.events[nodes],
            "residuals": np.pad(
                self.residuals[nodes],
                [(0, 0), (self.base.history.timeline.length - self.residuals.shape[1], 0)],
                constant_values=np.nan,
            ),
            "tags": [
                (level.name, np.flatnonzero(hierarchy.level_of[nodes] == at))
                for at, level in enumerate(hierarchy.levels)
            ],
            "methods": methods,
            "repeats": repeats,
        }
        answer = ask_peer([python, str(HERE / "nixtla_peer.py"), "reconcile"], question)
        if isinstance(answer, str):
            sys.exit(f"HierarchicalForecast did not run: {answer}")
        return answer


def agrees(name: str, ours: Floats, theirs: Json) -> bool:
    apart = np.max(np.abs(ours - theirs["points"]) / np.abs(ours).max(axis=1, keepdims=True))
    return verdict(bool(apart <= 1e-6), f"{name}: differs by {apart:.1e} (1e-6)")


def agreement(python: str) -> Iterator[bool]:
    crossed = Case.of("aus_tourism", 8)
    methods = {name: ("MinTrace", {"method": name}) for name in LEAST_SQUARES}
    for name, theirs in crossed.theirs(
        python, methods | {"bottom_up": ("BottomUp", {})}, True
    ).items():
        yield agrees(name, crossed.ours(name)[0][crossed.base.hierarchy.distinct], theirs)

    # The peer splits only a tree, so the purposes go below the regions.
    # ACT has one region, for which its `middle_out` returns zeros.
    nested = {"dimensions": [["state", "region", "purpose"]], "totals": {"state": ["ACT"]}}
    tree = Case.of("aus_tourism", 8, hierarchy=nested)
    for proportions in PROPORTIONS:
        middle = {"middle_level": "state", "top_down_method": proportions}
        methods = {
            "top_down": ("TopDown", {"method": proportions}),
            "middle_out": ("MiddleOut", middle),
        }
        for name, theirs in tree.theirs(python, methods, False).items():
            ours, _ = tree.ours(name, proportions=proportions, middle_level="state")
            yield agrees(f"{name}, {proportions}", ours, theirs)

    # The sample covariance needs fewer nodes than residuals.
    few = Case.of(
        "aus_tourism",
        8,
        filter={"state": ["Tasmania"]},
        hierarchy={"dimensions": [["purpose"], ["region"]]},
    )
    theirs = few.theirs(python, {"mint_sample": ("MinTrace", {"method": "mint_cov"})}, True)
    yield agrees("mint_sample, Tasmania", few.ours("mint_sample")[0], theirs["mint_sample"])


def speed(python: str) -> bool:
    case = Case.of("aus_deaths_age", 10)
    ours = min(case.ours("mint_shrink")[1] for _ in range(3))
    method = {"mint_shrink": ("MinTrace", {"method": "mint_shrink"})}
    theirs = case.theirs(python, method, False, repeats=3)["mint_shrink"]["seconds"]
    return verdict(
        theirs / ours >= 10,
        f"mint_shrink on {case.base.hierarchy.size:,} nodes, 10 horizons: {ours:.3f} s against "
        f"{theirs:.2f} s, {theirs / ours:.0f} times faster (10)",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_peers_option(parser)
    python = parser.parse_args().peers
    print(hardware())
    with threadpool_limits(1):
        sys.exit(not all([*agreement(python), speed(python)]))


if __name__ == "__main__":
    main()
