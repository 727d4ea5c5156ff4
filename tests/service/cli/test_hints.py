"""The flags are the client's keywords, and a suggestion can be typed as flags."""

import shlex
from dataclasses import fields
from pathlib import Path

import pytest

from ratecast._keywords import FIELDS, given_request
from ratecast._outputs import Outputs
from ratecast._requests import SECOND_FILES
from service.cli.flags import BacktestFlags, ExcessFlags, ForecastFlags
from service.cli.hints import as_flags
from service.cli.running import keywords_of

FILE = Path("deaths.csv")


@pytest.mark.parametrize(
    ("suggested", "starts"),
    [
        ({"shocks": [{"first": "2020", "last": "2021"}]}, "--shock 2020..2021"),
        ({"shocks": [{"first": "2020", "key": {"state": "O'Hare"}}]}, "--set"),
        ({"breaks": [{"period": "1999"}], "completeness": {"2024": 0.9}}, "--break 1999 --comp"),
        (
            {"hierarchy": {"dimensions": [["a", "b"], ["c"]], "totals": {"c": ["All", "x=y"]}}},
            "--by a/b --by c --total c=All",
        ),
        ({"last_period": None}, "--set last_period=null"),
    ],
)
def test_a_suggestion_as_flags_reads_back_the_same(suggested, starts):
    line, given = as_flags(suggested), {}
    words = shlex.split(line)
    for flag, text in zip(words[::2], words[1::2], strict=True):
        given.setdefault("break_" if flag == "--break" else flag[2:], []).append(text)
    assert line.startswith(starts)
    assert given_request(keywords_of(ForecastFlags(file=FILE, **given))) == suggested


def test_each_flag_is_a_keyword_of_the_client():
    flags = {it.name for kind in (ForecastFlags, BacktestFlags, ExcessFlags) for it in fields(kind)}
    others = {"file", "request", "set", "dry_run", "server", "key"}
    assert flags == {*FIELDS, *SECOND_FILES, *(it.name for it in fields(Outputs)), *others}


def test_a_zero_is_given_and_an_absent_flag_is_not():
    assert keywords_of(BacktestFlags(file=FILE, seed=0, by=[])) == {"seed": 0}
