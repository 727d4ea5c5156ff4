"""Callbacks, against a receiver on loopback that each test starts."""

import base64
import json
import signal
import sqlite3
import time
from contextlib import closing
from email.utils import formatdate

import pytest
from pydantic import ValidationError
from standardwebhooks import Webhook, WebhookVerificationError

from service.callbacks import courier
from service.example import example_request
from tests.certificates import self_signed
from tests.receiver import SECRET, Receiver
from tests.servers import Service, until
from tests.service.http.conftest import problem
from worker.settings import Settings
from worker.store.backends.sqlite import SQLITE_FILE
from worker.store.callbacks import CallbackQueue
from worker.store.jobs import JobStore, NewJob
from worker.store.migrations import open_database

ROUTE, REQUEST = "/v1/reconciliations", example_request("reconciliation")


@pytest.fixture
def receiver():
    with Receiver() as server:
        yield server


@pytest.fixture(scope="module")
def api():
    with Service(callback_hosts="127.0.0.1", callback_secret=SECRET) as running:
        yield running


def callback_after(api, job, attempts):
    def tried():
        callback = api.status(job)["callback"]
        return callback["attempts"] >= attempts and callback

    return until(tried, "the callback")


def test_the_job_is_posted_with_a_signature_that_the_reference_library_takes(api, receiver):
    job = api.submit(REQUEST | {"callback_url": receiver.url, "label": "Zürich"}, ROUTE)
    assert (job["callback"]["status"], job["callback"]["next_attempt_at"]) == ("pending", None)
    assert callback_after(api, job, 1)["status"] == "delivered"
    [(path, headers, body)] = receiver.calls
    ended = api.status(job)
    del ended["callback"]
    event = {"type": "job.succeeded", "timestamp": ended["finished_at"]}
    assert (path, Webhook(SECRET).verify(body, headers)) == ("/hook?token=abc", ended | event)
    with pytest.raises(WebhookVerificationError):
        Webhook(SECRET).verify(body.replace(b"succeeded", b"failed"), headers)
    assert "token" not in api.log_file.read_text()


def test_a_redirect_is_a_failure_and_the_same_message_is_sent_again(api, receiver):
    receiver.answers = [307]
    job = api.submit(REQUEST | {"callback_url": receiver.url}, ROUTE)
    assert callback_after(api, job, 2)["status"] == "delivered"
    first, second = ((path, headers["webhook-id"], body) for path, headers, body in receiver.calls)
    assert first == second
    errors = [it["error"] for it in api.logs("callback tried") if it["job_id"] == job["id"]]
    assert errors == ["The receiver answered 307. Redirects are not followed.", None]


def test_a_receiver_that_is_gone_is_not_tried_again(api, receiver):
    receiver.answers = [410]
    job = api.submit(REQUEST | {"callback_url": receiver.url}, ROUTE)
    assert callback_after(api, job, 1) == {
        "url": receiver.url,
        "status": "failed",
        "attempts": 1,
        "last_error": "The receiver answered 410.",
        "next_attempt_at": None,
    }
    assert api.status(job)["status"] == "succeeded"


def test_one_that_hangs_holds_up_nothing_and_survives_a_crash(api, receiver):
    receiver.answers = [None]
    hanging = api.submit(REQUEST | {"callback_url": receiver.url}, ROUTE)
    until(lambda: receiver.calls, "the first attempt")
    other = api.submit(REQUEST | {"callback_url": receiver.url}, ROUTE)
    assert callback_after(api, other, 1)["status"] == "delivered"
    now = api.status(hanging)
    assert (now["status"], now["callback"]["status"]) == ("succeeded", "pending")
    with api.stopped(signal.SIGKILL):
        api.settings["workers"] = 0
        # As if its claim had run out.
        with closing(sqlite3.connect(api.settings["data_dir"] / SQLITE_FILE)) as database, database:
            database.execute(
                "UPDATE jobs SET callback_next_attempt_at = callback_next_attempt_at - 60"
            )
    assert callback_after(api, hanging, 1)["status"] == "delivered"
    assert [json.loads(body)["id"] for *_, body in receiver.calls] == [
        job["id"] for job in (hanging, other, hanging)
    ]


@pytest.mark.parametrize("route", ["/v1/forecasts", "/v1/validations"])
def test_no_host_is_allowed_by_default(client, receiver, route):
    answer = client.post(route, json=example_request("forecast") | {"callback_url": receiver.url})
    assert "RATECAST_CALLBACK_HOSTS" in problem(answer, 422, "callback_not_allowed")["detail"]


