import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from core.errors import RatecastError
from schemas.jobs import Status
from worker.store import blobs
from worker.store.jobs import NewJob


def code_of(call, *arguments):
    with pytest.raises(RatecastError) as raised:
        call(*arguments)
    return raised.value.code


def keyed(fingerprint):
    return NewJob("forecast", None, b"input", fingerprint)


@pytest.mark.parametrize("size", [0, 1, blobs.CHUNK_BYTES, 2 * blobs.CHUNK_BYTES + 1])
def test_an_input_of_any_size_comes_back_whole(bench, size):
    content = random.Random(size).randbytes(size)
    job = bench.store.submit("", NewJob("backtest", "é\n", content))
    assert (job.status, job.kind, job.label) == (Status.QUEUED, "backtest", "é\n")
    assert bench.store.read(job, blobs.INPUT) == content


def test_an_owner_cannot_touch_another_owners_job(bench):
    job = bench.submit("north")
    store = bench.store
    for call in (store.get, store.cancel, store.delete, store.succeeded):
        assert code_of(call, "south", job.id) == "job_not_found"
    assert store.page("south", None, None, 10, None).jobs == []
    assert store.get("north", job.id) == job


@pytest.mark.parametrize("job_id", ["", "\x00", "é" * 32, "0" * 32, "0" * 32 + "\n"])
def test_any_text_is_an_unknown_id(bench, job_id):
    assert code_of(bench.store.get, "", job_id) == "job_not_found"


def test_pages_hold_each_job_once_though_times_tie_and_jobs_go(bench):
    job_ids = {bench.submit().id for _ in range(7)}
    bench.execute("UPDATE jobs SET created_at = 1700000000.1")
    seen, cursor = [], None
    for _ in range(3):
        page = bench.store.page("", None, None, 3, cursor)
        seen += [job.id for job in page.jobs]
        bench.store.delete("", seen[-1])
        cursor = page.next
    assert cursor is None
    assert sorted(seen) == sorted(job_ids)


def test_one_idempotency_key_makes_one_job_however_many_race(bench):
    with ThreadPoolExecutor(6) as threads:
        jobs = list(threads.map(lambda _: bench.store.submit("", keyed("a"), "key"), range(12)))
    assert bench.execute("SELECT id FROM jobs") == list({job.id for job in jobs})
    assert code_of(bench.store.submit, "", keyed("b"), "key") == "idempotency_key_reused"
    assert bench.store.submit("north", keyed("b"), "key").id != jobs[0].id


def test_an_idempotency_key_is_free_once_its_job_has_expired(bench):
    first = bench.store.submit("", keyed("a"), "key")
    bench.store.cancel("", first.id)
    bench.execute("UPDATE jobs SET expires_at = 1")
    assert code_of(bench.store.get, "", first.id) == "job_not_found"
    assert bench.store.admit("", "key") is None
    assert bench.store.submit("", keyed("b"), "key").id != first.id


def test_racing_submissions_do_not_pass_the_limit_of_open_jobs(bench):
    store = bench.store_with(max_open_jobs=3)

    def submit(key):
        try:
            return store.submit("", keyed("a"), key)
        except RatecastError as error:
            return error.code

    with ThreadPoolExecutor(6) as threads:
        answers = list(threads.map(submit, map(str, range(12))))
    assert answers.count("too_many_jobs") == 9
    assert len(bench.execute("SELECT id FROM jobs")) == 3
    assert code_of(store.admit, "", None) == "too_many_jobs"
    assert store.admit("north", None) is None

    key, job = next((str(n), job) for n, job in enumerate(answers) if job != "too_many_jobs")
    assert store.admit("", key).job == job
    store.cancel("", job.id)
    assert store.admit("", None) is None


def test_a_job_expires_by_the_retention_it_was_submitted_under(bench):
    job = bench.store_with(retention_days=2).submit("", keyed(None))
    assert job.expires_at is None
    ended = bench.store.cancel("", job.id)
    assert (ended.expires_at - ended.finished_at).total_seconds() == pytest.approx(2 * 86_400)


def test_deleting_leaves_nothing(bench):
    job = bench.planned((2, 1))
    bench.queue.commit(bench.queue.claim("a"), {"part": b"1"}, 0)
    bench.store.delete("", job.id)
    for table in ("jobs", "shards", "blobs"):
        assert bench.execute(f"SELECT count(*) FROM {table}") == [0]
    assert code_of(bench.store.read, job, blobs.PATHS) == "job_not_found"


def test_a_search_finds_a_part_of_a_label_in_any_case_and_has_no_wildcards(bench, monkeypatch):
    monkeypatch.setattr("worker.store.jobs._SEARCHED_ROWS", 2)
    labels = ["Zürich 5%", "zürich_b", "ZÜRICH 50", "Bern", None, "Straße\\"]
    for label in labels:
        bench.submit(label=label)
    bench.submit("south", "Zürich")

    def found(text):
        pages = [bench.store.page("", None, None, 2, None, text)]
        while pages[-1].next:
            pages.append(bench.store.page("", None, None, 2, pages[-1].next, text))
        return sorted(job.label for page in pages for job in page.jobs)

    assert found("ÜRI") == sorted(labels[:3])
    assert [found(text) for text in ("5%", "_", "SSE\\", "x")] == [
        ["Zürich 5%"],
        ["zürich_b"],
        ["Straße\\"],
        [],
    ]


def test_a_kept_job_has_no_expiry(bench):
    kept = bench.store.submit("", NewJob("forecast", None, b"", keep=True))
    assert bench.store.cancel("", kept.id).expires_at is None
    assert bench.store.cancel("", bench.submit().id).expires_at is not None
