"""An archive is an upload like any other: whatever it holds, it is used or clearly refused."""

import numpy as np
import pytest

from core.errors import InputError
from schemas.archives import Archive
from schemas.kinds import KINDS
from schemas.limits import Limits
from schemas.packing import pack, unpack
from tests.revisions.jobs import EVENTS, archive, forecast, prepared, request, with_cell


def refusal(earlier, later, limits=None):
    with pytest.raises(InputError) as raised:
        prepared(earlier, later, limits)
    fault = raised.value.faults[0]
    return raised.value.code, fault.pointer, fault.detail


def edited(job, part, change):
    """With a checksum that fits, as a program other than ratecast might write it."""
    stored = unpack(getattr(job, part))
    return Archive(**vars(job) | {part: pack(stored | change(stored))})


def inside(name, **members):
    return lambda stored: {name: stored[name] | members}


def test_other_files_are_named_for_what_they_are_not(usual):
    for content in (b"", b"RCST", b"year,deaths\n2020,5\n", b'{"kind": "forecast"}'):
        code, pointer, detail = refusal(usual, content)
        assert (code, pointer) == ("bad_archive", "/later_file")
        assert "not an archive" in detail
    newer = pack(unpack(usual.dump()), version=99)
    assert "later release" in refusal(newer, usual)[2]


def test_a_changed_byte_or_a_lost_end_is_damage(usual):
    whole, rng = usual.dump(), np.random.default_rng(0)
    for at in rng.integers(200, len(whole) - 8, 3):
        flipped = whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]
        for content in (flipped, whole[:at]):
            assert refusal(content, usual)[:2] == ("bad_archive", "/earlier_file")


@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("input", lambda it: {"events": -it["events"]}),
        ("input", lambda it: {"events": it["events"][:, 1:]}),
        ("input", lambda it: {"events": it["events"].astype("U8")}),
        ("input", lambda it: {"events": it["events"] + 1}),
        ("input", lambda it: {"exposure": None}),
        ("input", inside("hierarchy", bottom=[["F"]] * 6)),
        ("input", inside("timeline", start=-5)),
        ("input", inside("timeline", frequency="decade")),
        ("input", inside("settings", methods=["ols"])),
        ("input", inside("settings", horizon=5)),
        ("input", inside("settings", indicators=[])),
        ("result", lambda it: {"#0": it["#0"] + 1}),
        ("result", lambda it: {"#1": it["#1"][:, :3]}),
        ("result", lambda it: {"tables": {}}),
        ("result", inside("provenance", version=["1"])),
    ],
)
def test_parts_that_do_not_fit_together_are_damage(usual, part, change):
    assert refusal(edited(usual, part, change), usual)[:2] == ("bad_archive", "/earlier_file")


def test_a_result_of_other_data_is_damage(usual):
    other = forecast(events=with_cell(EVENTS, 0, 2005, 1))
    assert refusal(usual, Archive(usual.job, usual.input, other.result))[0] == "bad_archive"


def test_its_settings_are_checked_as_a_requests_are(usual):
    for settings, code in (
        ({"model": {"family": "os.system"}}, "invalid_request"),
        ({"shocks": [{"first": "1066"}]}, "period_outside_data"),
        ({"horizon": 10**9}, "limit_exceeded"),
    ):
        found = refusal(usual, edited(usual, "input", inside("settings", **settings)))
        assert found[:2] == (code, "/later_file")
        assert found[2].startswith("The later job cannot be used.")


@pytest.mark.parametrize(
    "limit",
    [
        *("max_unpacked_bytes", "max_rows", "max_nodes", "max_levels", "max_cells"),
        *("max_horizon", "max_label_characters", "max_values"),
    ],
)
def test_the_limits_of_an_upload_apply(usual, limit):
    assert f"RATECAST_{limit.upper()}" in refusal(usual, usual, Limits(**{limit: 3}))[2]


def test_the_work_of_all_runs_counts_together(usual):
    one = KINDS["revision"].work(prepared(usual, usual)).seconds
    limits, later = Limits(max_work_seconds=1.5 * one), forecast(last=2018)
    prepared(later, later, limits)
    assert "RATECAST_MAX_WORK_SECONDS" in refusal(usual, later, limits)[2]


def test_only_a_forecast_is_taken(usual):
    backtest = archive(request(first_origin="2016", horizon=1), "backtest")
    code, pointer, detail = refusal(backtest, usual)
    assert (code, pointer) == ("not_comparable", "/earlier_file")
    assert "'backtest'" in detail


def test_an_archive_leaves_out_where_the_job_called_back():
    job = forecast(callback_url="https://example.org/hook?token=secret")
    assert b"secret" in job.dump()
    assert b"secret" not in job.without_callback().dump()
    assert prepared(job.without_callback(), job).compared.run_of["settings"] == "release"
