"""Trying a study's futures when it is submitted, so that it is refused and does not fail later."""

from dataclasses import replace
from functools import partial

from core.data.aggregate import add_exposure, ratio
from core.data.history import History
from core.errors import InputError
from core.futures.balancing import balance_factors
from core.futures.future import Future, within
from core.futures.meeting import Points
from core.futures.span_totals import SpanMeeting
from core.futures.steering import model_of
from core.pipeline.plan import Origin, Plan
from core.pipeline.tasks import Tasks, in_future
from core.study import controls

# The most estimated work that a submission waits for.
_SECONDS = 10.0


def try_futures(plan: Plan[object]) -> None:
    """First on the average past, which costs next to nothing.

    That settles it for control totals under a known exposure. Otherwise a failure may be the
    trial's own, so the forecasts are made and tried. If that is slow, the job will tell.
    """
    study, tasks, (end, *_) = plan.study, Tasks(plan), plan.ends
    is_quick = plan.fits_seconds(Origin(end)) + plan.meeting_seconds < _SECONDS
    for future in (it for it in study.futures if it.controlled_steps or it.assumptions):
        with within(future.scenario):
            controls.check_ties(future, study)
            is_known = future.exposure is not None or study.panel.exposure is None
            if is_known and plan.meeting_seconds < _SECONDS:
                _try_roughly(plan, tasks.whole, replace(future, assumptions=()))
            if not is_quick:
                continue
            try:
                _try_roughly(plan, tasks.whole, future)
            except InputError:
                _try_forecasts(tasks, future)


def _try_roughly(plan: Plan[object], history: History, future: Future) -> None:
    """With the last exposure, unless the future's is given."""
    hierarchy, given, bottom = history.hierarchy, future.exposure, history.hierarchy.bottom_nodes
    sizes = history.exposure[:, -1:]
    if given is not None:
        sizes = add_exposure(hierarchy, hierarchy.per_population(given))
    usual = ratio(
        *(it[bottom].sum(axis=1, keepdims=True) for it in (history.events, history.exposure))
    )

    def model(step: int) -> Points:
        exposure = sizes[:, [min(step, sizes.shape[1] - 1)]]
        return Points(usual * exposure[bottom], exposure)

    # What fixed nodes will be is not yet known.
    meeting = SpanMeeting(history, replace(plan.options, fixed=()), future, model)
    for step in _stated(future, plan.options.horizon):
        meeting(step)


def _try_forecasts(tasks: Tasks, future: Future) -> None:
    base = tasks.unbalanced(tasks.plan.ends[0])
    # Without the futures, so that no other one's refusal is taken for this one's.
    if tasks.plan.balances and (factors := balance_factors(base, ())) is not None:
        base = replace(base, balance=factors[0])
    base = in_future(base, future)
    method = next(it for it in base.options.methods if it != "base")
    model = partial(model_of(base), method)
    meeting = SpanMeeting(base.history, base.options, future, model)
    for step in _stated(future, base.options.horizon):
        meeting(step)


def _stated(future: Future, horizon: int) -> list[int]:
    """The horizons that have a figure of the caller's. The last stands for those beyond it."""
    given = [future.controlled_steps, *(it.values.keys() for it in future.assumptions)]
    return sorted({min(step, horizon - 1) for values in given for step in values})
