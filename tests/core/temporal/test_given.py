"""Callers' own forecasts at several spans, against R's thief and a dense solve."""

import tracemalloc
from itertools import product

import numpy as np
import orjson
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, null_space

from core.errors import InputError
from core.tables.selection import View
from schemas.inputs import dump_input
from schemas.kinds import load_input
from schemas.limits import Limits
from schemas.responses import ReconciliationResult
from schemas.results import load_result
from service.exports.inputs import input_table
from service.exports.repeating import request_json
from service.exports.table import table_of
from service.intake.preparation import prepare
from tests.core.pipeline.checks import codes
from tests.core.pipeline.test_reconciliations import BOTTOM, KEYS, SUMMING, dense_shrinkage
from tests.pipeline import run, stored_blobs
from tests.shared import shared
from worker import stages

PERIODS = 13


@pytest.mark.parametrize("dimensions", [[], [["series"]]])
def test_thiefs_results(dimensions):
    reference = pd.read_csv(shared("reference/thief_reconciled.csv"))
    methods = {"wls_struct": "struc", "ols": "ols", "bottom_up": "bu"}
    for name, rows in reference.groupby("series"):
        spans = dict(iter(rows.groupby("weeks")))
        base = [
            {"key": key, "span": int(span), "point": own["base"].tolist()}
            for key in [{}, {"series": name}][: 1 + len(dimensions)]
            for span, own in spans.items()
        ]
        request = {"hierarchy": {"dimensions": dimensions}, "measure": "count", "base": base}
        request |= {"periods": spans[1]["step"].tolist(), "methods": [*methods]}
        entries = run("reconciliation", request)["forecasts"]
        assert len(entries) == len(base) * len(methods)
        for entry in entries:
            expected = spans[entry["span"]][methods[entry["method"]]]
            assert_allclose(entry["point"], expected, rtol=0, atol=1e-6)


