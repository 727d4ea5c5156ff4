"""A total is never counted twice, and a true member is never dropped."""

from collections import defaultdict

import numpy as np
import pytest

from tests.service.intake.tables import (
    COUNTS,
    REQUEST,
    as_csv,
    assert_same,
    counts,
    made_up,
    read,
    refused,
    warned,
)


def with_total(rows, column, label, of=None):
    sums = defaultdict(lambda: np.zeros(2, int))
    for row in rows[1:]:
        if of is None or row[column] in of:
            sums[*row[:column], label, *row[column + 1 : 3]] += row[3:]
    return [*rows, *([*key, *values.tolist()] for key, values in sums.items())]


def named(**totals):
    return REQUEST["hierarchy"] | {"totals": totals}


def noisy(*means, length=12, seed=0):
    return np.random.default_rng(seed).poisson(np.array(means)[:, None], (len(means), length))


def members(series, **fields):
    job = read(counts(series), **COUNTS | fields)
    return [label for (label,) in job.panel.hierarchy.bottom], warned(job)


@pytest.mark.parametrize(("state", "sex"), [("Total", "Both sexes"), ("Ruritania", "P"), ("", "")])
def test_totals_that_nobody_named_are_set_aside(state, sex):
    job = read(as_csv(with_total(with_total(made_up(), 1, state), 2, sex)))
    assert_same(job, read(made_up()))
    assert set(warned(job)) == {"total_found" if state else "blank_keys"}


def test_named_totals_are_checked_against_their_parts():
    rows = with_total(made_up(), 1, "XX")
    assert set(warned(read(rows, hierarchy=named(state=["XX"])))) == {"totals_set_aside"}
    rows[-1][3] += 7
    job = read(rows, hierarchy=named(STATE=["XX", "YY"]))
    assert_same(job, read(made_up()))
    assert "events differ from the sum of their parts in 2012;" in warned(job)["total_differs"]
    assert "'YY'" in warned(job)["total_not_found"]


def test_subtotals_among_the_members():
    rows = with_total(made_up(), 1, "Inland", of=("Lakes", "North"))
    rows = with_total(rows, 1, "Ruritania", of=("Côte", "Inland", "Wüste"))
    job = read(rows)
    assert_same(job, read(made_up()))
    assert "'Inland', 'Ruritania'" in warned(job)["total_found"]


def test_a_total_given_only_for_the_whole():
    everything = with_total(with_total(made_up(), 1, "All"), 2, "All")
    rows = [row for row in everything if (row[1] == "All") == (row[2] == "All")]
    assert_same(read(rows), read(made_up()))


def test_periods_that_only_a_total_has_are_not_history():
    a, b = noisy(40, 70)
    rows = counts({"a": a, "b": b}) + counts({"Total": [100, 120, *(a + b)]}, 1999)
    job = read(rows, **COUNTS)
    assert_same(job, read(counts({"a": a, "b": b}), **COUNTS))
    assert "1999, 2000" in warned(job)["total_differs"]


def test_a_parent_without_children_does_not_take_anothers():
    pairs = [("N", "a"), ("N", "b"), ("Isle", "")]
    body = [[2001 + t, *pair, t] for t in range(8) for pair in pairs]
    file = as_csv([["period", "up", "down", "events"], *body])
    job = read(file, **COUNTS | {"hierarchy": {"dimensions": [["up", "down"]]}})
    assert job.panel.hierarchy.bottom == (("Isle", "Isle"), ("N", "a"), ("N", "b"))
    assert "'Isle'" in warned(job)["parents_without_parts"]


def test_two_totals_of_one_family():
    a, b = noisy(40, 70)
    assert members({"a": a, "b": b, "Total": a + b, "All ages": a + b})[0] == ["a", "b"]


@pytest.mark.parametrize("label", ["Total", None])
def test_totals_inside_a_nesting(label):
    a, b, c, d = noisy(40, 70, 90, 20)
    series = {("N", "a"): a, ("N", "b"): b, ("S", "c"): c, ("Isle", label or "Isle"): d}
    expected = tuple(sorted(series))
    series |= {("N", label or "N"): a + b, ("S", label or "S"): c, ("UK", "UK"): a + b + c + d}
    rows = [row | dict(zip(["up", "down"], row["unit"], strict=True)) for row in counts(series)]
    job = read(rows, **COUNTS | {"hierarchy": {"dimensions": [["up", "down"]]}})
    assert job.panel.hierarchy.bottom == expected


def test_totals_that_are_rounded_or_hold_suppressed_cells():
    parts = noisy(4000, 7000, 900, 6).astype(float)
    total = parts.sum(axis=0)
    assert "Z" not in members({**dict(zip("abcd", parts.round(-1), strict=True)), "Z": total})[0]
    hidden = np.where(parts < 7, None, parts)
    assert "Z" not in members({**dict(zip("abcd", hidden, strict=True)), "Z": total})[0]


def test_a_total_of_sparse_counts():
    parts = noisy(0.3, 0.2, 0.4, length=40)
    assert len(members({**dict(zip("abc", parts, strict=True)), "Total": parts.sum(0)})[0]) == 3


def test_a_total_of_more_than_is_there_is_kept_with_a_warning():
    a, b, total = noisy(40, 70, 900)
    series = {"a": a, "b": b, "Total, all causes": total}
    labels, warnings = members(series)
    assert len(labels) == 3
    assert "`hierarchy.totals`" in warnings["possible_total"]


