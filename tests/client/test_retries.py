"""A real service, behind a proxy that loses answers and adds a charset."""

import base64
import pickle
import sys
import threading
import time
import uuid
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import ratecast
from ratecast import _connection
from service.example import EXAMPLE_FILE
from tests.servers import Service

QUICK = {"model": "drift", "horizon": 1}


@contextmanager
def proxy(service, faults, login=None):
    """`faults` has, for the last part of a path, what befalls its next answers. It asks for the
    `login`, a user and a password."""
    basic = login and f"Basic {base64.b64encode(login.encode()).decode()}"

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if basic and self.headers["Authorization"] != basic:
                self.refuse(401, {"WWW-Authenticate": 'Basic realm="office"'})
                return
            path = self.path.removeprefix("/behind")
            answer = service.client.request(
                self.command, path, content=body, headers=dict(self.headers)
            )
            fault = next(faults.get(path.rpartition("/")[2], iter(())), None)
            if fault == "slow":
                time.sleep(1.1 * _connection._PATIENCE_SECONDS)
                self.refuse(504, {})
            elif isinstance(fault, int):
                self.refuse(fault, {"Location": f"/moved{path}"})
            elif fault != "lost":
                self.send_response(answer.status_code)
                self.send_header("Content-Type", f"{answer.headers.get('content-type')}; charset=x")
                # Without a length, the answer ends when the connection does.
                if fault == "cut":
                    self.send_header("Content-Length", len(answer.content))
                self.end_headers()
                self.wfile.write(answer.content[: 50 if fault in ("cut", "closed") else None])

        def do_POST(self):
            self.do_GET()

        def do_DELETE(self):
            self.do_GET()

        def refuse(self, status, headers):
            self.send_response(status)
            for header in (headers | {"Content-Type": "text/html"}).items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(b"<h1>No</h1>")

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/behind"
        finally:
            server.shutdown()


def test_lost_answers_make_one_job_and_a_whole_file(service, tmp_path):
    label = uuid.uuid4().hex
    faults = {"forecasts": iter(["lost", 502]), "result?format=csv": iter(["cut"])}
    with proxy(service, faults) as url:
        result = ratecast.Client(url).forecast(EXAMPLE_FILE, model="drift", horizon=1, label=label)
        saved = result.save(tmp_path / "a.csv")
    assert [list(left) for left in faults.values()] == [[], []]
    [job] = service.client.get("/v1/jobs", params={"label": label}).json()["jobs"]
    table = service.client.get(job["links"]["result"], params={"format": "csv"})
    assert saved.read_bytes() == table.content


@pytest.mark.parametrize(("status", "attempts"), [(503, 2), (404, 1)])
def test_it_gives_up_in_time_and_at_once_on_what_will_not_pass(
    service, monkeypatch, status, attempts
):
    monkeypatch.setattr(_connection, "_PATIENCE_SECONDS", 0.7)
    answers = iter([status] * 10)
    with (
        proxy(service, {"nothing": answers}) as url,
        pytest.raises(ratecast.RatecastError, match=f"status {status}"),
    ):
        ratecast.Client(url).job("nothing")
    assert 1 <= 10 - len(list(answers)) <= attempts


