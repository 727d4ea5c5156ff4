"""A quick sample of `benchmarks.reading`."""

from benchmarks.layouts import made
from benchmarks.reading import outcome, try_odd_fields

# The traits of a file that no reader may settle without asking.
ASKING = {
    *("areas spelt otherwise", "sexes spelt otherwise", "an area lacking", "thousands", "rival"),
    *("an area without a name", "unknown period", "a country beside some areas"),
}


def test_no_random_layout_runs_with_a_wrong_total():
    outcomes = {seed: outcome(made(seed)) for seed in range(30)}
    assert [seed for seed, it in outcomes.items() if it == "wrong"] == []
    # To doubt everything would pass too.
    plain = [it for seed, it in outcomes.items() if ASKING.isdisjoint(made(seed).traits)]
    assert plain.count("right") > 0.8 * len(plain) > 10


def test_damaged_files_with_odd_fields_are_read_or_refused():
    assert 0 < sum(map(try_odd_fields, range(30))) < 30
