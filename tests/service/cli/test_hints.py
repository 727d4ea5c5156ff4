"""The flags are the client's keywords, and a suggestion can be typed as flags."""

import shlex
from dataclasses import fields
from pathlib import Path

import pytest

from core.messages import Message, Part, worded
from ratecast._keywords import given_request
from ratecast._names import COMPONENT_FILES, FIELDS, SECOND_FILES, in_python, in_words
from ratecast._outputs import Outputs
from service.cli.flags import BacktestFlags, ExcessFlags, ForecastFlags
from service.cli.hints import as_flags, in_flags
from service.cli.project import ProjectFlags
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
        ({"model": {"family": "flat_baseline"}}, "--model flat_baseline"),
        ({"last_period": None}, "--set last_period=null"),
        ({"frequency": "mmwr_week"}, "--set frequency=mmwr_week"),
        ({"encoding": "1252"}, """--set 'encoding="1252"'"""),
    ],
)
def test_a_suggestion_as_flags_reads_back_the_same(suggested, starts):
    line, given = as_flags(suggested), {}
    words = shlex.split(line)
    for flag, text in zip(words[::2], words[1::2], strict=True):
        given.setdefault("break_" if flag == "--break" else flag[2:], []).append(text)
    given |= {"model": given["model"][0]} if "model" in given else {}
    assert line.startswith(starts)
    assert given_request(keywords_of(ForecastFlags(file=FILE, **given))) == suggested


@pytest.mark.parametrize(
    ("name", "value", "flag", "keyword"),
    [
        ("shocks", None, "--shock", "`shock`"),
        ("breaks", None, "--break", "`break_`"),
        ("hierarchy.dimensions", None, "--by", "`by`"),
        ("file", None, "FILE", "`data`"),
        ("min_events", None, "--min-events", "`min_events`"),
        ("suppressed_max", None, "--suppressed-max", "`suppressed_max`"),
        ("event_size", None, "--set event_size=VALUE", "`event_size`"),
        ("hierarchy.merge", None, "--set hierarchy.merge=VALUE", "`hierarchy={'merge': ...}`"),
        ("measure", '"count"', "--measure count", "`measure='count'`"),
        ("model.family", '"arima"', "--model arima", "`model='arima'`"),
        ("exposure", '"actual"', "--actual-exposure", "`actual_exposure=True`"),
        ("hierarchy.age", "false", "--age false", "`age=False`"),
        ("last_period", "null", "--set last_period=null", "`last_period=None`"),
        ("intervals.paths", "50", "--set intervals.paths=50", "`intervals={'paths': 50}`"),
        ("shocks.0.last", None, "`shocks.0.last` (from --shock)", "`shocks.0.last` (from `shock`)"),
        # These are no settings, though two are spelt like flags.
        *((it, None, f"`{it}`", f"`{it}`") for it in ("key", "age", "ols", "fixed.0", "write.csv")),
    ],
)
def test_each_way_in_has_its_own_name_for_a_setting(name, value, flag, keyword):
    label, setting = Part("'`shocks`' is odd."), Part(f"`{name}`", name, value)
    said = Message("any", (label,), (Part("Use "), setting, Part("."))).as_json()
    assert in_words(said, in_flags) == f"'`shocks`' is odd. Use {flag}."
    assert in_words(said, in_python) == f"'`shocks`' is odd. Use {keyword}."


def test_advice_never_says_to_set_the_flag_set():
    said = worded("periods_left_out.by_field", field="last_period", span="2020", rows=1).as_json()
    assert in_words(said, in_flags).endswith("To use them, add --set last_period=null.")
    assert in_words(said, in_python).endswith("To use them, set `last_period=None`.")
    said = worded("setting_unused.of_arima", model="exposure_model", field="max_p", family="ets")
    assert " Add --set exposure_model.family=arima to use it." in in_words(said.as_json(), in_flags)


def test_the_parameter_key_is_where():
    said = Message("any", (Part("`key`", "key"),)).as_json() | {"pointer": "key"}
    assert (in_words(said, in_flags), in_words(said, in_python)) == ("--where", "`where`")


def test_a_message_without_parts_is_shown_as_it_is():
    assert in_words({"detail": "Set `shocks`."}, in_flags) == "Set `shocks`."


def test_each_flag_is_a_keyword_of_the_client():
    kinds = ForecastFlags, BacktestFlags, ExcessFlags, ProjectFlags
    flags = {it.name for kind in kinds for it in fields(kind)}
    others = {"file", "request", "set", "dry_run", "fail_on_alert", "server", "key"}
    files = *SECOND_FILES, *COMPONENT_FILES
    assert flags == {*FIELDS, *files, *(it.name for it in fields(Outputs)), *others}


def test_a_zero_is_given_and_an_absent_flag_is_not():
    assert keywords_of(BacktestFlags(file=FILE, seed=0, by=[])) == {"seed": 0}
