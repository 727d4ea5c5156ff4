"""Messages about reading come in parts, which name settings and never a user's text."""

from schemas.limits import Limits
from service.intake.preparation import validate
from tests.service.intake.tables import as_csv, made_up, refused


def names(parts):
    return [part.name for part in parts if part.name]


def test_a_fault_keeps_its_remedy_behind_its_place():
    rows = made_up()
    rows[3][3] = "`horizon`"
    message = refused(rows, "bad_value", "column 'deaths': '`horizon`' is not a number.").message
    assert "horizon" not in names(message.parts)
    assert [part.text for part in message.remedy] == [
        "Correct it, or leave the cell blank if it is missing."
    ]


def test_a_fields_description_names_its_settings():
    error = refused(made_up(), "invalid_request", header_row=0)
    assert names(error.message.parts) == ["header_row", "file"]


def test_a_doubt_and_its_warning_have_the_same_parts():
    rows = [["year", "death rate", "population"]]
    rows += [[2000 + at, 8.25 + at / 7, 5000 + 13 * at] for at in range(12)]
    found = validate(None, {"file": as_csv(rows)}, Limits())
    [doubt] = found.doubts
    [warning] = [it for it in found.warnings if it.code == "doubtful_guess"]
    assert names(doubt.message.remedy) == ["per"]
    assert warning.message == doubt.message
