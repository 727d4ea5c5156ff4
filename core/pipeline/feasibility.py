"""Checks that the options suit the data, so that a job is refused and does not fail."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.data.aggregate import add_exposure, ratio
from core.data.hierarchy import Hierarchy
from core.data.history import History
from core.data.panel import Panel
from core.errors import InputError, Limit, describe, some_of
from core.indicators.indicator import Formula, Indicator
from core.intervals.controls import ControlTotal, raked
from core.intervals.sample import held_paths
from core.options import Options
from core.pipeline import cost
from core.reconcile.bounds import contradiction, dependent, find_fixed
from core.reconcile.splitting import way_down


def check_size(nodes: int, options: Options, limit: Limit) -> None:
    intervals = options.intervals
    held = {
        "joint": nodes * 2 * held_paths(nodes, intervals.paths, intervals.coverage)[1],
        "meboot": max(nodes, options.horizon) * intervals.paths,
        "none": 0,
    }[intervals.method]
    limit("max_values", held, "/intervals/paths", "limit_exceeded.paths")
    place = "/intervals/keep_paths" if intervals.keep_paths else "/horizon"
    limit("max_values", cost.result_values(options, nodes), place, "limit_exceeded.result")


def check_indicators(
    indicators: Sequence[Indicator], formulas: Sequence[Formula], options: Options, limit: Limit
) -> None:
    intervals, held, outputs = options.intervals, 0, 0
    for indicator, formula in zip(indicators, formulas, strict=True):
        open_windows = (
            min(indicator.over, options.horizon) if isinstance(indicator.over, int) else 1
        )
        held += formula.cells.count * (open_windows if indicator.over != 1 else 0)
        outputs += len(formula.nodes) * options.horizon
    methods, paths = len(options.methods), intervals.paths * (intervals.method != "none")
    thresholds = max((len(indicator.thresholds) for indicator in indicators), default=0)
    outputs *= 2 + 2 * len(intervals.coverage) + thresholds
    limit("max_values", methods * held * paths, "/indicators", "limit_exceeded.windows")
    limit("max_values", methods * outputs, "/indicators", "limit_exceeded.indicators")


def check_control_totals(panel: Panel, options: Options, totals: Sequence[ControlTotal]) -> None:
    """Try them on the average past, with the last exposure where the future's is not given."""
    if not totals:
        return
    hierarchy, history = panel.hierarchy, History.of(panel, options.past, options)
    future = panel.future_exposure
    if future is not None:
        future = add_exposure(hierarchy, hierarchy.per_population(future))
    bottom = hierarchy.bottom_nodes
    usual = ratio(
        *(it[bottom].sum(axis=1, keepdims=True) for it in (history.events, history.exposure))
    )
    # What fixed nodes will be is not yet known, so only their place can contradict a total.
    free, fixed = replace(options, fixed=()), find_fixed(hierarchy, options.fixed)
    for step in sorted({step for total in totals for step in total.values}):
        exposure = history.exposure[:, -1:] if future is None else future[:, step : step + 1]
        ahead = panel.timeline.ahead(step + 1)
        raked(hierarchy, free, totals, ahead, usual * exposure[bottom], exposure)
        nodes = np.array([*(total.node for total in totals if step in total.values), *fixed])
        if np.isin(tied := dependent(hierarchy, nodes), fixed).any():
            named = some_of([describe(hierarchy.keys[node]) for node in np.unique(tied)], 10)
            detail = (
                f"In {ahead.label(step)}, the control totals and `fixed` both settle the same "
                f"series ({named}). Leave one of them out."
            )
            raise InputError.at("control_contradiction", "/control_totals", detail)


def check_work(seconds: float, limit: Limit) -> None:
    limit("max_work_seconds", seconds, "", "limit_exceeded.work")


def check_stored(size: int, limit: Limit) -> None:
    limit("max_stage_bytes", size, "", "limit_exceeded.stages")


def check_methods(hierarchy: Hierarchy, options: Options, residual_periods: int) -> None:
    for method in options.methods:
        if method in ("top_down", "middle_out"):
            way_down(hierarchy, options, method)
    if options.middle_level is not None and "middle_out" not in options.methods:
        raise InputError.at(
            "invalid_request",
            "/middle_level",
            "`middle_level` is only for `middle_out`. Add that to `methods`, or leave it out.",
        )
    if "mint_sample" in options.methods:
        nodes = len(hierarchy.distinct)
        if nodes > residual_periods:
            raise InputError.at(
                "too_few_residuals",
                f"/methods/{options.methods.index('mint_sample')}",
                f"`mint_sample` needs at least as many residuals as nodes, but there are {nodes:,} "
                f"nodes and {residual_periods:,} periods of residuals. Use `mint_shrink`.",
            )
    find_fixed(hierarchy, options.fixed)


def check_forecast(panel: Panel, options: Options, shortest: int) -> None:
    """`shortest` is the fewest periods that any window trains on."""
    hierarchy, model = panel.hierarchy, options.model
    # Differences cost residuals.
    lost = model.max_d + (model.season_length if model.season_length > 1 else 0)
    check_methods(hierarchy, options, max(shortest - lost, 0))
    if len(nodes := dependent(hierarchy, find_fixed(hierarchy, options.fixed))):
        raise contradiction(hierarchy, nodes, "one follows from the others, and has its own model")
    if options.exposure_model.transform == "logit":
        raise InputError.at(
            "invalid_request",
            "/exposure_model/transform",
            "Exposure is not between 0 and 1, so it has no logit. Use `log` or `none`.",
        )
    if model.transform == "logit" and options.measure != "proportion":
        raise InputError.at(
            "invalid_request",
            "/model/transform",
            '`logit` is for values between 0 and 1. Set "measure": "proportion", or use `log`.',
        )
