"""Moving one method's points so that they meet a future's assumptions and control totals."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from core.arrays import Bools, Floats
from core.data.aggregate import add_up, ratio
from core.data.hierarchy import Hierarchy
from core.data.timeline import Timeline
from core.errors import refused
from core.futures.assumptions import Gauge
from core.futures.future import Future
from core.futures.pattern import pattern_of_change
from core.intervals.controls import controlled, raked, settled_by, targets_of
from core.options import Options
from core.reconcile.bounds import rake

# Relative to an assumed value: what is aimed for, and what will do where a formula has a seam.
_EXACT, _CLOSE = 1e-10, 5e-9
_MOST_STEPS, _NUDGE = 40, 1e-6
# On the log scale. An assumption that needs rates a hundred times the model's is not met.
_MOST_SHIFT = 5.0


class Points(NamedTuple):
    """At one horizon, before anything is assumed. Both are columns."""

    bottom: Floats  # events
    exposure: Floats  # of all nodes


class Meeting:
    """Each horizon is solved on its own, so no number depends on which others were asked for.

    The bottom series become `b exp(Σ k_j d_j)`, where `d_j` is the direction of assumption `j`
    and 0 outside its node, and are then raked to the control totals and the fixed nodes. Newton's
    method finds all the `k` together, so assumptions on nested and crossed nodes all hold.
    """

    def __init__(
        self,
        hierarchy: Hierarchy,
        options: Options,
        past: Timeline,
        future: Future,
        model: Callable[[int], Points],
    ) -> None:
        self._hierarchy, self._options, self._past = hierarchy, options, past
        self._future, self._model = future, model
        self._gauge = Gauge(hierarchy, future.assumptions)
        self._measured: dict[int, Floats] = {}

    def __call__(self, step: int, exposure: Floats | None = None) -> Floats:
        """The events of the bottom series, as a column.

        In an `exposure` other than the model's, they and the fixed nodes start from its rates.
        """
        (bottom, modelled), totals = self._model(step), self._future.control_totals
        exposure = modelled if exposure is None else exposure
        hierarchy, options, ahead = self._hierarchy, self._options, self._past.ahead(step + 1)
        nodes, targets = targets_of(hierarchy, options, totals, step, bottom, exposure)
        if exposure is not modelled:
            growth = ratio(exposure, modelled, 1.0)
            fixed = slice(len(controlled(totals, step)), None)
            targets[fixed] *= growth[nodes[fixed]]
            bottom = bottom * growth[hierarchy.bottom_nodes]
        if self._future.assumptions:
            every = np.ones(len(self._future.assumptions), np.bool_)
            yielding = settled_by(hierarchy, self._gauge.nodes, nodes)
            if yielding.any():
                # A control total has the last word on its series, but they keep the assumed shape.
                bottom = self._solved(step, Points(bottom, exposure), every, lambda events: events)

            def held(events: Floats) -> Floats:
                most, wanted = exposure[hierarchy.bottom_nodes], np.tile(targets, events.shape[1])
                if len(nodes):
                    rake(hierarchy, events[None], most[None], options, nodes, wanted[None])
                return events

            bottom = self._solved(step, Points(bottom, exposure), ~yielding, held)
        return raked(hierarchy, options, ahead, nodes, targets, bottom, exposure)

    def _solved(
        self, step: int, start: Points, active: Bools, held: Callable[[Floats], Floats]
    ) -> Floats:
        """The events, moved until the `active` assumptions are met. `held` may work in place."""
        bottom, exposure = start
        if not (count := int(active.sum())):
            return bottom
        directions = self._directions(step)[:, active]
        assumed = np.array(
            [
                assumption.at(step, partial(self._level, at))
                for at, assumption in enumerate(self._future.assumptions)
            ]
        )[active, None]
        # The first column is the point itself, and the others give its derivatives.
        nudged = np.exp(np.column_stack([np.zeros(len(bottom)), _NUDGE * directions]))
        shifts = np.zeros(count)
        for _ in range(_MOST_STEPS):
            events = held(bottom * np.exp(directions @ shifts)[:, None] * nudged)
            with np.errstate(divide="ignore", invalid="ignore"):
                measured = self._gauge(add_up(self._hierarchy, events), exposure)[active]
                gaps = np.log(measured / assumed)
            if not np.isfinite(gaps).all() or np.abs(gaps[:, 0]).max() < _EXACT:
                break
            slopes = (gaps[:, 1:] - gaps[:, :1]) / _NUDGE
            change = np.linalg.lstsq(slopes, -gaps[:, 0], rcond=1e-9)[0]
            shifts += change / max(np.abs(change).max(), 1.0)
            shifts = shifts.clip(-_MOST_SHIFT, _MOST_SHIFT)
        if (missed := ~(np.abs(gaps[:, 0]) < _CLOSE)).any():
            has_figures = all(self._level(at, step) > 0 for at in range(len(active)))
            has_rivals = len(active) > 1 or self._future.control_totals or self._options.fixed
            entry = "conflict" if has_figures and has_rivals else "out_of_reach"
            raise refused(
                "/assumptions",
                f"assumption_unmet.{entry}",
                period=self._past.label(self._past.length + step),
                of=self._future.assumptions[0].of,
                named=self._hierarchy.named(self._gauge.nodes[active][missed], 10),
            )
        return events[:, :1].copy()

    def _level(self, assumption: int, step: int) -> float:
        """The model's own value of what is assumed.

        That of the last observed year is its first step taken backwards. Unlike the observation,
        it has no noise and no shock.
        """
        if step < 0:
            first, second = (self._level(assumption, it) for it in (0, 1))
            return first**2 / second if second > 0 else first
        if step not in self._measured:
            bottom, exposure = self._model(step)
            self._measured[step] = self._gauge(add_up(self._hierarchy, bottom), exposure)[:, 0]
        return float(self._measured[step][assumption])

    def _directions(self, step: int) -> Floats:
        """Bottom series by assumptions. Fertility moves alike at every age."""
        under = self._under
        if self._future.assumptions[0].of != "life_expectancy":
            return under
        hierarchy, ages = self._hierarchy, self._hierarchy.ages
        assert ages is not None
        # The change up to this horizon, or over enough years to show one.
        years = max(step, self._options.model.reach - 1)
        first, later = self._model(0), self._model(years)
        sizes = [points.exposure[hierarchy.bottom_nodes] for points in (first, later)]
        # Both in the later population, so that a change in the mix of regions is no decline.
        deaths = ratio(first.bottom, sizes[0]) * sizes[1], later.bottom * (sizes[0] > 0)
        before, after = (self._by_age @ (under * it) for it in deaths)
        patterns = [
            pattern_of_change(ages, *pair, years) for pair in zip(before.T, after.T, strict=True)
        ]
        # An unknown age moves as the mean does.
        directions: Floats = under * (1 + self._by_age.T @ (np.column_stack(patterns) - 1))
        return directions

    @cached_property
    def _under(self) -> Floats:
        return np.ascontiguousarray(self._hierarchy.summing[self._gauge.nodes].toarray().T)

    @cached_property
    def _by_age(self) -> sparse.csr_array:
        """The 0/1 matrix of age groups by bottom series."""
        ages = self._hierarchy.ages
        assert ages is not None
        labels = np.array([key[ages.column] for key in self._hierarchy.bottom_keys])
        return sparse.csr_array(np.array(ages.labels)[:, None] == labels, dtype=np.float64)
