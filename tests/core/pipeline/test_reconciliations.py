"""Callers' own forecasts, against the textbook's dense formulas."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space

from core.errors import InputError
from tests.core.pipeline.checks import EVERY_METHOD, assert_sound, codes, node, numbers
from tests.pipeline import run

BOTTOM = [
    {"sex": sex, "region": region, "state": state}
    for sex, region, state in product("FM", "NS", "ab")
]
LEVELS = [
    (*sex, *place) for place in [(), ("region",), ("region", "state")] for sex in [(), ("sex",)]
]
KEYS = [
    dict(zip(columns, labels, strict=True))
    for columns in LEVELS
    for labels in sorted({tuple(key[column] for column in columns) for key in BOTTOM})
]
SUMMING = np.array([[key.items() <= own.items() for own in BOTTOM] for key in KEYS], float)
SPLITS = {"middle_level": "region", "split_order": ["region", "state", "sex"]}


class Given:
    """Incoherent rates near 1e-5 for three periods, with correlated residuals, and paths."""

    def __init__(self, seed=0, measure="rate", periods=40):
        rng = np.random.default_rng(seed)
        self.measure, self.exposure = measure, rng.uniform(1e4, 1e6, (8, 3))
        self.matrices = [
            SUMMING if measure == "count" else SUMMING * own / (SUMMING @ own)[:, None]
            for own in self.exposure.T
        ]
        truth = np.stack([matrix @ np.linspace(1e-5, 3e-5, 8) for matrix in self.matrices], 1)
        self.point = truth * rng.uniform(0.9, 1.1, truth.shape)
        self.residuals = self.matrices[0] @ rng.normal(0, 1e-6, (8, periods))
        self.residuals += rng.normal(1e-7, 5e-7, self.residuals.shape)
        self.paths = self.point[:, None] * rng.uniform(0.9, 1.1, (len(KEYS), 21, 3))

    def request(self, **fields):
        base = [
            {"key": key, "point": self.point[at], "residuals": self.residuals[at]}
            | {"paths": self.paths[at]}
            | ({"exposure": self.exposure[BOTTOM.index(key)]} if key in BOTTOM else {})
            for at, key in enumerate(KEYS)
        ]
        hierarchy = {"dimensions": [["sex"], ["region", "state"]]}
        periods = ["2021", "2022", "2023"]
        return {
            "hierarchy": hierarchy,
            "measure": self.measure,
            "periods": periods,
            "base": base,
        } | fields

    def reconciled(self, **fields):
        return run("reconciliation", self.request(**fields))

    def covariance(self, method, step):
        sample = self.residuals @ self.residuals.T / self.residuals.shape[1]
        sizes = (
            SUMMING.sum(1) if self.measure == "count" else 1 / (SUMMING @ self.exposure[:, step])
        )
        weight = dense_shrinkage(self.residuals)
        return {
            "ols": np.eye(len(KEYS)),
            "wls_struct": np.diag(sizes),
            "wls_var": np.diag(np.diag(sample)),
            "mint_sample": sample,
            "mint_shrink": weight * np.diag(np.diag(sample)) + (1 - weight) * sample,
        }[method]


def dense_shrinkage(residuals):
    """The summed variances of the correlations, over their summed squares."""
    periods = residuals.shape[1]
    scaled = residuals / np.sqrt(np.mean(residuals**2, axis=1, keepdims=True))
    products, apart = scaled[:, None] * scaled, ~np.eye(len(scaled), dtype=bool)
    variances = products.var(axis=2, ddof=1) / periods
    return variances[apart].sum() / (products.mean(axis=2)[apart] ** 2).sum()


@pytest.mark.parametrize("measure", ["rate", "count"])
@pytest.mark.parametrize(
    ("method", "periods"),
    [
        *product(["ols", "wls_struct", "wls_var", "mint_sample", "mint_shrink"], [40]),
        ("mint_shrink", 9),
    ],
)
def test_least_squares_agree_with_a_dense_solve(measure, method, periods):
    given = Given(1, measure, periods)
    result = given.reconciled(methods=[method], nonnegative=False)
    assert [row["key"] for row in result["forecasts"]] == KEYS
    for step, summing in enumerate(given.matrices):
        weighted = np.linalg.solve(given.covariance(method, step), summing).T
        projection = summing @ np.linalg.solve(weighted @ summing, weighted)
        assert_allclose(numbers(result)[:, step], projection @ given.point[:, step], rtol=1e-9)
        upper = np.quantile(projection @ given.paths[:, :, step], 0.9, axis=1)
        assert_allclose(numbers(result, "upper")[:, 0, step], upper, rtol=1e-9)


@pytest.mark.parametrize("measure", ["rate", "count"])
@pytest.mark.parametrize(
    ("method", "first"), [("bottom_up", 3), ("middle_out", 1), ("top_down", 0)]
)
def test_splitting_follows_the_forecast_proportions(measure, method, first):
    given, way = Given(2, measure), SPLITS["split_order"]
    sizes = SUMMING @ given.exposure if measure == "rate" else 1
    events = dict(zip((frozenset(key.items()) for key in KEYS), given.point * sizes, strict=True))

    def above(key, depth):
        return frozenset((column, key[column]) for column in way[:depth])

    result = given.reconciled(methods=[method, "middle_out"], **SPLITS)
    for key in BOTTOM:
        expected = events[above(key, first)]
        for depth in range(first + 1, 4):
            family = {
                above(k, depth) for k in BOTTOM if above(k, depth - 1) == above(key, depth - 1)
            }
            expected = expected * events[above(key, depth)] / sum(events[k] for k in family)
        assert_allclose(node(result, key, method)["events"], expected, rtol=1e-12)


def test_a_fixed_node_is_a_constraint_on_the_least_squares():
    given = Given(3)
    result = given.reconciled(methods=["wls_var"], fixed=[{}])
    for step, summing in enumerate(given.matrices):
        scale, base = np.diag(given.covariance("wls_var", step)) ** -0.5, given.point[:, step]
        start, free = np.full(8, base[0]), null_space(summing[:1])
        moved = np.linalg.lstsq(scale[:, None] * summing @ free, scale * (base - summing @ start))[
            0
        ]
        assert_allclose(numbers(result)[:, step], summing @ (start + free @ moved), rtol=1e-9)


def test_fixed_nodes_and_bounds_hold_together_for_every_method():
    given, fixed = Given(4), [{}, {"sex": "F"}, {"region": "N"}]
    for values in (given.point, given.paths):
        values[-1] *= -3
        values[KEYS.index({"region": "S", "state": "b"})] *= 0.01
    result = given.reconciled(**EVERY_METHOD | SPLITS, fixed=fixed)
    assert_sound(result)
    assert "values_clipped" in codes(result)
    for key, method in product(fixed, EVERY_METHOD["methods"]):
        own, at = node(result, key, method), KEYS.index(key)
        assert_allclose(own["point"], given.point[at], rtol=1e-9)
        assert_allclose(
            own["intervals"][0]["upper"], np.quantile(given.paths[at], 0.9, 0), rtol=1e-9
        )
    assert numbers(given.reconciled(methods=["bottom_up"], nonnegative=False)).min() < 0


def test_fixed_nodes_that_depend_on_each_other_are_fine_if_they_agree():
    given, fixed = Given(5, "count"), [{}, {"sex": "F"}, {"sex": "M"}]
    with pytest.raises(InputError, match="cannot all keep") as refused:
        given.reconciled(fixed=fixed)
    assert refused.value.code == "fixed_contradiction"
    given.point[0], given.paths[0] = given.point[1:3].sum(0), given.paths[1:3].sum(0)
    assert_allclose(numbers(given.reconciled(fixed=fixed))[:3], given.point[:3], rtol=1e-9)


def test_a_family_without_variance_does_not_upset_the_solve():
    given = Given(6, "count")
    family = [at for at, key in enumerate(KEYS) if key.items() >= {("region", "N"), ("state", "a")}]
    given.residuals[family] = 0
    result = given.reconciled(methods=["wls_var", "mint_shrink", "mint_sample"])
    assert_sound(result)
    assert_allclose(numbers(result)[family[1:]], given.point[family[1:]], rtol=1e-12)


def test_residuals_are_aligned_at_their_ends():
    given = Given(7)
    request = given.request()
    request["base"][3]["residuals"] = given.residuals[3, 2:]
    given.residuals = np.ascontiguousarray(given.residuals[:, 2:])
    assert_allclose(numbers(run("reconciliation", request)), numbers(given.reconciled()))


@pytest.mark.parametrize(
    ("spoil", "code", "words"),
    [
        (lambda r: r["base"].pop(1), "missing_node", "sex='F'"),
        (lambda r: r["base"].append(r["base"][1]), "duplicate_node", "/base/1"),
        (lambda r: r["base"][1].update(key={"state": "a"}), "unknown_node", "state='a'"),
        (lambda r: r["base"][2].update(point=[1.0]), "unequal_lengths", "sex='M'"),
        (lambda r: r["base"][2].pop("paths"), "unequal_lengths", "sex='M'"),
        (lambda r: r["base"][-1].pop("exposure"), "no_exposure", "state='b'"),
        (lambda r: r["base"][-1].update(exposure=[1, -1, 1]), "bad_value", "state='b'"),
        (lambda r: r["base"][2].pop("residuals"), "missing_residuals", "sex='M'"),
        (
            lambda r: r.update(hierarchy=r["hierarchy"] | {"open_age": 0}),
            "bad_hierarchy",
            "open_age",
        ),
        (
            lambda r: r.update(hierarchy=r["hierarchy"] | {"sum_over": ["x"]}),
            "bad_hierarchy",
            "sum_over",
        ),
        (lambda r: r.update(methods=["mint_sample"]), "too_few_residuals", "mint_shrink"),
        (lambda r: r.update(methods=["top_down"]), "ambiguous_split", "split_order"),
        (lambda r: r.update(methods=["middle_out"]), "unknown_level", "sex*region"),
        (lambda r: r.update(fixed=[{"sex": "X"}]), "unknown_node", "sex='X'"),
        (
            lambda r: r.update(methods=["top_down"], split_order=["state", "region", "sex"]),
            "bad_split_order",
            "coarser",
        ),
    ],
)
def test_bad_input_names_its_place(spoil, code, words):
    request = Given(periods=10).request()
    spoil(request)
    with pytest.raises(InputError) as refused:
        run("reconciliation", request)
    assert refused.value.code == code
    assert words in refused.value.faults[0].detail


@pytest.mark.parametrize(("point", "warned"), [(10, False), (20, True)])
def test_a_reconciliation_warns_of_a_point_outside_its_interval(point, warned):
    paths = [[value] for value in range(5, 16)]
    request = {
        "hierarchy": {"dimensions": []},
        "measure": "count",
        "methods": ["ols"],
        "periods": ["2025"],
        "base": [{"key": {}, "point": [point], "paths": paths}],
    }
    codes = [it["code"] for it in run("reconciliation", request)["warnings"]]
    assert codes == ["point_outside_interval"] * warned


def test_the_suggested_split_order_keeps_the_columns_names():
    columns = ["mother's age", "région"]
    request = {
        "hierarchy": {"dimensions": [[it] for it in columns]},
        "measure": "count",
        "methods": ["top_down"],
        "periods": ["2025"],
        "base": [
            {
                "key": {column: it for column, it in zip(columns, labels, strict=True) if it},
                "point": [1],
            }
            for labels in product(["", "a", "b"], repeat=2)
        ],
    }
    with pytest.raises(InputError) as refused:
        run("reconciliation", request)
    assert """["mother's age", "région"]""" in refused.value.faults[0].detail
