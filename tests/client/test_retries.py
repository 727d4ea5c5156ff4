"""A real service, behind a proxy that loses answers and adds a charset."""

import threading
import uuid
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import ratecast
from ratecast import _connection
from service.example import EXAMPLE_FILE


@contextmanager
def proxy(service, faults):
    """`faults` has, for the last part of a path, what befalls its next answers."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            path = self.path.removeprefix("/behind")
            answer = service.client.request(
                self.command, path, content=body, headers=dict(self.headers)
            )
            fault = next(faults.get(path.rpartition("/")[2], iter(())), None)
            if isinstance(fault, int):
                self.send_error(fault)
            elif fault != "lost":
                self.send_response(answer.status_code)
                self.send_header("Content-Type", f"{answer.headers['content-type']}; charset=utf-8")
                self.send_header("Content-Length", len(answer.content))
                self.end_headers()
                self.wfile.write(answer.content[: 100 if fault == "cut" else None])

        def do_POST(self):
            self.do_GET()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield ratecast.Client(f"http://127.0.0.1:{server.server_port}/behind")
        server.shutdown()


def test_lost_answers_make_one_job_and_a_whole_file(service, tmp_path):
    label = uuid.uuid4().hex
    faults = {"forecasts": iter(["lost", 502]), "result?format=csv": iter(["cut"])}
    with proxy(service, faults) as client:
        result = client.forecast(EXAMPLE_FILE, model="drift", horizon=1, label=label)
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
        proxy(service, {"nothing": answers}) as client,
        pytest.raises(ratecast.RatecastError, match=f"status {status}"),
    ):
        client.job("nothing")
    assert 1 <= 10 - len(list(answers)) <= attempts
