"""Under `secondary`, an independent linear programme finds no count to be small."""

from dataclasses import replace

import numpy as np
import pytest

from core.disclosure import size
from core.errors import InputError
from core.tables.selection import View
from core.tables.table import Column, Figures, Records
from tests.disclosure.jobs import QUICK, as_json, exposed_in, random_job, read_all, result_of
from tests.disclosure.published import protected_table
from tests.disclosure.reader import Reader
from tests.panels import rows
from tests.shared import shared

PROTECTED = View(min_events=10, secondary=True)
YEARS = [str(year) for year in range(2000, 2010)]
AREAS = [{"area": name} for name in "abc"]


def by_area(events, exposure=None, **fields):
    request = QUICK | {
        "hierarchy": {"dimensions": [["area"]]},
        "horizon": 2,
        "measure": "count" if exposure is None else "rate",
        "indicators": [{"kind": "events"}],
        "series": rows(AREAS, events, exposure, YEARS),
    }
    return result_of("forecast", request | fields)


def steady(*usual):
    return np.add.outer(usual, np.arange(len(YEARS)) % 3).astype(float)


def blanks(shown):
    entries = as_json(shown)["indicators"]
    return {
        (entry["key"].get("area"), year)
        for entry in entries
        for year, value in zip(YEARS, entry["history"]["values"], strict=True)
        if value is None
    }


# benchmarks/disclosure.py runs many more.
@pytest.mark.parametrize("seed", [0, 1, 2, 4, 6, 7, 8, 9, 15, 33, 34, 41, 125, 233])
def test_each_small_count_of_a_random_job_could_be_large(seed, tmp_path):
    exposed, disclosure = exposed_in(seed, tmp_path)
    assert (exposed, disclosure["recoverable"]) == ([], 0)
    assert disclosure["primary"]


def test_without_secondary_the_same_reader_finds_small_counts(tmp_path):
    exposed, disclosure = exposed_in(1, tmp_path, secondary=False)
    assert exposed
    assert disclosure["recoverable"]


def test_secondary_withholds_all_that_primary_does():
    kind, request, _, least = random_job(7)
    whole = result_of(kind, request)
    first, both = (View(min_events=least, secondary=it)(whole) for it in (False, True))
    for name in ("forecasts", "history", "indicators"):
        for blocks in zip(first.blocks(name), both.blocks(name), strict=True):
            for one, other in zip(*(block.columns for block in blocks), strict=True):
                assert (
                    one.values.dtype.kind == "U"
                    or (np.isnan(one.values) <= np.isnan(other.values)).all()
                )


def test_greenlands_table_takes_no_more_blanks_than_gauss_suppression():
    table = protected_table(shared("reference/gauss_suppression_real.csv"), "greenland_2020")
    assert table.exposed == []
    assert table.secondary <= table.published == 20


def test_one_small_count_costs_the_least_of_its_neighbours():
    events = steady(20, 30, 400)
    events[0, 4] = 3
    whole = by_area(events)
    shown = PROTECTED(whole)
    assert blanks(shown) == {("a", "2004"), ("b", "2004")}
    assert shown.disclosure == {"primary": 1, "secondary": 1, "recoverable": 0}
    assert View(min_events=10)(whole).disclosure == {"primary": 1, "secondary": 0, "recoverable": 1}
    # Nothing tells the two apart, and the forecasts of both are still there.
    result = as_json(shown)
    assert result["models"][1] == result["models"][2] | {"key": AREAS[0]}
    assert [bool(it["fit"]) for it in result["models"]] == [False, False, False, True]
    assert result["forecasts"] == as_json(whole)["forecasts"]
    assert "another job" in result["warnings"][-1]["detail"]


def test_small_counts_with_too_little_between_them_do_not_cover_for_each_other():
    events = steady(20, 30, 400)
    events[:2, 4], events[:2, 6] = (3, 6), (4, 6)
    assert blanks(PROTECTED(by_area(events))) - {("a", "2004"), ("b", "2004")} in (
        {("a", "2006"), ("b", "2006"), (other, "2004")} for other in ("c", None)
    )


def test_the_audit_knows_that_counts_are_not_negative():
    events = steady(20, 30, 400)
    events[:2, 4], events[:2, 6] = 0, (0, 1)
    assert View(min_events=10)(by_area(events)).disclosure["recoverable"] == 2


