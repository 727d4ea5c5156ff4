"""Checks that the options suit the data, so that a job is refused and does not fail."""

from collections.abc import Sequence

from core.data.hierarchy import Hierarchy
from core.errors import Limit, refused
from core.indicators.indicator import Formula, Indicator
from core.intervals.blocks import batches, runs
from core.intervals.sample import held_paths
from core.options import Options
from core.pipeline import cost
from core.reconcile.bounds import dependent, find_fixed
from core.reconcile.splitting import way_down


def check_panel(nodes: int, periods: int, options: Options, limit: Limit) -> None:
    """For a panel that is too large to build: with the limits that its job would meet next."""
    limit("max_nodes", nodes, "", "limit_exceeded.nodes")
    limit("max_cells", nodes * (periods + options.horizon), "", "limit_exceeded.cells")
    check_size(nodes, options, limit)
    limit("max_work_seconds", cost.forecast(options, nodes, periods), "", "limit_exceeded.work")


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
    indicators: Sequence[Indicator],
    formulas: Sequence[Formula],
    options: Options,
    nodes: int,
    limit: Limit,
) -> None:
    intervals, held, outputs, parts = options.intervals, 0, 0, 0
    for indicator, formula in zip(indicators, formulas, strict=True):
        open_windows = (
            min(indicator.over, options.horizon) if isinstance(indicator.over, int) else 1
        )
        held += formula.cells.count * (open_windows if indicator.over != 1 else 0)
        outputs += (len(formula.nodes) + 2 * formula.pairs) * options.horizon
        if indicator.decompose:
            parts += len(formula.nodes) * max(formula.cells.shape[1], 3) * options.horizon
    methods, paths = len(options.methods), intervals.paths * (intervals.method != "none")
    thresholds = max((len(indicator.thresholds) for indicator in indicators), default=0)
    outputs *= 2 + 2 * len(intervals.coverage) + thresholds
    limit("max_values", methods * held * paths, "/indicators", "limit_exceeded.windows")
    limit("max_values", methods * (outputs + parts), "/indicators", "limit_exceeded.indicators")
    if paths:
        pairs = sum(formula.pairs for formula in formulas)
        batch = batches(nodes, paths)[0].size
        horizons = next(runs(range(options.horizon), nodes * batch), slice(0)).stop
        limit("max_values", 2 * pairs * horizons * batch, "/indicators", "limit_exceeded.pairs")


def check_methods(hierarchy: Hierarchy, options: Options, residual_periods: int) -> None:
    for method in options.methods:
        if method in ("top_down", "middle_out"):
            way_down(hierarchy, options, method)
    if options.middle_level is not None and "middle_out" not in options.methods:
        raise refused("/middle_level", "invalid_request.middle_level_unused")
    if "mint_sample" in options.methods and (nodes := len(hierarchy.distinct)) > residual_periods:
        pointer = f"/methods/{options.methods.index('mint_sample')}"
        raise refused(
            pointer, "too_few_residuals.mint_sample", nodes=nodes, periods=residual_periods
        )
    find_fixed(hierarchy, options.fixed)


def check_forecast(hierarchy: Hierarchy, options: Options, shortest: int) -> None:
    """`shortest` is the fewest periods that any window trains on."""
    model = options.model
    # Differences cost residuals.
    lost = model.max_d + (model.season_length if model.season_length > 1 else 0)
    check_methods(hierarchy, options, max(shortest - lost, 0))
    if len(nodes := dependent(hierarchy, find_fixed(hierarchy, options.fixed))):
        raise refused("/fixed", "fixed_contradiction.implied", named=hierarchy.named(nodes, 10))
