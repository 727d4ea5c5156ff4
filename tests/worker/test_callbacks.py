"""When a callback is due, on each database."""

from worker.store.callbacks import MAX_ATTEMPTS, PAUSES, CallbackQueue
from worker.store.jobs import NewJob

A_DAY_ON = "UPDATE jobs SET callback_next_attempt_at = callback_next_attempt_at - 86400"


def submit(bench):
    return bench.store.submit("", NewJob("forecast", None, b"", callback_url="http://127.0.0.1/"))


def test_it_is_due_once_its_job_ends_and_one_process_has_it_at_a_time(bench):
    queue, job = CallbackQueue(bench.database), submit(bench)
    bench.store.cancel("", bench.submit().id)
    assert queue.claim() is None
    bench.store.cancel("", job.id)
    lost = queue.claim()
    assert (lost.job.id, lost.job.status, queue.claim()) == (job.id, "cancelled", None)
    bench.execute(A_DAY_ON)
    queue.record(queue.claim(), None)
    queue.record(lost, "Too late.")
    bench.execute(A_DAY_ON)
    callback = bench.now(job).callback
    assert (callback.status, callback.attempts, queue.claim()) == ("delivered", 1, None)


def test_it_is_given_up_after_growing_pauses(bench):
    queue, job, waits = CallbackQueue(bench.database), submit(bench), []
    ended = bench.store.cancel("", job.id).finished_at
    for _ in range(MAX_ATTEMPTS):
        queue.record(queue.claim(), "No.")
        callback = bench.now(job).callback
        waits += [callback.next_attempt_at - ended] if callback.status == "pending" else []
        bench.execute(A_DAY_ON)
    assert (callback.status, callback.last_error, queue.claim()) == ("failed", "No.", None)
    for wait, pause in zip(waits, PAUSES, strict=True):
        assert pause <= wait.total_seconds() < 1.2 * pause + 60


def test_callbacks_that_fail_together_return_apart(bench):
    queue, jobs = CallbackQueue(bench.database), [submit(bench) for _ in range(8)]
    for job in jobs:
        bench.store.cancel("", job.id)
        queue.record(queue.claim(), "Busy.", asked=36_000)
    times = [bench.now(job).callback.next_attempt_at for job in jobs]
    assert (max(times) - min(times)).total_seconds() > 300
