from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from core.errors import RatecastError
from core.messages import worded
from schemas.jobs import Status
from schemas.problems import Problem
from worker.store import blobs, presence

SILENT = worded("phrase.worker_silent")


def test_stages_run_in_order_and_progress_follows_their_estimates(bench):
    job = bench.planned((2, 6), (1, 3), (1, 1))
    first, second = bench.queue.claim("a"), bench.queue.claim("b")
    assert bench.queue.claim("c") is None
    progress = []
    for claim in (second, first):
        bench.queue.commit(claim, {f"part {claim.number}": b"1"}, 0)
        progress.append(bench.now(job).progress)
    for values in ({}, {blobs.RESULT: b"result"}):
        bench.queue.commit(bench.queue.claim("a"), values, 0)
        progress.append(bench.now(job).progress)
    assert progress == [0.3, 0.6, 0.9, 1]
    assert bench.store.read(bench.store.succeeded("", job.id), blobs.RESULT) == b"result"
    assert bench.blob_names() == {blobs.INPUT, blobs.RESULT}


def test_a_new_stage_wakes_as_many_workers_as_can_help(bench):
    with bench.database.write() as connection:
        for worker in "abc":
            presence.announce(connection, worker, "1.0", 600)
    bench.planned((1, 1), (10, 1))
    assert bench.queue.commit(bench.queue.claim("a"), {}, 0) == 3


def test_racing_workers_run_each_shard_once_and_end_each_job_once(bench):
    jobs = [bench.planned((4, 1), (4, 1), (4, 1)) for _ in range(4)]

    def work(worker):
        ran = []
        while claim := bench.queue.claim(worker):
            bench.queue.commit(claim, {}, 0)
            ran.append((claim.job_id, claim.stage, claim.number))
        return ran

    with ThreadPoolExecutor(6) as threads:
        ran = Counter(shard for shards in threads.map(work, "abcdef") for shard in shards)
    assert len(ran) == ran.total() == 48
    assert {bench.now(job).status for job in jobs} == {Status.SUCCEEDED}
    assert sum(bench.execute("SELECT times FROM tallies")) == 4


@pytest.mark.parametrize("successor", ["another", "slow"])
def test_an_attempt_that_lost_its_lease_changes_nothing(bench, successor):
    job = bench.planned((1, 1))
    late = bench.queue.claim("slow")
    bench.execute("UPDATE shards SET leased_until = 1")
    bench.queue.release_expired()
    current = bench.queue.claim(successor)

    assert not bench.queue.renew(late)
    assert not bench.queue.give_up(late, SILENT)
    bench.queue.fail(late, Problem.of(RatecastError(SILENT), 422))
    bench.queue.commit(late, {blobs.RESULT: b"late"}, 0)
    assert bench.now(job).status is Status.RUNNING

    bench.queue.commit(current, {blobs.RESULT: b"current"}, 0)
    bench.queue.commit(current, {blobs.RESULT: b"again"}, 0)
    assert bench.store.read(job, blobs.RESULT) == b"current"


def test_a_renewed_lease_is_not_taken_away(bench):
    bench.planned((1, 1))
    claim = bench.queue.claim("a")
    bench.execute("UPDATE shards SET leased_until = 1")
    assert bench.queue.renew(claim)
    assert not bench.queue.give_up(claim, SILENT, only_if_expired=True)
    assert bench.queue.claim("b") is None


def test_a_cancelled_job_takes_no_commit_and_keeps_only_its_input(bench):
    job = bench.planned((3, 1))
    bench.queue.commit(bench.queue.claim("a"), {"part": b"1"}, 0)
    claim = bench.queue.claim("a")
    cancelled = bench.store.cancel("", job.id)
    assert not bench.queue.renew(claim)
    bench.queue.commit(claim, {blobs.RESULT: b"late"}, 0)
    assert bench.queue.claim("a") is None
    assert bench.store.cancel("", job.id) == cancelled
    assert bench.blob_names() == {blobs.INPUT}


def test_a_job_fails_when_one_shard_is_out_of_attempts(bench):
    job = bench.planned((50, 1))
    queue = bench.queue_with(max_attempts=3)
    attempts = []
    while claim := queue.claim("a"):
        attempts.append((claim.number, claim.attempt))
        queue.release("a", "was killed by SIGKILL")
    assert attempts == [(0, 1), (0, 2), (0, 3)]
    error = bench.now(job).error
    assert error.code == "attempts_exhausted"
    assert "The last time, its process was killed by SIGKILL." in error.detail


def test_run_time_is_summed_over_shards(bench):
    job = bench.planned((5, 1))
    queue = bench.queue_with(max_run_seconds=10)
    queue.commit(queue.claim("a"), {}, 6)
    claim = queue.claim("a")
    assert claim.seconds_left == 4
    queue.commit(claim, {}, 6)
    assert bench.now(job).error.code == "time_limit_exceeded"


def test_a_small_job_runs_through_while_a_large_one_waits(bench):
    large = bench.planned((100, 3000))
    bench.queue.commit(bench.queue.claim("a"), {}, 30)
    small = bench.planned((3, 1), (3, 1))
    served = []
    for _ in range(7):
        claim = bench.queue.claim("a")
        served.append(claim.job_id)
        bench.queue.commit(claim, {}, 0.05)
    assert served == [small.id] * 6 + [large.id]


def test_a_large_job_is_not_starved_by_new_ones(bench):
    large = bench.planned((100, 30_000))
    bench.queue.commit(bench.queue.claim("a"), {}, 10_000)
    bench.execute("UPDATE jobs SET turn_at = turn_at - 61")  # as if a minute had passed
    bench.submit()
    assert bench.queue.claim("a").job_id == large.id


def test_workers_claim_only_their_own_version(bench):
    bench.submit()
    assert bench.queue_with(version="2.0").claim("a") is None
    assert bench.queue.claim("a") is not None


def test_a_shard_erases_earlier_values_only_with_its_commit(bench):
    bench.planned((1, 1), (2, 1))
    bench.queue.commit(bench.queue.claim("a"), {"old": b"1", "kept": b"2"}, 0)
    lost = bench.queue.claim("a")
    bench.queue.give_up(lost, SILENT)
    bench.queue.commit(lost, {"old": None}, 0)
    assert bench.blob_names() == {"input", "old", "kept"}
    bench.queue.commit(bench.queue.claim("b"), {"old": None, "new": b""}, 0)
    assert bench.blob_names() == {"input", "kept", "new"}