@pytest.mark.parametrize(
    ("labels", "overlapping"),
    [
        (["FR", "FX"], ["FX"]),
        (["DE", "DE_TOT"], ["DE_TOT"]),
        (["France", "France (metropolitan)"], ["France (metropolitan)"]),
        (["France", "Metropolitan France"], ["Metropolitan France"]),
        (["Cancer", "Cancer, excl. skin"], ["Cancer, excl. skin"]),
        (
            ["Germany (until 1990 former territory of the FRG)", "Germany including former GDR"],
            ["Germany including former GDR"],
        ),
        (["EU27_2020", "EA19", "EEA31"], ["EA19", "EEA31", "EU27_2020"]),
        (["EU1", "EU2", "EU3"], []),
        (["FI", "FX"], []),
        (["Metropolitan", "Non-metropolitan"], []),
        (["Diabetes with complications", "Diabetes without complications"], []),
        (["Low income", "Middle income", "High income"], []),
    ],
)
def test_labels_that_say_that_they_overlap_are_warned_of(labels, overlapping):
    series = dict(zip(["AT", *labels], noisy(900, 6400, 6200, 6100), strict=False))
    found = [
        it.suggested["hierarchy"]["totals"]["unit"]
        for it in read(counts(series), **COUNTS).warnings
        if it.code == "possible_total"
    ]
    assert found == [overlapping] * bool(overlapping)


def test_members_overrules_the_evidence():
    a, b = noisy(40, 70)
    hierarchy = {"dimensions": [["unit"]], "members": {"unit": ["Total"]}}
    assert members({"a": a, "b": b, "Total": a + b}, hierarchy=hierarchy) == (
        ["Total", "a", "b"],
        {},
    )


LINE, WAVE = np.arange(24), 100 + 30 * np.sin(np.arange(24))


@pytest.mark.parametrize(
    "series",
    [
        {"Total": noisy(50)[0]},
        dict.fromkeys(["a", "b"], noisy(50)[0]),
        dict.fromkeys(["a", "Total"], noisy(50)[0]),
        dict.fromkeys(["a", "b", "c", "d", "Total"], LINE * 0),
        {"a": LINE * 0, "b": noisy(50, length=24)[0], "c": noisy(50, length=24)[0]},
        {"a": [10] * 9, "b": [20] * 9, "c": [30] * 9},
        {"a": 10 + LINE, "b": 50 - LINE * 2, "c": 60 - LINE},
        {"a": WAVE, "b": 2 * WAVE, "c": 3 * WAVE},
        {str(n): (n * WAVE).round() for n in (1, 2, 3)},
        {str(n): n * noisy(50, length=24)[0] for n in range(1, 7)},
        dict(zip(["NA", "Total", "01"], noisy(500, 600, 700), strict=True)),
        dict(zip(["a", "b", "c", "All other"], noisy(1e4, 1e4, 1e4, 3.3e4), strict=True)),
    ],
)
def test_ordinary_members_are_kept(series):
    assert members(series)[0] == sorted(series)


@pytest.mark.parametrize("scale", [0.2, 3, 100, 1e6])
def test_chance_never_makes_a_total(scale):
    for seed in range(15):
        series = dict(
            zip("abcd", noisy(scale, 2 * scale, 3 * scale, 6 * scale, seed=seed), strict=True)
        )
        assert len(members(series)[0]) == 4
        del series["d"]
        assert len(members(series)[0]) == 3


def test_a_total_row_or_column_for_all_periods_is_set_aside():
    job = read(as_csv([*made_up(), ["Total", "Côte", "male", 9, 99], ["", "", "", 9, 99]]))
    assert_same(job, read(made_up()))
    assert set(warned(job)) == {"periods_set_aside", "blank_keys", "events_left_out"}


def test_a_blank_among_repeated_labels_is_not_filled_in():
    rows = made_up()
    rows[13][1] = ""
    job = read(as_csv(rows))
    assert np.isnan(job.panel.events).sum() == 1
    assert "(14)" in warned(job)["blank_keys"]


def test_blank_keys_cannot_hide_most_of_a_table():
    rows = [row if row[1] in ("state", "Côte") else [row[0], None, *row[2:]] for row in made_up()]
    refused(rows, "duplicate_rows", "state=''")


def test_a_subtotal_is_not_checked_against_all_members():
    rows = with_total(made_up(), 1, "Total inland", of=("Lakes", "North"))
    rows = with_total(rows, 1, "Total", of=("Côte", "Total inland", "Wüste"))
    hierarchy = named(state=["Total", "Total inland"])
    assert "total_differs" not in warned(read(rows, hierarchy=hierarchy))
    rows[-1][3] += 1
    assert "state='Total' in 2012" in warned(read(rows, hierarchy=hierarchy))["total_differs"]


def test_a_total_with_rounded_decimals_differs_only_beyond_its_rounding():
    parts = np.random.default_rng(0).uniform(100, 900, (3, 12))
    series = dict(zip("abc", parts.round(2), strict=True))
    assert "total_differs" not in members(series | {"Total": parts.sum(0).round(2)})[1]
    assert "total_differs" in members(series | {"Total": (parts.sum(0) + 0.1).round(2)})[1]