@pytest.mark.parametrize(
    ("start", "code"),
    [
        ("http://localhost", "callback_not_allowed"),
        ("http://user:word@127.0.0.1", "invalid_request"),
        ("ftp://127.0.0.1", "invalid_request"),
        ("127.0.0.1", "invalid_request"),
        ("http://127.0.0.1\n", "invalid_request"),
    ],
)
def test_other_urls_are_refused(api, receiver, start, code):
    url = f"{start}:{receiver.server_port}/hook"
    answer = api.client.post(ROUTE, json=REQUEST | {"callback_url": url})
    assert problem(answer, 422, code)["errors"][0]["pointer"] == "/callback_url"


def attempted(receiver, folder, hosts="127.0.0.1", secret=SECRET):
    """The state of a job's callback after one attempt, made in this process."""
    settings = Settings(data_dir=folder, callback_hosts=hosts, callback_secret=secret)
    with closing(open_database(settings)) as database:
        store = JobStore(database, settings, "any")
        job = store.submit("", NewJob("forecast", None, b"", callback_url=receiver.url))
        store.cancel("", job.id)
        courier.Courier(database, settings).deliver(CallbackQueue(database).claim())
        return store.get("", job.id).callback


@pytest.mark.parametrize(
    ("asked", "pause"), [("600", 600), ("date", 600), ("9" * 400, 36_000), ("0", 2), ("soon", 2)]
)
def test_a_busy_receiver_is_left_alone_for_as_long_as_it_asks(receiver, tmp_path, asked, pause):
    started, receiver.answers = time.time(), [429]
    date = formatdate(started + pause + 1, usegmt=True)
    receiver.headers = {"Retry-After": date if asked == "date" else asked}
    wait = attempted(receiver, tmp_path).next_attempt_at.timestamp() - started
    assert pause - 0.01 <= wait < 1.2 * pause + 60


def test_while_a_secret_is_changed_a_receiver_may_have_either(receiver, tmp_path):
    new = "whsec_" + base64.b64encode(bytes(range(32, 64))).decode()
    attempted(receiver, tmp_path, secret=f"{new}, {SECRET}")
    [(_, headers, body)] = receiver.calls
    assert [Webhook(it).verify(body, headers)["type"] for it in (new, SECRET)] == [
        "job.cancelled"
    ] * 2


@pytest.mark.parametrize(
    ("trusted", "host", "delivered"),
    [("own", "IP:127.0.0.1", True), ("other", "IP:127.0.0.1", False), ("own", "DNS:a.test", False)],
    ids=["trusted", "not trusted", "for another host"],
)
def test_over_https_the_certificate_is_checked(tmp_path, monkeypatch, trusted, host, delivered):
    own, _ = (self_signed(tmp_path, name, host) for name in ("own", "other"))
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / trusted))
    monkeypatch.setattr(courier, "_authorities", courier._authorities.__wrapped__)
    with Receiver(own) as receiver:
        callback = attempted(receiver, tmp_path)
    told = [Webhook(SECRET).verify(body, headers)["type"] for _, headers, body in receiver.calls]
    assert (callback.status, callback.last_error, told) == (
        ("delivered", None, ["job.cancelled"])
        if delivered
        else ("pending", "The receiver's certificate is not trusted.", [])
    )


@pytest.mark.parametrize(
    ("port", "error", "calls"),
    [(0, "did not answer within", 1), (1, "no longer in RATECAST_CALLBACK_HOSTS", 0)],
)
def test_a_failed_attempt_says_why(receiver, tmp_path, monkeypatch, port, error, calls):
    monkeypatch.setattr(courier, "ATTEMPT_SECONDS", 1)
    receiver.answers = [None]
    callback = attempted(receiver, tmp_path, f"127.0.0.1:{receiver.server_port + port}")
    assert (callback.status, callback.attempts, len(receiver.calls)) == ("pending", 1, calls)
    assert error in callback.last_error


@pytest.mark.parametrize(
    "settings",
    [
        {"callback_hosts": "127.0.0.1"},
        {"callback_secret": "whsec_c2hvcnQ="},
        {"callback_secret": f"{SECRET},whsec_c2hvcnQ="},
        {"callback_secret": "not base64, though it is certainly long enough"},
        {"callback_hosts": "http://127.0.0.1", "callback_secret": SECRET},
    ],
)
def test_unusable_settings_are_refused(settings):
    with pytest.raises(ValidationError, match="callback_"):
        Settings(**settings)
