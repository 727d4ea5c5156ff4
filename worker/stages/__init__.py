"""A job as stages of shards: fit, rehearse, simulate, merge.

Shards pass on fits and quantiles, never paths. The plan follows from the input alone, so any
worker can run any shard, and the numbers do not depend on how many workers there are.
"""

from dataclasses import replace

from core.errors import InputError
from core.evaluate import diagnostics
from core.pipeline import cost, feasibility
from core.pipeline.given import reconcile_given
from core.pipeline.plan import Plan
from core.pipeline.steps import Run
from core.reconcile.correlation import common_periods
from schemas import outcomes
from schemas.inputs import JobInput, ReconciliationInput
from schemas.limits import Limits
from schemas.options import to_options
from schemas.results import dump
from worker.stages.batches import Fetch, Stage
from worker.stages.warming import warm

__all__ = ["PATHS", "RESULT", "Stage", "check", "plan", "run_shard", "warm"]

RESULT = "result"
PATHS = "paths"


def check(job: JobInput, limits: Limits) -> None:
    """Refuse a job whose options do not suit its data, or that is too much work."""
    if isinstance(job, ReconciliationInput):
        _check_reconciliation(job, limits)
        return
    work, nodes = Plan(job), job.panel.hierarchy.size
    options, intervals = work.options, work.options.intervals
    feasibility.check_forecast(job.panel, options, min(work.windows))
    if job.kind == "backtest" and intervals.keep_paths:
        detail = "A backtest keeps no paths. Leave `keep_paths` out, or run a forecast."
        raise InputError.at("invalid_request", "/intervals/keep_paths", detail)
    outputs = nodes * options.horizon * len(options.methods)
    drawn = 0 if intervals.method == "none" else max(nodes, options.horizon) * intervals.paths
    for value, what, pointer, remedy in [
        (drawn, "Nodes times paths", "/intervals/paths", "Draw fewer paths."),
        (
            outputs * (2 + 2 * len(intervals.coverage) + intervals.keep_paths),
            "The number of values in the result",
            "/intervals/keep_paths" if intervals.keep_paths else "/horizon",
            "Ask for fewer methods, periods or kept paths.",
        ),
    ]:
        limits.check("max_values", value, what, pointer, remedy)
    _check_work(work.seconds, limits)


def plan(job: JobInput) -> tuple[Stage, ...]:
    """The stages, which run in order. The shards of one stage run in any order."""
    if not isinstance(job, ReconciliationInput):
        return Plan(job).stages
    given, options = job.given, to_options(job.settings)
    periods, paths = (
        0 if each is None else each.shape[-1] for each in (given.residuals, given.paths)
    )
    each = cost.horizon(options, given.hierarchy.size, periods, paths, len(options.methods))
    return (Stage("reconcile", 1, options.horizon * each),)


def run_shard(job: JobInput, stage: int, index: int, fetch: Fetch) -> dict[str, bytes]:
    """The blobs to store. `fetch` reads those of earlier stages; the last stage gives `RESULT`."""
    if isinstance(job, ReconciliationInput):
        given, options = job.given, to_options(job.settings)
        outlook = reconcile_given(given, options)
        notices = diagnostics.outlook_notices(given.hierarchy, options, outlook)
        reconciled = outcomes.forecast_result(
            job, given.hierarchy, job.settings.periods, outlook, given.point, notices
        )
        return {RESULT: dump(reconciled)}
    work = Plan(job)
    run = Run(work, fetch)
    match work.stages[stage].name:
        case "fit":
            return work.fit.run(index, run.fit)
        case "rehearse":
            return work.rehearse.run(index, run.rehearse)
        case "simulate":
            return work.simulate.run(index, run.simulate)
    if job.kind == "backtest":
        return {RESULT: dump(run.backtest_result())}
    result, kept = run.forecast_result()
    return {RESULT: dump(result)} | ({PATHS: dump(kept)} if kept else {})


def _check_reconciliation(job: ReconciliationInput, limits: Limits) -> None:
    given, options = job.given, to_options(job.settings)
    periods = 0 if given.residuals is None else common_periods(given.residuals).shape[1]
    feasibility.check_methods(given.hierarchy, options, periods)
    _check_work(plan(job)[0].seconds, limits)
    if options.fixed:
        # Only the numbers tell whether the fixed nodes can all be met.
        reconcile_given(replace(given, paths=None), options)


def _check_work(seconds: float, limits: Limits) -> None:
    remedy = "Ask for fewer origins, replicates, paths or methods, or for a quicker model."
    limits.check("max_work_seconds", seconds, "The estimated work in seconds", "", remedy)
