"""Bad input is refused with its place and remedy, and odd but ordinary input is not."""

import json
import pickle

import numpy as np
import pytest

from core.errors import InputError
from schemas.inputs import dump_input
from schemas.kinds import load_input
from schemas.limits import Limits
from service.example import example_request
from service.intake.preparation import prepare
from tests.service.intake.tables import (
    COUNTS,
    REQUEST,
    as_csv,
    assert_same,
    counts,
    made_up,
    objects,
    read,
    refused,
    warned,
)


def changed(at, **cells):
    rows = objects(made_up())
    rows[at] |= cells
    return rows


@pytest.mark.parametrize(
    ("fields", "pointer", "phrase"),
    [
        ({"horizn": 3}, "/horizn", "Did you mean 'horizon'?"),
        ({"serie": []}, "/serie", "Did you mean 'series'?"),
        ({"model": {"famly": "ets"}}, "/model/famly", "Did you mean 'family'?"),
        ({"intervals": {"zzz": 1}}, "/intervals/zzz", "'coverage'"),
        ({"methods": ["ols", "mint_shrnk"]}, "/methods/1", "Did you mean 'mint_shrink'?"),
        ({"horizon": 0}, "/horizon", "greater than or equal to 1"),
        ({"horizon": "3"}, "/horizon", "integer"),
        ({"intervals": {"coverage": [0.8]}}, "/intervals/coverage/0", "80, not 0.8"),
        ({"intervals": {"replicates": 5}}, "/intervals", "meboot"),
        ({"hierarchy": {}}, "/hierarchy/dimensions", "required"),
        ({"hierarchy": {"dimensions": ["sex"]}}, "/hierarchy/dimensions/0", "list"),
        ({"columns": {"period": {}}}, "/columns/period", "string"),
        ({"filter": {"a/b": "x"}}, "/filter/a~1b", "list"),
        ({"series": {"a": 1}}, "/series", "list of rows"),
        ({"series": [{}, [1, 2]]}, "/series/1", "Row 2"),
        ({"series": None}, "/series", "no data"),
    ],
)
def test_a_bad_field_is_named(fields, pointer, phrase):
    error = refused(None, "invalid_request", phrase, **{"series": objects(made_up()), **fields})
    assert error.faults[0].pointer == pointer


def test_a_refusal_is_short_whatever_was_sent():
    rows = [row | {"deaths": "x" * 10_000} for row in objects(made_up())]
    for error in (
        refused(rows, "bad_value", "95 more"),
        refused(made_up(), "invalid_request", methods=["y" * 10_000] * 500, **{"z" * 10_000: rows}),
    ):
        assert len(error.faults) == 20
        assert len(pickle.dumps(error)) < 20_000
        assert pickle.loads(pickle.dumps(error)).faults == error.faults


@pytest.mark.parametrize("body", [b"", b"{", b'{"a": 1,}', b"\xff", b'{"a": "\\ud800"}'])
def test_malformed_json(body):
    with pytest.raises(InputError) as caught:
        prepare("forecast", body, {}, Limits())
    assert caught.value.code == "invalid_json"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_as_windows_saves_it(encoding):
    body = json.dumps(REQUEST | {"series": objects(made_up())}, ensure_ascii=False)
    assert_same(prepare("forecast", body.encode(encoding), {}, Limits()), read(made_up()))


@pytest.mark.parametrize("value", [-1, "many", True, [3], float("nan"), float("-inf"), 1e300])
def test_a_bad_value_names_its_row_and_column(value):
    error = refused(changed(4, deaths=value), "bad_value", "Row 5 of `series`, column 'deaths'")
    assert error.faults[0].pointer == "/series/4/deaths"


def test_every_missing_column_is_named_with_the_nearest():
    error = refused(made_up(), "missing_column", columns={"period": "yeer", "events": "deaths"})
    assert "Did you mean 'year'?" in error.faults[0].detail
    assert [fault.pointer for fault in error.faults] == ["/columns/period", "/columns/exposure"]


