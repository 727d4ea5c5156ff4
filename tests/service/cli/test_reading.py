"""Doubts about a file stop the command line and Python, and what settles them goes on."""

import shlex

import pytest

import ratecast
from ratecast._keywords import given_request
from ratecast._requests import filled
from service.cli.hints import as_flags
from tests.servers import RATECAST
from tests.service.intake.tables import as_csv, made_up, only

ROWS = made_up()
DEATHS = sum(row[3] for row in ROWS[1:])
NAMED = {
    "by": ["state", "sex"],
    "period": "year",
    "events": "deaths",
    "exposure": "population",
    "per": 1000,
}


@pytest.fixture
def files(tmp_path):
    events, people = (as_csv(only(ROWS, *ROWS[0][:3], it)) for it in ROWS[0][3:])
    (tmp_path / "events.csv").write_bytes(events)
    (tmp_path / "people.csv").write_bytes(people.replace(b"Lakes", b"The Lakes"))
    return tmp_path / "events.csv", tmp_path / "people.csv"


def test_the_flag_that_a_doubt_gives_settles_it(run, service, files):
    line = [*RATECAST, "forecast", "events.csv", "--exposure-file", "people.csv", "--dry-run"]
    first = run(*line, RATECAST_SERVER=service.url).stderr
    flag = first.partition("If so, set ")[2].partition(". If not")[0]
    assert flag == "--rename 'state=The Lakes=Lakes'"
    second = run(*line, *shlex.split(flag), RATECAST_SERVER=service.url).stderr
    assert f"Read all {DEATHS:,} events in the file." in second
    assert "Warning" not in second


def test_a_call_that_names_everything_stops_only_where_deaths_would_be_lost(service, files):
    client, (events, people) = ratecast.Client(service.url), files
    with pytest.raises(ratecast.RatecastError, match="'The Lakes' is 'Lakes'"):
        client.forecast(events, exposure_file=people, **NAMED)
    people.write_bytes(people.read_bytes().replace(b"The Lakes", b"Lakes"))
    events.write_bytes(events.read_bytes() + b"2005,Abroad,male,7\r\n")
    assert client.validate(events, exposure_file=people)["doubts"]
    result = client.forecast(events, exposure_file=people, intervals="none", horizon=1, **NAMED)
    assert result["ledger"]["left_out"] == [
        {"reason": "unmatched", "column": "state", "labels": ["Abroad"], "events": 7}
    ]
    assert result.to_frame("ledger")["events"].tolist() == [DEATHS + 7, DEATHS, 7]
    assert result.to_frame("ledger", min_events=10)["events"].isna().all()


def test_a_label_with_an_equals_sign_is_renamed_through_set():
    assert as_flags({"hierarchy": {"rename": {"age": {"<=4": "0-4"}}}}).startswith("--set")


def test_what_is_picked_does_not_undo_members_or_a_merge():
    given = given_request(
        {
            "by": "area",
            "hierarchy": {"members": {"area": ["EU"]}, "merge": {"area": {"AB": ["A", "B"]}}},
        }
    )
    hierarchy = {"totals": {"area": ["EU", "All"]}, "rename": {"area": {"AB": "A"}}}
    request, _ = filled(given, {"hierarchy": hierarchy, "filter": {"area": ["C"]}})
    assert request["filter"] == {"area": ["C", "A", "B"]}
    assert (request["hierarchy"]["totals"], request["hierarchy"]["rename"]) == (
        {"area": ["All"]},
        {"area": {}},
    )


def test_unknown_periods_that_were_set_aside_stay_so_in_what_is_picked():
    suggested = {"hierarchy": {"totals": {"time": ["2019W99"]}}, "columns": {"period": "time"}}
    assert filled({}, suggested)[0] == suggested