class Given:
    """Rates for 13 periods, and for spans that cross, leave a period over, and lack some nodes."""

    def __init__(self):
        rng = np.random.default_rng(0)
        self.exposure = rng.uniform(1e4, 1e6, (8, PERIODS))
        self.nodes = {1: range(len(KEYS)), 2: range(len(KEYS)), 3: [0, 2, 5, 14], 12: [0]}
        self.sums, self.base = {}, []
        for span, nodes in self.nodes.items():
            runs = np.equal.outer(range(PERIODS // span), np.arange(PERIODS) // span)
            self.sums[span] = np.kron(SUMMING[nodes], runs) * self.exposure.ravel()
            common = rng.normal(0, 1e-4, 40)
            for node in nodes:
                point = rng.uniform(0.009, 0.011, len(runs))
                entry = {"key": KEYS[node], "span": span, "point": point}
                entry["paths"] = point * rng.uniform(0.9, 1.1, (11, len(runs)))
                entry["residuals"] = common + rng.normal(0, 2e-4 / span, 40)
                if span == 1 and KEYS[node] in BOTTOM:
                    entry["exposure"] = self.exposure[BOTTOM.index(KEYS[node])]
                self.base.append(entry)

    def request(self, **fields):
        hierarchy = {"dimensions": [["sex"], ["region", "state"]]}
        return {"hierarchy": hierarchy, "periods": [*range(PERIODS)], "base": self.base} | fields

    def covariance(self, method):
        blocks = []
        for span, sums in self.sums.items():
            residuals = np.array([it["residuals"] for it in self.base if it["span"] == span])
            sample = residuals @ residuals.T / residuals.shape[1]
            weight = dense_shrinkage(residuals) if method == "mint_shrink" and span < 12 else 1
            by_node = weight * np.diag(np.diag(sample)) + (1 - weight) * sample
            simple = {"ols": np.eye(len(sums)), "wls_struct": np.diag(1 / sums.sum(axis=1))}
            blocks.append(simple.get(method, np.kron(by_node, np.eye(PERIODS // span))))
        return block_diag(*blocks)

    def dense(self, method, values, fixed=0):
        """The first `fixed` values have no variance."""
        sums = np.vstack([*self.sums.values()])
        constraints = null_space((sums / sums.sum(axis=1, keepdims=True)).T).T
        covariance = self.covariance(method)
        covariance[:fixed] = covariance[:, :fixed] = 0
        gain = covariance @ constraints.T @ np.linalg.inv(constraints @ covariance @ constraints.T)
        return values - gain @ constraints @ values


def stacked(entries, read):
    return np.concatenate([read(entry) for entry in entries])


@pytest.mark.parametrize("fixed", [[], [{}]])
@pytest.mark.parametrize("method", ["ols", "wls_struct", "wls_var", "mint_shrink"])
def test_rates_and_their_paths_equal_a_dense_solve(method, fixed):
    given = Given()
    fields = {"methods": [method], "fixed": fixed, "intervals": {"coverage": [80]}}
    entries = run("reconciliation", given.request(**fields))["forecasts"]
    assert [(it["key"], it["span"]) for it in entries] == [
        (it["key"], it["span"]) for it in given.base
    ]
    values = stacked(given.base, lambda it: np.vstack([it["point"], it["paths"]]).T)
    expected = given.dense(method, values, PERIODS * len(fixed))
    assert_allclose(stacked(entries, lambda it: it["point"]), expected[:, 0], rtol=1e-8)
    upper = stacked(entries, lambda it: it["intervals"][0]["upper"])
    assert_allclose(upper, np.quantile(expected[:, 1:], 0.9, axis=1), rtol=1e-8)


def test_base_is_as_it_was_sent_and_the_input_repeats_the_run():
    request = Given().request(methods=["base", "mint_sample"], per=1000)
    result = run("reconciliation", request)
    ReconciliationResult.model_validate(result)
    unchanged = [it for it in result["forecasts"] if it["method"] == "base"]
    assert_allclose(*(stacked(it, lambda own: own["point"]) for it in (unchanged, request["base"])))
    body = orjson.dumps(request, option=orjson.OPT_SERIALIZE_NUMPY)
    job = load_input(dump_input(prepare("reconciliation", body, {}, Limits())))
    assert run("reconciliation", orjson.loads(b"".join(request_json(job)))) == result
    sent = input_table(job, "series")
    spans = pa.Table.from_batches(sent.blocks, sent.schema)["span"].to_pylist()
    assert len(spans) == sent.rows == sum(len(it["point"]) for it in request["base"])


def test_a_table_has_the_span_last_and_can_be_narrowed_and_withheld():
    blobs = stored_blobs("reconciliation", Given().request(methods=["ols"]))
    table = table_of(View(levels=["total"], min_events=1e5)(load_result(blobs[stages.RESULT])))
    frame = pa.Table.from_batches(table.blocks, table.schema).to_pandas()
    assert frame.columns[-1] == "span"
    assert frame.query("span == 3")["period"].tolist() == ["2", "5", "8", "11"]
    assert frame.query("span == 1")["point"].isna().all()
    assert frame.query("span == 12")["events"].item() > 1e5


def test_a_parent_stands_in_for_its_only_child_and_points_stay_in_range():
    base = [{"key": key, "point": [1, 9]} for key in ({}, {"a": "x"})]
    base += [{"key": {}, "span": 2, "point": [1]}]
    request = {"hierarchy": {"dimensions": [["a"]]}, "measure": "count", "periods": [1, 2]}
    result = run("reconciliation", request | {"base": base, "methods": ["ols"]})
    assert [it["point"] for it in result["forecasts"]] == [
        pytest.approx(it) for it in ([0, 6], [0, 6], [6])
    ]
    assert "only_child_merged" not in codes(result)


@pytest.mark.parametrize(
    ("change", "fields", "words"),
    [
        ({"span": 14}, {}, "only 13 `periods`"),
        ({"span": 0}, {}, "span"),
        ({"span": 6}, {}, "13 periods make 2 runs of 6"),
        ({"span": 3}, {}, "is also at"),
        ({"key": {"sex": "X"}}, {}, "X"),
        ({"paths": None}, {}, "has 0 paths"),
        ({"residuals": None}, {}, "weighs by residuals"),
        ({"exposure": [4e6]}, {}, "in another unit"),
        ({}, {"methods": ["top_down"]}, "one level of one span"),
    ],
)
def test_a_span_that_does_not_fit_is_refused(change, fields, words):
    given = Given()
    given.base[-1] |= change
    with pytest.raises(InputError, match=words):
        run("reconciliation", given.request(**fields))


def test_memory_is_linear_in_the_nodes():
    def peak(side):
        keys = [{}, *({column: at} for column in "ab" for at in range(side))]
        keys += [{"a": a, "b": b} for a, b in product(range(side), repeat=2)]
        rng = np.random.default_rng(0)
        base = [
            {"key": key, "span": span, "point": rng.uniform(1, 2, 12 // span) * span}
            for key in keys
            for span in (1, 3, 12)
        ]
        request = {"hierarchy": {"dimensions": [["a"], ["b"]]}, "measure": "count", "base": base}
        tracemalloc.start()
        run("reconciliation", request | {"periods": [*range(12)], "methods": ["wls_struct"]})
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used / len(keys)

    peak(2)
    assert peak(20) < 1.2 * peak(10)
