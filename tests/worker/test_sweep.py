from contextlib import closing

from tests.servers import until
from tests.worker.conftest import VERSION
from worker.processes.broker import CeleryWakeups
from worker.processes.wakeups import LocalWakeups
from worker.store import blobs, presence
from worker.store.sweep import Sweeper
from worker.store.transitions import PLANNING


def sweep(bench, version=VERSION):
    """Sweep once, and say whether a worker was woken."""
    with closing(LocalWakeups()) as wakeups:
        Sweeper(bench.database, bench.settings, version, wakeups).sweep()
        return not wakeups.is_empty()


def announce(bench, version):
    with bench.database.write() as connection:
        presence.announce(connection, f"worker of {version}", version, 600)


def test_workers_are_woken_only_while_a_shard_waits(bench):
    assert not sweep(bench)
    bench.submit()
    assert sweep(bench)
    bench.queue.claim("a")
    assert not sweep(bench)
    bench.execute("UPDATE shards SET leased_until = 1")
    assert sweep(bench)
    assert bench.queue.claim("b").attempt == 2


def test_only_expired_jobs_are_erased(bench):
    waiting, kept, expired = (bench.submit() for _ in range(3))
    for job in (kept, expired):
        bench.store.cancel("", job.id)
    bench.execute(f"UPDATE jobs SET expires_at = 1 WHERE id = '{expired.id}'")
    sweep(bench)
    for query in ("SELECT id FROM jobs", "SELECT job_id FROM blobs"):
        assert set(bench.execute(query)) == {waiting.id, kept.id}


def test_after_an_upgrade_a_job_is_planned_again_from_its_input(bench):
    job = bench.planned((2, 1))
    bench.queue.commit(bench.queue.claim("old"), {"part": b"1"}, 0)
    old = bench.queue.claim("old")
    upgraded = bench.queue_with(version="2.0")

    sweep(bench, "2.0")
    assert upgraded.claim("new") is None, "the new version has no worker yet"
    announce(bench, VERSION)
    announce(bench, "2.0")
    sweep(bench, "2.0")
    assert upgraded.claim("new") is None, "the old version still has a worker"

    bench.execute(f"UPDATE workers SET alive_until = 1 WHERE version = '{VERSION}'")
    assert sweep(bench, "2.0")
    sweep(bench, VERSION)
    bench.queue.commit(old, {blobs.RESULT: b"old"}, 0)
    assert upgraded.claim("new").stage == PLANNING
    assert bench.blob_names() == {blobs.INPUT}
    assert bench.now(job).progress == 0


def test_each_version_has_its_own_queue_on_the_broker(redis):
    with (
        closing(CeleryWakeups(redis.url, "1")) as old,
        closing(CeleryWakeups(redis.url, "2")) as new,
    ):
        old.send()
        until(lambda: not old.is_empty(), "the message")
        assert new.is_empty()


def test_local_wakeups_never_block_the_sender():
    with closing(LocalWakeups()) as wakeups:
        for _ in range(2000):
            wakeups.send(1000)
        assert not wakeups.is_empty()
