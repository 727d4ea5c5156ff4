"""Small requests that could cost much. Calls are counted, since times differ from run to run."""

import sys
from dataclasses import replace

import orjson
import pytest

from core.errors import InputError
from core.pipeline.work import Task
from core.study import past
from schemas.limits import Limits
from service.intake.preparation import prepare, validate
from tests import costly
from worker import stages
from worker.stages.sharding import ShardedStage


def prepared(request, kind="forecast"):
    return prepare(kind, orjson.dumps(request), {}, Limits())


def calls_of(function):
    count, earlier = 0, sys.getprofile()

    def counted(_frame, event, _argument):
        nonlocal count
        count += event == "call"

    sys.setprofile(counted)
    try:
        function()
    finally:
        sys.setprofile(earlier)
    return count


def test_a_shock_of_a_year_is_found_without_walking_the_days():
    days = 1500

    def calls(shocks):
        request = costly.one_series("day", 730_120, days, shocks=[{"first": "2001"}] * shocks)
        return calls_of(lambda: prepared(request))

    calls(1)
    assert (calls(21) - calls(1)) / 20 < days


def test_the_plan_of_windows_grows_no_faster_than_the_horizon():
    jobs = [prepared(costly.windows_far_ahead() | {"horizon": it}) for it in (100, 400)]
    near, far = (calls_of(lambda job=job: stages.plan(job)) for job in jobs)
    assert far < 4 * near


def test_a_repeated_control_total_costs_what_one_does():
    request = costly.repeated_control_total()
    once = request | {"control_totals": request["control_totals"][:1]}
    assert estimate(request) < 1.5 * estimate(once)


@pytest.mark.parametrize("plain", [0, 40])
def test_a_tiny_keyed_file_cannot_stand_for_a_vast_table(plain):
    with pytest.raises(InputError, match="RATECAST_MAX_READER_BYTES"):
        validate(None, {"file": costly.keyed_pc_axis(14, plain)}, Limits())
    assert validate(None, {"file": costly.keyed_pc_axis(3, plain)}, Limits()).columns


def test_shares_of_years_are_counted_by_their_periods(monkeypatch):
    monkeypatch.setattr(past, "_MOST_SHARES", 1000)
    shares = [{"values": {"2001": 0.9}}] * 3
    with pytest.raises(InputError, match="over 1,000 shares"):
        prepared(costly.one_series("day", 730_120, 731, completeness=shares))


def estimate(request, kind="forecast"):
    return sum(stage.seconds for stage in stages.plan(prepared(request, kind)))


def test_the_estimate_counts_breaks():
    request = costly.many_breaks()
    assert estimate(request) > 5 * estimate(request | {"breaks": []})


def test_the_estimate_counts_the_width_of_windows():
    def over(periods):
        return costly.windows_far_ahead() | {"indicators": [{"kind": "rate", "over": periods}]}

    assert estimate(over(500)) > 2 * estimate(over(2))


def test_a_task_is_not_cut_into_pieces_that_mostly_repeat_its_setup():
    task = Task("fit", 0, range(1000), seconds=100)
    assert ShardedStage("fit", [task]).stage.shards == 50
    stage = ShardedStage("fit", [replace(task, seconds=120, setup=20)]).stage
    assert (stage.shards, stage.seconds) == (5, 200)
