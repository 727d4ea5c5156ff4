"""Flags for lists and objects, a warning's suggestion as flags, and doubtful guesses."""

import shlex
from pathlib import Path
from types import SimpleNamespace

import pytest

from core.errors import InputError
from service.cli import running
from service.cli.flags import ForecastFlags
from service.cli.request import as_flags, given_request

FILE = Path("deaths.csv")


def test_flags_spell_indicators_and_the_past():
    flags = ForecastFlags(
        file=FILE,
        indicator=["rate,ages=65..,over=12,below=9,below=8.5,levels=sex", '{"kind": "events"}'],
        shock=["2020-03..2021-02", "2003"],
        control_total=["2026=12", "2027=11.8"],
        age="false",
    )
    assert given_request(flags) == {
        "indicators": [
            {"kind": "rate", "ages": [65, None], "over": 12, "below": [9, 8.5], "levels": ["sex"]},
            {"kind": "events"},
        ],
        "shocks": [{"first": "2020-03", "last": "2021-02"}, {"first": "2003", "last": "2003"}],
        "control_totals": [{"values": {"2026": 12, "2027": 11.8}}],
        "hierarchy": {"age": False},
    }


@pytest.mark.parametrize(
    ("suggested", "starts"),
    [
        ({"shocks": [{"first": "2020", "last": "2021"}]}, "--shock 2020..2021"),
        ({"shocks": [{"first": "2020", "key": {"state": "O'Hare"}}]}, "--set"),
        ({"breaks": [{"period": "1999"}], "completeness": {"2024": 0.9}}, "--break 1999 --comp"),
        ({"last_period": None}, "--set last_period=null"),
    ],
)
def test_a_suggestion_as_flags_reads_back_the_same(suggested, starts):
    line, given = as_flags(suggested), {}
    words = shlex.split(line)
    for flag, text in zip(words[::2], words[1::2], strict=True):
        given.setdefault("break_" if flag == "--break" else flag[2:], []).append(text)
    assert line.startswith(starts)
    assert given_request(ForecastFlags(file=FILE, **given)) == suggested


def test_a_doubtful_guess_is_refused_until_a_flag_settles_it():
    validation = {
        "columns": [],
        "suggested": {"hierarchy": {"dimensions": []}, "horizon": 3, "columns": {"events": "a"}},
        "doubts": [{"detail": "Is it a or b?", "settled_by": ["columns.events"]}],
    }
    client = SimpleNamespace(post=lambda *_: validation)
    with pytest.raises(InputError, match="Is it a or b"):
        running._with_suggestion(client, ForecastFlags(file=FILE), {})
    request = running._with_suggestion(client, ForecastFlags(file=FILE, events="b"), {})
    assert request["columns"] == {"events": "b"}