def test_two_rows_for_one_cell():
    rows = made_up()
    refused([*rows, rows[3]], "duplicate_rows", "Row 97", "row 3", "state='Côte' in 2003")
    by_sex = {"dimensions": [["sex"]]}
    refused(rows, "duplicate_rows", "The column 'state' tells them apart", hierarchy=by_sex)


def test_events_need_exposure():
    refused(changed(2, population=0), "events_without_exposure", "Row 3", "2003", "'Côte'")
    for missing in ("zero", "error"):
        refused(changed(2, population=None), "events_without_exposure", missing=missing)
    assert np.isnan(read(changed(2, population=None)).panel.exposure[0, 2])
    assert read(changed(2, population=0, deaths=0)).panel.exposure[0, 2] == 0
    rows = [it | {"population": None} if it["state"] == "North" else it for it in changed(0)]
    refused(rows, "no_exposure", "state='North'", "`filter`")


def test_a_proportion_is_at_most_one():
    rows = changed(2, deaths=10, population=9)
    refused(rows, "events_above_exposure", "Row 3", measure="proportion")
    assert not read(rows).warnings


def test_swapped_columns_are_warned_of():
    columns = {"period": "year", "events": "population", "exposure": "deaths"}
    assert "rates_above_one" in warned(read(made_up(), columns=columns))


def test_gaps_stay_open_unless_they_are_errors():
    rows = changed(5, deaths="Suppressed")
    del rows[2]
    assert np.argwhere(np.isnan(read(rows).panel.events)).tolist() == [[0, 2], [0, 5]]
    error = refused(rows, "missing_cell", "2003", missing="error")
    assert [fault.pointer for fault in error.faults] == ["/series", "/series/4"]


def test_a_series_with_no_values_cannot_be_estimated():
    rows = counts({"a": range(10), "b": [None] * 10})
    refused(rows, "no_events", "unit='b'", **COUNTS)
    assert np.isnan(read(rows, suppressed_max=9, **COUNTS).panel.events[1]).all()


def test_too_few_periods():
    refused(counts({"a": range(7)}), "too_few_periods", "7 periods (2001 to 2007)", "8", **COUNTS)


def test_empty_periods_at_the_end_are_not_history():
    rows = counts({"a": [*range(10), None, None]})
    job = read(rows, **COUNTS)
    assert job.settings.last_period == "2010"
    assert "2011, 2012" in warned(job)["empty_periods_dropped"]
    assert read(rows, last_period=2012, **COUNTS).panel.timeline.length == 12


LABELS = ["NA", "Total", "01", "1", "1.0", "a/b", "a_b", "x, y", "é", "nan", "-", 'say "x"', "a\nb"]


@pytest.mark.parametrize("save", [list, as_csv])
def test_labels_stay_text(save):
    values = np.random.default_rng(0).poisson(50, (len(LABELS), 10))
    rows = counts(dict(zip(LABELS, values, strict=True)))
    job = read(save([list(rows[0]), *(list(row.values()) for row in rows)]), **COUNTS)
    assert job.panel.hierarchy.bottom == tuple((label,) for label in sorted(LABELS))
    assert job.panel.events.sum() == values.sum()


def test_typed_labels_are_their_text():
    rows = counts({1: range(8), 2.5: range(8), "true": range(8)})
    rows[0]["unit"], rows[1]["unit"], rows[-1]["unit"] = "1", 1.0, True
    assert read(rows, **COUNTS).panel.hierarchy.bottom == (("1",), ("2.5",), ("true",))


def test_one_label_at_two_levels_and_under_two_parents():
    bottom = (("a", "a"), ("a", "b"), ("b", "a"), ("c", "c"))
    rows = [
        {"period": 2001 + t, "up": up, "down": down, "events": (3 + at) * t}
        for at, (up, down) in enumerate(bottom)
        for t in range(8)
    ]
    job = read(rows, **COUNTS | {"hierarchy": {"dimensions": [["up", "down"]]}})
    assert job.panel.hierarchy.bottom == bottom


