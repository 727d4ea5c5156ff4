"""A quick sample of `benchmarks.reading`."""

from collections import Counter

from benchmarks.layouts import made
from benchmarks.reading import outcome, try_odd_fields


def test_no_random_layout_runs_with_a_wrong_total():
    outcomes = {seed: outcome(made(seed)) for seed in range(30)}
    assert [seed for seed, it in outcomes.items() if it == "wrong"] == []
    # To doubt everything would pass too.
    assert Counter(outcomes.values())["right"] > 15


def test_damaged_files_with_odd_fields_are_read_or_refused():
    assert 0 < sum(map(try_odd_fields, range(30))) < 30