def test_a_selection_has_the_blanks_of_the_whole():
    events = steady(20, 30, 400)
    events[0, 4] = 3
    part = replace(PROTECTED, keys=["area=b"])(by_area(events))
    assert (blanks(part), part.disclosure["primary"]) == ({("b", "2004")}, 1)


def test_a_year_stays_where_its_months_can_cover_for_each_other(tmp_path):
    months = [f"{2000 + at // 12}-{at % 12 + 1:02}" for at in range(36)]
    events = np.full((1, 36), 14.0)
    events[0, 15] = 3
    indicators = [{"kind": "events"}, {"kind": "events", "name": "year", "over": "year"}]
    request = {"hierarchy": {"dimensions": []}, "measure": "count", "indicators": indicators}
    request |= QUICK | {"horizon": 1, "series": rows([{}], events, None, months)}
    shown = PROTECTED(result_of("forecast", request))
    assert read_all(Reader([{}], months, events), shown, tmp_path).exposed(10) == []
    by_month, by_year = (it["history"]["values"] for it in as_json(shown)["indicators"])
    assert by_month.count(None) + by_year.count(None) == 2


def test_a_proportion_is_protected_within_its_exposure():
    """Were only `a` and `b` blank, both would have to be full for their sum to be 15."""
    exposure = steady(40, 50, 900)
    events = steady(20, 30, 400)
    events[:2, 4] = exposure[:2, 4] = 3, 12
    assert blanks(PROTECTED(by_area(events, exposure))) == {("a", "2004"), ("b", "2004")}
    assert ("c", "2004") in blanks(PROTECTED(by_area(events, exposure, measure="proportion")))


def test_a_count_is_protected_as_it_was_reported():
    """The two have nine events between them, though those count as eighteen."""
    events = steady(20, 30, 400)
    events[:2, -1] = 3, 6
    shown = PROTECTED(by_area(events, completeness={"2009": 0.5}))
    assert len(blanks(shown)) == 3


def test_an_estimate_does_not_cover_for_a_count():
    events = steady(20, 12, 4000)
    events[:2, 4] = 3, np.nan
    assert blanks(PROTECTED(by_area(events))) & {("c", "2004"), (None, "2004")}


def test_a_naive_forecast_does_not_repeat_a_secondary_blank():
    events = steady(20, 30, 400)
    events[0, -1] = 3
    shown = as_json(PROTECTED(by_area(events, model={"family": "naive"})))
    for name in ("forecasts", "indicators"):
        assert [it["point"][0] for it in shown[name]] == pytest.approx([433, None, None, 400])


def test_the_forecast_of_a_series_of_zeros_does_not_follow_by_subtraction():
    events = steady(0, 30, 400)
    events[0] = 0
    shown = as_json(PROTECTED(by_area(events)))
    assert [it["point"][0] is None for it in shown["forecasts"]] == [False, True, True, False]


def test_what_no_rule_speaks_of_is_withheld():
    whole = by_area(steady(20, 30, 400))
    [block] = whole.blocks("indicators")
    point = block.entry["point"]
    block.entry["history"]["new"] = Column(point.values, None, point.rests_on)
    new = {
        "figures": Figures([replace(block, entry={"point": point})]),
        "records": Records([{"level": "total", "events": 450}], rests_on=np.array(450.0)),
    }
    whole = replace(whole, tables=whole.tables | new, about=whole.about | {"in_all": 4509})
    shown = as_json(PROTECTED(replace(whole, settings=whole.settings | {"new": [{"a": 3}]})))
    assert shown["settings"] == whole.settings | {"new": [{"a": None}]}
    assert shown["indicators"][0]["history"]["new"] == shown["figures"][0]["point"] == [None, None]
    assert shown["records"] == [{"level": "total"}]
    assert "in_all" not in shown


def test_a_table_that_is_too_large_names_smaller_jobs(monkeypatch):
    whole = by_area(steady(2, 3, 400))
    monkeypatch.setattr(size, "MOST_SMALL_COUNTS", 16)
    with pytest.raises(
        InputError, match=r"has 20 small counts.* to 2002 or later. Add up over area"
    ):
        PROTECTED(whole)
    summed = {"dimensions": [["area"]], "sum_over": ["area"]}
    for smaller in ({"first_period": "2002"}, {"hierarchy": summed}):
        assert PROTECTED(by_area(steady(2, 3, 400), **smaller)).disclosure["recoverable"] == 0
    # Where every sum is small, there is nothing to search for.
    assert replace(PROTECTED, min_events=1e6)(whole).disclosure["secondary"] == 0
