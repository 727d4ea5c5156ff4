import numpy as np
import pytest

from core.errors import InputError
from service.example import MONTHS_FILE
from tests.service.intake.files.test_forms import FORMS
from tests.service.intake.tables import (
    REQUEST,
    as_csv,
    as_xlsx,
    assert_same,
    look,
    made_up,
    objects,
    only,
    read,
)
from tests.service.intake.test_totals import with_total

ROWS = made_up()


def test_a_request_is_described():
    found = look(as_csv([["Title"], *ROWS, ["Footer"]]), **REQUEST)
    assert found.periods.model_dump() == {
        "first": "2001",
        "last": "2012",
        "frequency": "year",
        "count": 12,
    }
    assert [(it.name, it.nodes) for it in found.levels] == [
        ("total", 1),
        ("sex", 2),
        ("state", 4),
        ("sex*state", 8),
    ]
    assert [found.totals.events, found.totals.exposure] == np.sum(
        [r[3:] for r in ROWS[1:]], 0
    ).tolist()
    assert [it.role for it in found.columns] == [
        "period",
        "hierarchy",
        "hierarchy",
        "events",
        "exposure",
    ]
    assert (found.columns[2].distinct, found.columns[2].values) == (2, ["female", "male"])
    assert (found.table.header_row, found.table.first_row, found.table.last_row) == (2, 3, 98)
    assert found.table.preview[0] == list(map(str, ROWS[1]))
    assert found.estimated_seconds > 0
    assert found.suggested is found.problem is None


def test_a_backtest_is_validated_as_one():
    forecast, backtest = look(ROWS, **REQUEST), look(ROWS, first_origin=2008, **REQUEST)
    assert backtest.estimated_seconds > forecast.estimated_seconds
    with pytest.raises(InputError, match="from 2008 to 2011"):
        look(ROWS, first_origin=2000, **REQUEST)


def test_the_excess_that_is_to_be_measured_is_no_warning():
    def codes(**fields):
        return {it.code for it in look(MONTHS_FILE.read_bytes(), **fields).warnings}

    assert "unusual_periods" in codes() - codes(baseline_end="2019-12")


def test_a_request_gets_the_refusal_of_a_submission():
    with pytest.raises(InputError, match="`hierarchy` is required"):
        look(ROWS, horizon=3)


def run(found, **parts):
    return read(None, **{"columns": {}, **found.suggested, **parts})


NEEDS_A_REQUEST = ("across, in sheets", "events and exposure in rows", "series across")


@pytest.mark.parametrize("form", [form for form in FORMS if form not in NEEDS_A_REQUEST])
def test_the_suggestion_reads_every_form(form):
    saved = FORMS[form](ROWS)
    parts = saved if isinstance(saved, dict) else {"file": saved}
    panel, clean = run(look(None, **parts), **parts).panel, read(ROWS).panel
    assert sorted(map(str.lower, panel.hierarchy.columns)) == ["sex", "state"]
    assert (panel.events.sum(), panel.exposure.sum()) == (clean.events.sum(), clean.exposure.sum())


def test_the_suggestion_finds_nesting_shared_exposure_and_totals():
    sizes = {(row[0], row[1]): row[4] for row in ROWS[1:]}
    rows = [
        row
        | {"population": sizes[row["year"], row["state"]], "id": at, "rate": row["deaths"] / 7}
        | {"zone": "wet" if row["state"] < "M" else "dry", "state_code": ord(row["state"][0])}
        for at, row in enumerate(objects(with_total(ROWS, 2, "Persons")))
    ]
    assert look(rows).suggested["hierarchy"] == {
        "dimensions": [["zone", "state"], ["sex"]],
        "shared_exposure": ["sex"],
        "totals": {"sex": ["Persons"]},
    }


def test_the_suggestion_needs_no_known_names():
    rows = [
        ["a", "b", "c", "d", "e"],
        *only(ROWS, "population", "deaths", "year", "sex", "state")[1:],
    ]
    assert look(as_csv(rows)).suggested["columns"] == {
        "period": "c",
        "events": "b",
        "exposure": "a",
    }


def test_the_suggestion_leaves_out_what_cannot_be_forecast_or_added():
    unknown = [[year, "Not stated", "male", 3, "Not Applicable"] for year in range(2001, 2013)]
    rows = [
        [*ROWS[0], "unit"],
        *([*row, it] for row in ROWS[1:] + unknown for it in ("Number", "Per 1000")),
    ]
    file = as_csv(rows)
    job = run(look(file), file=file, hierarchy=REQUEST["hierarchy"])
    assert_same(job, read(ROWS))
    assert job.settings.filter["unit"] == ["Number"]


def test_the_suggestion_for_years_and_months_with_series_across():
    body = [[y, m, 50 + 3 * m + y % 7, 70 + m * m] for y in (2019, 2020) for m in range(1, 13)]
    found = look(as_csv([["Year", "Month", "North", "South"], *body]))
    assert found.suggested["columns"] == {"period": ["Year", "Month"], "across": "series"}
    assert (found.periods.last, found.levels[-1].nodes) == ("2020-12", 2)


def test_a_workbook_is_offered_by_its_sheets():
    book = as_xlsx(Old=made_up(1), New=ROWS)
    found = look(book)
    assert (found.sheets, found.problem.code, found.suggested) == (
        ["Old", "New"],
        "sheet_needed",
        None,
    )
    found = look(book, sheet="New", per=100)
    assert (found.suggested["sheet"], found.suggested["per"], found.problem) == ("New", 100, None)


def test_a_file_that_cannot_be_forecast_still_shows_its_columns():
    found = look(as_csv([row for row in ROWS if row[0] in ("year", 2001, 2002)]))
    assert found.problem.code == "too_few_periods"
    assert found.suggested["columns"] == REQUEST["columns"]
    assert len(found.columns) == 5
