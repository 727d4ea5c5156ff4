"""What makes large jobs fit: paths in batches, a dense block, and backtests scored as they go."""

import tracemalloc
from itertools import product

import numpy as np
import orjson
import pytest
from numpy.testing import assert_allclose

from core.data.hierarchy import Hierarchy
from core.errors import InputError
from core.intervals import blocks, sample
from core.pipeline import backtest
from core.reconcile import cholesky
from schemas.limits import Limits
from service.intake.preparation import prepare
from tests.core.pipeline.checks import assert_sound, forecast, numbers
from tests.panels import SEX_BY_STATE, rows, simulated
from tests.pipeline import run
from worker import stages


def prepared(kind, request, **limits):
    return prepare(kind, orjson.dumps(request), {}, Limits(**limits))


def test_batches_give_the_quantiles_and_probabilities_of_all_their_paths(monkeypatch):
    monkeypatch.setattr(blocks, "_MOST_PATHS", 70)
    result = forecast(
        simulated(1, events=4000),
        methods=["base", "mint_shrink"],
        intervals={"paths": 500, "keep_paths": 500},
        indicators=[{"kind": "events", "over": "cumulative", "above": [10_000]}],
    )
    assert_sound(result)
    paths = np.array([it["values"] for it in result["paths"]])
    assert len(np.unique(paths[-1, :, 0])) == 500
    for field, shares in (("lower", [0.1, 0.025]), ("upper", [0.9, 0.975])):
        assert_allclose(numbers(result, field), np.quantile(paths, shares, 1).swapaxes(0, 1))
    sums = np.cumsum(paths * [it["exposure"] for it in result["paths"]], axis=2)
    found = result["indicators"]
    assert_allclose([it["intervals"][0]["upper"] for it in found], np.quantile(sums, 0.9, 1))
    assert_allclose([it["probabilities"][0]["values"] for it in found], (sums > 10_000).mean(1))


def test_batches_are_as_wide_and_score_as_well_as_one_sample(monkeypatch):
    request = {"hierarchy": SEX_BY_STATE, "horizon": 3, "first_origin": 1993, "step": 3}
    whole = run("backtest", request | {"series": simulated(1)})["summary"]
    monkeypatch.setattr(blocks, "_MOST_PATHS", 64)
    for one, many in zip(
        whole, run("backtest", request | {"series": simulated(1)})["summary"], strict=True
    ):
        assert many["crps"] == pytest.approx(one["crps"], rel=0.04)
        assert many["intervals"][1]["score"] == pytest.approx(one["intervals"][1]["score"], rel=0.1)


def test_what_is_held_stops_growing_with_the_paths(monkeypatch):
    monkeypatch.setattr(sample, "_MOST_HELD", 1)
    assert sample.held_paths(100, 50_000, [80]) == sample.held_paths(100, 1000, [80])
    values = np.random.default_rng(0).normal(size=(20, 8000))
    summary = sample.Sample(8000, [80], None)
    found = [summary.add(batch) for batch in np.hsplit(values, 80)][-1]
    assert_allclose(found["upper"][:, 0], np.quantile(values, 0.9, axis=1), atol=0.02)


def test_memory_does_not_follow_the_horizon_times_the_paths():
    series = rows([{}], np.random.default_rng(0).poisson(500, (1, 30)))
    fields = {"hierarchy": {"dimensions": []}, "measure": "count", "model": {"family": "naive"}}
    forecast(series, **fields)
    tracemalloc.start()
    forecast(series, horizon=100, intervals={"paths": 20_000}, **fields)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 * 20_000 * 8 / 2


@pytest.mark.parametrize("upper_variance", [1.0, 0.0], ids=["regular", "dependent"])
def test_a_dense_block_solves_as_the_sparse_factors_do(monkeypatch, upper_variance):
    monkeypatch.setattr(cholesky, "_WORTHWHILE", 0)
    monkeypatch.setattr(cholesky, "_DENSE_SPEED", 2)
    hierarchy = Hierarchy((("a",), ("b",), ("c",)), tuple(product("123", "1234", "12")))
    summing, rng = hierarchy.summing[: hierarchy.bottom_nodes.start], np.random.default_rng(0)
    pattern = cholesky.Pattern.of(summing, dense=True)
    assert 0 < pattern.head < summing.shape[0]
    upper, bottom = upper_variance * rng.random((2, summing.shape[0])), rng.random((2, 24)) + 0.1
    right = np.stack([summing @ rng.normal(size=(24, 70))] * 2)
    for own, variance, solved, given in zip(
        upper, bottom, pattern.factor(upper, bottom).solve(right), right, strict=True
    ):
        matrix = np.diag(own) + summing.toarray() * variance @ summing.toarray().T
        assert_allclose(matrix @ solved, given, atol=1e-8)


def test_a_long_backtest_keeps_only_a_few_sums_and_scores_the_same(monkeypatch):
    request = {
        "hierarchy": SEX_BY_STATE,
        "horizon": 3,
        "first_origin": 1989,
        "series": simulated(1),
    }
    request |= {"intervals": {"paths": 50}, "indicators": [{"kind": "events", "over": 2}]}
    staged = run("backtest", request)
    monkeypatch.setattr(backtest, "_MOST_STORED", 0)
    monkeypatch.setattr(backtest, "_GROUP_SECONDS", 0)
    at_once = run("backtest", request)
    for table in ("scores", "indicator_scores"):
        for ours, theirs in zip(at_once[table], staged[table], strict=True):
            assert ours.pop("intervals") == [pytest.approx(it) for it in theirs.pop("intervals")]
            assert ours == pytest.approx(theirs)
    job, blobs, most = prepared("backtest", request), {}, 0
    for number, stage in enumerate(stages.plan(job)):
        for index in range(stage.shards):
            blobs |= stages.run_shard(job, number, index, blobs.__getitem__)
            most = max(most, sum(it is not None for name, it in blobs.items() if "score" in name))
    assert not any(name.startswith("fit") for name in blobs)
    assert most <= 2 < sum("score" in name for name in blobs)


def test_a_refusal_gives_the_true_size_and_every_setting_in_the_way():
    request = {"hierarchy": SEX_BY_STATE, "horizon": 5, "series": simulated(1)}
    limits = {"max_nodes": 2, "max_cells": 400, "max_values": 100, "max_work_seconds": 1e-6}
    with pytest.raises(InputError, match="The number of nodes is 12,") as refusal:
        prepared("forecast", request, **limits)
    assert all(f"RATECAST_{name.upper()}" in refusal.value.detail for name in limits)
    with pytest.raises(InputError, match=r"MAX_VALUES.*MAX_STAGE_BYTES"):
        prepared("forecast", request, max_values=100, max_stage_bytes=10)


def test_too_many_crossed_columns_are_refused_by_their_own_limit():
    columns = [f"c{at}" for at in range(13)]
    series = rows([dict.fromkeys(columns, label) for label in "ab"], np.ones((2, 8)), 10)
    request = {
        "hierarchy": {"dimensions": [[it] for it in columns]},
        "horizon": 1,
        "series": series,
    }
    with pytest.raises(InputError, match=r"8,192.*RATECAST_MAX_LEVELS"):
        prepared("forecast", request)
