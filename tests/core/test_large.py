"""The short cuts that only a large job takes, against the plain way to the same numbers."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse

from core.arrays import by_rows
from core.data.aggregate import add_up, from_above, hand_down, upper_sums
from core.data.hierarchy import Hierarchy
from core.intervals import draws
from core.intervals.calibration.validation import validation_ends
from core.intervals.calibration.widening import widen
from core.intervals.sample import Sample
from core.options import ModelOptions, Options
from core.reconcile.cholesky import Pattern


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def ragged(rng):
    """Nested and crossed, with some series missing."""
    cells = product(range(7), "FM", range(4))
    labels = [(f"S{at // 3}", f"C{at}", sex, f"B{age // 2}", f"A{age}") for at, sex, age in cells]
    kept = tuple(it for it in labels if rng.random() < 0.8)
    return Hierarchy((("state", "county"), ("sex",), ("band", "age")), kept)


def test_sums_agree_with_the_summing_matrix(ragged, rng):
    summing, nodes = ragged.summing.toarray(), rng.normal(size=(2, ragged.size, 5))
    sums = summing @ nodes[:, ragged.bottom_nodes]
    assert add_up(ragged, nodes[:, ragged.bottom_nodes]) == pytest.approx(sums)
    assert upper_sums(ragged, nodes) == pytest.approx(sums[:, : ragged.bottom_nodes.start])
    assert hand_down(ragged, nodes.copy()) == pytest.approx(summing.T @ nodes)
    upper = np.s_[:, : ragged.bottom_nodes.start]
    assert upper_sums(ragged, nodes[:, ragged.bottom_nodes]) == pytest.approx(sums[upper])
    assert from_above(ragged, nodes[upper].copy()) == pytest.approx(summing.T[upper] @ nodes[upper])


def test_widening_along_the_tree_of_levels_is_widening_node_by_node(ragged, rng):
    summing = ragged.summing.toarray()
    bottom = rng.normal(size=(2, len(ragged.bottom), 30)) * rng.gamma(
        1, size=(len(ragged.bottom), 1)
    )
    bottom[:, 3] = 0.0
    offset = rng.normal(0, 0.1, (2, ragged.size, 30)) * (summing.sum(axis=1)[:, None] > 1)
    factors, expected = rng.uniform(0.6, 1.6, (2, len(ragged.levels))), bottom.copy()
    for series, given, own in zip(expected, offset, factors, strict=True):
        before = np.sqrt(np.mean((summing @ series + given) ** 2, axis=1))
        for node in [*np.flatnonzero(before)[::-1]] * 2:
            total, weight = summing[node] @ series + given[node], before[ragged.bottom_nodes] ** 1.5
            gain = before[node] * own[ragged.level_of[node]] / np.sqrt(np.mean(total**2)) - 1
            series += np.outer(summing[node] * weight / (summing[node] @ weight), gain * total)
    widen(ragged, bottom, offset, factors)
    assert bottom == pytest.approx(expected)
    assert not bottom[:, 3].any()


def test_a_series_has_the_same_paths_among_many_as_among_few(rng):
    fits = [rng.normal(size=(150, width)) for width in (6, 6, 9, 9)]
    drawn = (
        rng.integers(9, size=(5, 20)),
        rng.integers(9, size=(4, 20)),
        rng.gamma(9, size=20),
        3,
        5,
    )
    few = [
        draws.resampled_deviations(*(it[first : first + 10] for it in fits), *drawn)
        for first in range(0, 150, 10)
    ]
    assert np.array_equal(draws.resampled_deviations(*fits, *drawn), np.concatenate(few, axis=1))


@pytest.mark.parametrize("coverage", [[80, 95], [1], [99.9]])
@pytest.mark.parametrize("batch", [7, 43, 151])
def test_tails_held_batch_by_batch_give_the_quantiles_of_all_paths(rng, coverage, batch):
    values = rng.poisson(3, (2, 300, 301)) * rng.choice([1.0, 0.37], 301)
    values[0, 0, 0] = values[1, 5, 170] = np.nan
    sample = Sample(301, coverage, None)
    for first in range(0, 301, batch):
        found = sample.add(values[..., first : first + batch])
    tails = (1 - np.array(coverage) / 100) / 2
    for name, shares in (("lower", tails), ("upper", 1 - tails)):
        expected = np.moveaxis(np.quantile(values, shares, axis=2), 0, 2)
        np.testing.assert_allclose(found[name], expected, atol=1e-9)


def test_a_nodes_stream_is_that_of_its_sorted_key():
    labels = ('"é\\', 'a", "b', "], [", "", " 1 ", "two\nlines\t", "\u2028\x00", "東京\U0001f600")
    keys = tuple((label, other) for label in labels for other in ("1", "null"))
    hierarchy = Hierarchy((('z "é"',), ("a",)), keys)
    expected = draws.streams_of(sorted(key.items()) for key in hierarchy.keys)
    assert np.array_equal(draws.node_streams(hierarchy), expected)


def test_rows_taken_a_few_at_a_time_give_the_whole(rng):
    values, scale = rng.normal(size=(2, 1000, 100)), rng.normal(size=(2, 1000, 1))
    expected = values * scale
    assert np.array_equal(by_rows(np.multiply, values, scale), expected)
    assert np.array_equal(by_rows(np.multiply, values, scale, spent=True), expected)


def test_a_constraint_that_overlaps_thousands_comes_last_and_is_solved(rng):
    pairs = sparse.kron(sparse.eye_array(2500), np.ones((1, 2)))
    summing = sparse.vstack([np.ones((1, 5000)), pairs], "csr")
    upper, bottom, right = rng.gamma(2, size=2501), rng.gamma(2, size=5000), rng.normal(size=2501)
    pattern = Pattern.of(sparse.csr_array(summing))
    solved = pattern.factor(upper[None], bottom[None]).solve(right[None, :, None])[0, :, 0]
    assert pattern.order[-1] == 0
    assert upper * solved + summing @ (bottom * (summing.T @ solved)) == pytest.approx(right)


def test_a_large_job_is_calibrated_at_every_third_origin():
    options = Options(horizon=5)
    assert [*validation_ends(30, options, 1999)] == [*range(20, 30)]
    assert [*validation_ends(30, options, 2000)] == [20, 23, 26, 29]


@pytest.mark.parametrize("season", [4, 12, 52])
def test_a_large_jobs_origins_go_round_the_year(season):
    options = Options(horizon=5, model=ModelOptions(season_length=season))
    places = np.sort(np.array(validation_ends(20 * season, options, 2000)) % season)
    assert np.diff(places, append=places[0] + season).max() < 0.4 * season