def test_one_series_needs_no_hierarchy():
    job = read(counts({"a": range(8)}), **COUNTS | {"hierarchy": {"dimensions": []}})
    assert job.panel.hierarchy.keys == [{}]


@pytest.mark.parametrize("slip", ["Cote", "Côte.", "Côte (a)", "Côtte"])
def test_one_label_typed_two_ways_is_not_two_series(slip):
    rows = changed(3, state=slip)
    refused(rows, "inconsistent_labels", "Row 4", repr(slip), "`hierarchy.members`")
    hierarchy = REQUEST["hierarchy"] | {"members": {"state": [slip]}}
    assert len(read(rows, hierarchy=hierarchy).panel.events) == 9


def test_a_unit_that_may_have_been_renamed_is_warned_of():
    rows = counts({"old": range(6)}) + counts({"new": range(6)}, 2007)
    assert "'new' and 'old'" in warned(read(rows, **COUNTS))["possible_renaming"]


def test_keys_use_the_requests_spelling():
    job = read(made_up(), hierarchy={"dimensions": [["SEX"], ["State"]]})
    assert job.panel.hierarchy.keys[-1] == {"SEX": "male", "State": "Wüste"}


@pytest.mark.parametrize(
    ("hierarchy", "code"),
    [
        ({"dimensions": [["sex"], ["Sex"]]}, "bad_hierarchy"),
        ({"dimensions": [["total"]]}, "bad_hierarchy"),
        ({"dimensions": [["sex"], ["state"], ["sex*state"]]}, "bad_hierarchy"),
        ({"shared_exposure": ["cause"]}, "bad_hierarchy"),
        ({"totals": {"stat": ["All"]}}, "bad_hierarchy"),
        ({"totals": {"sex": ["male"]}, "members": {"SEX": ["male"]}}, "bad_hierarchy"),
        ({"dimensions": [["sex"], ["state"], ["year"]]}, "column_used_twice"),
    ],
)
def test_bad_hierarchies(hierarchy, code):
    refused(made_up(), code, hierarchy=REQUEST["hierarchy"] | hierarchy)


def test_filter():
    job = read(made_up(), filter={"STATE": ["North", "Lakes"], "year": list(range(2003, 2013))})
    assert job.panel.events.shape == (4, 10)
    wrong = {"state": ["North", "Laks"]}
    refused(made_up(), "filter_matches_nothing", "Did you mean 'Lakes'?", filter=wrong)
    refused(made_up(), "missing_column", "'cause'", filter={"cause": ["a"]})


@pytest.mark.parametrize(
    ("origin", "phrase"),
    [
        (1990, "outside"),
        (2007, "fewer than 8"),
        (2012, "no period to score"),
        ("x", "not a period"),
    ],
)
def test_a_bad_first_origin_gives_the_range(origin, phrase):
    fields = {"kind": "backtest", "first_origin": origin}
    refused(made_up(), "bad_first_origin", phrase, "from 2008 to 2011", **fields)


def test_a_backtest():
    job = read(made_up(), "backtest", first_origin="2009.0")
    assert (job.kind, job.settings.first_origin) == ("backtest", "2009")
    future = {"kind": "backtest", "first_origin": 2009, "future_exposure": []}
    refused(made_up(), "invalid_request", "`future_exposure`", **future)


def test_options_are_checked_against_the_data():
    with pytest.raises(InputError, match="`fixed`"):
        read(made_up(), fixed=[{"state": "Atlantis"}])


@pytest.mark.parametrize("kind", ["forecast", "backtest", "reconciliation"])
def test_an_input_survives_pickling_and_storage(kind):
    job = prepare(kind, json.dumps(example_request(kind)).encode(), {}, Limits())
    assert job.kind == kind
    assert load_input(dump_input(pickle.loads(pickle.dumps(job)))).settings == job.settings


