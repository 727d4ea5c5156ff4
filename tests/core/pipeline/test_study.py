"""`forecast` itself, on studies that are made here: no request, no service and no worker."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from core.data.hierarchy import Hierarchy
from core.data.panel import Panel
from core.data.timeline import Timeline
from core.futures.future import Future
from core.indicators.indicator import Indicator
from core.intervals.blocks import Batch, PathBlock
from core.intervals.controls import ControlTotal, Figure
from core.intervals.reducers import Bounds, Chances, FirstPaths, merged, reduce
from core.options import IntervalOptions, ModelOptions, Options
from core.past import Past, Shock
from core.pipeline.backtest import Backtesting, backtest
from core.pipeline.forecast import Forecasting, forecast
from core.pipeline.work import Together
from core.procedures import PRESETS
from core.procedures.procedure import Procedure
from core.study.study import Origins, Study

HIERARCHY = Hierarchy((("state",),), (("A",), ("B",), ("C",)))
EXPOSURE = np.array([[1e5], [3e5], [5e4]]) * 1.01 ** np.arange(25)
EVENTS = 1.0 * np.random.default_rng(0).poisson(EXPOSURE * 0.01 * 0.98 ** np.arange(25))
PANEL = Panel(HIERARCHY, Timeline("year", 1995, 25), EVENTS, EXPOSURE)
OPTIONS = Options(horizon=4, intervals=IntervalOptions(paths=200, keep_paths=200))
STUDY = Study(PANEL, Procedure(OPTIONS))


def with_options(study, **options):
    return replace(study, procedure=Procedure(replace(study.options, **options)))


def stages_of(work):
    """Do every task as a worker would, and give what they left."""
    outputs = {}

    def done(stage, key, described):
        return iter([outputs[stage, key]])

    for stage, tasks in work.stages.items():
        for task in tasks:
            outputs[stage, task.key] = task.part, work.computer(done)(task)
    return outputs, done


def test_points_and_paths_add_up_and_the_bounds_are_their_quantiles():
    found = forecast(STUDY)
    assert found.ahead.labels == ["2020", "2021", "2022", "2023"]
    events = found.values.point[0] * found.exposure
    assert_allclose(events[:, 0], events[:, 1:].sum(axis=1))
    values, exposure = (found.reduced[f"{name}.kept"][0] for name in ("value", "exposure"))
    assert_allclose((values * exposure)[:, 0], (values * exposure)[:, 1:].sum(axis=1))
    assert_allclose(found.values.upper[0, ..., 0], np.quantile(values, 0.9, axis=-1))


def test_a_drift_is_the_line_through_the_ends_of_the_log_rates():
    found = forecast(
        with_options(STUDY, model=ModelOptions(family="drift"), methods=("bottom_up",))
    )
    rates = EVENTS / EXPOSURE
    expected = rates[:, -1] * (rates[:, -1] / rates[:, 0]) ** (np.arange(1, 5)[:, None] / 24)
    assert_allclose(found.values.point[0, :, 1:], expected)


def test_nothing_inside_a_declared_shock_moves_the_forecast():
    study = replace(STUDY, past=Past(shocks=(Shock(2010, 2011, {}),), event_size=1.0))
    events = EVENTS.copy()
    events[:, 15:17] *= 3
    shocked = forecast(replace(study, panel=replace(PANEL, events=events)))
    np.testing.assert_equal(shocked.reduced, forecast(study).reduced)


def test_another_future_takes_the_same_fits_and_meets_its_total():
    other = replace(STUDY, future=Future(control_totals=(ControlTotal(0, {2: Figure(0.004)}),)))
    (first, _), (second, _) = (stages_of(Forecasting(it)) for it in (STUDY, other))
    shared = [key for key in first if key[0] != "simulate"]
    assert {stage for stage, _ in shared} == {"fit", "validate"}
    np.testing.assert_equal([first[key] for key in shared], [second[key] for key in shared])
    plain, moved = (forecast(it).values for it in (STUDY, other))
    assert moved.point[0, 2, 0] == pytest.approx(0.004)
    assert_array_equal(moved.upper[:, [0, 1, 3]], plain.upper[:, [0, 1, 3]])


def test_a_given_exposure_is_the_forecasts_own():
    given = np.array([[1e5], [2e5], [4e5]]) + np.arange(4)
    found = forecast(replace(STUDY, future=Future(exposure=given)))
    assert_array_equal(found.exposure[:, 1:], given.T)


def test_an_indicator_is_a_function_of_the_same_paths():
    running = Indicator(name="sum", kind="events", over="cumulative", thresholds=(("above", 1e4),))
    found = forecast(replace(STUDY, indicators=(running,)))
    sums = np.cumsum(found.reduced["value.kept"] * found.reduced["exposure.kept"], axis=1)[0]
    [own] = found.indicators
    assert_allclose(own.lower[0, :, 1], np.quantile(sums, 0.025, axis=-1).T)
    assert_allclose(own.probabilities[0, :, 0], (sums > 1e4).mean(axis=-1).T)
    assert 0 < own.probabilities[0, 0, 0].mean() < 1


def test_the_papers_procedure_takes_a_parents_crude_rate():
    options = replace(OPTIONS, model=ModelOptions(family="naive"), methods=("base",))
    found = forecast(Study(PANEL, PRESETS["paper"].procedure(options)))
    assert_allclose(found.base[0], EVENTS[:, -1].sum() / EXPOSURE[:, -1].sum())


def test_works_together_give_what_each_gives_alone(monkeypatch):
    # So that the backtest has rounds, each of which takes over the one before.
    monkeypatch.setattr("core.pipeline.backtest._MOST_STORED", 0)
    monkeypatch.setattr("core.pipeline.backtest._GROUP_SECONDS", 0)
    scored = with_options(STUDY, intervals=IntervalOptions(paths=20))
    scored = replace(scored, inside=Origins(range(20, 25), scored=True))
    both = Together({"ahead": Forecasting(STUDY), "behind": Backtesting(scored)})
    assert any(task.absorbs for tasks in both.stages.values() for task in tasks)
    for found in (both.result(), both.result(stages_of(both)[1])):
        np.testing.assert_equal(found["ahead"].reduced, forecast(STUDY).reduced)
        np.testing.assert_equal(vars(found["behind"].scores), vars(backtest(scored).scores))


def test_the_limit_on_time_is_of_all_works_together():
    one, asked = Forecasting(STUDY), []
    Together({"first": one, "second": one}).check(lambda *limit: asked.append(limit[:2]))
    seconds = max(value for name, value in asked if name == "max_work_seconds")
    assert seconds == pytest.approx(2 * one.seconds)


def test_reducers_take_any_quantity_in_batches_and_merge_samples():
    births = np.random.default_rng(1).normal(size=(2, 3, 100))
    reducers = [
        Bounds("births", [80]),
        FirstPaths("births", 70),
        Chances("births", lambda paths: (paths > 0).mean(axis=-1)),
    ]
    blocks = [
        PathBlock(
            steps=slice(step, step + 1),
            batch=Batch(first, stop, 100),
            paths={"births": births[step : step + 1, :, first:stop]},
        )
        for step in range(2)
        for first, stop in ((0, 50), (50, 100))
    ]
    found = reduce(blocks, reducers)
    assert_allclose(found["births.lower"][0, ..., 0], np.quantile(births, 0.1, axis=-1))
    assert_allclose(found["births.chances"][0], (births > 0).mean(axis=-1))
    assert_array_equal(found["births.kept"][0], births[..., :70])
    both = merged([found, {name: 4 * it for name, it in found.items()}], [2, 1], reducers)
    assert_allclose(both["births.upper"], 2 * found["births.upper"])
    assert_array_equal(both["births.kept"], found["births.kept"])