@pytest.fixture(scope="module")
def done(service):
    """The id of a small job that has ended."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_proxy", "127.0.0.1")
        return ratecast.forecast(EXAMPLE_FILE, server=service.url, **QUICK).job.id


def refusal_of(call):
    with pytest.raises(ratecast.RatecastError) as caught:
        call()
    return caught.value


def test_a_timeout_at_the_proxy_that_outlasts_the_patience_is_tried_again(
    service, done, monkeypatch
):
    monkeypatch.setattr(_connection, "_PATIENCE_SECONDS", 0.5)
    with proxy(service, {done: iter(["slow"])}) as url:
        assert ratecast.Client(url).job(done).status == "succeeded"


@pytest.mark.parametrize(
    ("status", "words"),
    [
        (429, "limits how often"),
        (413, "too large for a proxy"),
        (308, "/moved. If the service is there, give that as `server`"),
        (403, "how to sign in"),
        (502, "cannot reach the service"),
        (504, "wait longer"),
    ],
)
def test_what_a_proxy_refuses_is_explained(service, monkeypatch, status, words):
    monkeypatch.setattr(_connection, "_PATIENCE_SECONDS", 0)
    with proxy(service, {"nothing": iter([status])}) as url:
        assert words in str(refusal_of(lambda: ratecast.Client(url).job("nothing")))


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx", "parquet", "html"])
def test_a_file_that_ends_too_soon_is_fetched_again(service, done, tmp_path, suffix):
    route = "report" if suffix == "html" else f"result?format={suffix}"
    with proxy(service, {"result": iter(["closed"]), route: iter(["closed"])}) as url:
        saved = ratecast.Client(url).job(done).wait().save(tmp_path / f"a.{suffix}")
    assert saved.stat().st_size > 200


@pytest.mark.parametrize("route", ["nothing", None], ids=["a refusal", "a job"])
def test_an_answer_that_stays_cut_off_is_an_error_of_ours(service, done, monkeypatch, route):
    monkeypatch.setattr(_connection, "_PATIENCE_SECONDS", 0)
    with proxy(service, {route or done: iter(["closed"])}) as url:
        assert "was cut off" in str(refusal_of(lambda: ratecast.Client(url).job(route or done)))


def test_a_job_is_deleted_though_the_answer_was_lost(service):
    faults = {}
    with proxy(service, faults) as url:
        job = ratecast.Client(url).submit("forecast", EXAMPLE_FILE, **QUICK)
        faults[job.id] = iter(["lost"])
        job.delete()
        job.delete()
        assert refusal_of(lambda: ratecast.Client(url).job(job.id)).code == "job_not_found"


def with_password(url):
    return url.replace("//", "//ann:s3%2Fcret@")


@pytest.mark.parametrize("key", [None, "unused"])
def test_a_proxy_gets_its_password_which_is_never_shown_or_stored(service, done, monkeypatch, key):
    with proxy(service, {"nothing": iter([404])}, login="ann:s3/cret") as url:
        client = ratecast.Client(with_password(url), key)
        stored = pickle.dumps(client.job(done))
        assert "cret" not in f"{stored} {refusal_of(lambda: client.job('nothing'))}"
        assert "status 401" in str(refusal_of(pickle.loads(stored).cancel))
        monkeypatch.setenv("RATECAST_SERVER", with_password(url))
        pickle.loads(stored).cancel()


def test_a_password_does_not_replace_the_key():
    with Service(api_keys="north:sesame", workers=0) as keyed:
        client = ratecast.Client(with_password(keyed.url), "sesame")
        assert refusal_of(lambda: client.job("nothing")).code == "job_not_found"
        with proxy(keyed, {}, login="ann:s3/cret") as url:
            client = ratecast.Client(with_password(url), "sesame")
            assert "one header" in str(refusal_of(lambda: client.job("nothing")))
        # So short a key is what is left when a shell or Compose takes a $ for a variable.
        [warning] = keyed.logs("short API key")
        assert warning["name"] == "north"
        assert "sesame" not in keyed.log_file.read_text()


@pytest.mark.parametrize("start", ["ann:s3cret@", "ftp://ann:s3cret@", "http://ann:12/s3cret@"])
def test_a_mistyped_address_is_quoted_without_its_password(start):
    said = str(refusal_of(lambda: ratecast.Client(f"{start}127.0.0.1")))
    assert "@127.0.0.1" in said
    assert "cret" not in said


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("ALL_PROXY", "socks5://ann:s3cret@{host}"),
        ("HTTPS_PROXY", "ftp://ann:s3cret@{host}"),
        ("HTTP_PROXY", "http://ann:s3cret@{host}x"),
        ("SSL_CERT_FILE", "{folder}/none.pem"),
        ("SSL_CERT_FILE", str(EXAMPLE_FILE)),
    ],
)
def test_a_variable_that_cannot_be_used_is_named(service, tmp_path, monkeypatch, variable, value):
    monkeypatch.setitem(sys.modules, "socksio", None)
    monkeypatch.delenv(variable.lower(), raising=False)
    host = service.url.removeprefix("http://")
    monkeypatch.setenv(variable, value.format(host=host, folder=tmp_path))
    said = str(refusal_of(lambda: ratecast.Client(service.url)))
    assert variable in said
    assert "cret" not in said