def test_the_digest_follows_every_value():
    others = [changed(0), changed(9, deaths=0), changed(9, deaths=None), changed(9, population=1)]
    assert len({read(rows).sha256 for rows in others}) == 4


@pytest.mark.parametrize("spell", [str.upper, lambda it: "".join(chr(ord(c) + 0xFEE0) for c in it)])
def test_labels_that_differ_in_case_or_width_are_one(spell):
    rows = made_up()
    for row in rows[1:13] + rows[30:33]:
        row[2] = spell(row[2])
    job = read(rows)
    assert_same(job, read(made_up()))
    assert f"{spell('female')!r} as 'female'" in warned(job)["labels_unified"]
    women = {"sex": ["female"]}
    assert_same(read(rows, filter=women), read(made_up(), filter=women))


def test_labels_that_differ_in_case_stay_apart_if_they_share_a_cell():
    job = read(counts({"a": range(5, 15), "A": range(10)}), **COUNTS)
    assert job.panel.hierarchy.bottom == (("A",), ("a",))


def test_a_filter_on_the_hierarchy_counts_what_it_leaves_out():
    detail = warned(read(made_up(), filter={"state": ["Côte", "Lakes", "North"]}))["rows_filtered"]
    assert "'Wüste' in column 'state': 24 of the rows" in detail


def test_settings_sent_again_with_a_newer_file():
    rows = made_up()
    settings = read([it for it in rows if it[0] not in (2011, 2012)]).settings.model_dump(
        mode="json"
    )
    [notice] = [it for it in read(rows, **settings).warnings if it.code == "periods_left_out"]
    assert "2011 to 2012: 16 of the rows" in notice.detail
    assert_same(read(rows, **settings | notice.suggested), read(rows))


def test_rates_and_exposure_give_the_events():
    rows = [row | {"rate": 1000 * row["deaths"] / row["population"]} for row in objects(made_up())]
    columns = REQUEST["columns"] | {"events": "nowhere", "rate": "rate"}
    job = read(rows, columns=columns, per=1000)
    np.testing.assert_allclose(job.panel.events, read(made_up()).panel.events)
    assert "values_look_like_rates" not in warned(job)


def test_a_cause_and_not_an_identifier_tells_duplicates_apart():
    rows = [
        row | {"vector": f"v{row['state']}{row['sex']}{cause}", "cause": cause}
        for row in objects(made_up())
        for cause in ("cancer", "stroke")
    ]
    assert "vector" not in refused(rows, "duplicate_rows", "'cause' tells").detail


WEEKS = {
    "hierarchy": {"dimensions": []},
    "measure": "count",
    "columns": {"period": "period"},
    "series": [
        {"period": f"{year}-W{week:02}", "events": 100 + week}
        for year in (2018, 2019)
        for week in range(1, 53)
    ],
}


@pytest.mark.parametrize(
    "fields",
    [
        {"shocks": [{"first": "2019-03", "last": "2019-W20"}]},
        {"breaks": [{"period": "2019/3"}]},
        {"completeness": {"201903": 0.9}},
        {"kind": "excess", "baseline_end": "2019-03", "horizon": None},
    ],
)
def test_a_month_is_not_taken_for_a_week(fields):
    request = {name: it for name, it in ({"horizon": 4} | WEEKS | fields).items() if it}
    with pytest.raises(InputError, match=r"may be a month.*2019-W03") as caught:
        prepare(request.pop("kind", "forecast"), json.dumps(request).encode(), {}, Limits())
    assert caught.value.code == "ambiguous_period"


def test_a_span_by_week_numbers_still_works_and_warns():
    job = read(None, **WEEKS, last_period="2019-12")
    assert job.settings.last_period == "2019-W12"
    assert "`last_period`" in warned(job)["month_read_as_week"]
    assert "month_read_as_week" not in warned(read(None, **WEEKS, last_period="2019-13"))
