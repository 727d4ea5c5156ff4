import csv
import io
import json

import httpx2
import pytest

from service.example import example_request
from tests.servers import Service

REQUEST = example_request("forecast")
KEYS = {f"user{n}": f"secret-{n}-key" for n in range(200)}
MAX_BODY_BYTES = 2_000_000


def form(request=REQUEST):
    """The same request as `data` and `files` of a multipart form."""
    table = io.StringIO()
    writer = csv.DictWriter(table, list(request["series"][0]))
    writer.writeheader()
    writer.writerows(request["series"])
    settings = {name: value for name, value in request.items() if name != "series"}
    return {
        "data": {"request": json.dumps(settings)},
        "files": {"file": ("deaths.csv", table.getvalue().encode())},
    }


def problem(response, status, code):
    """The body of an answer, which must be this error."""
    body = response.json()
    assert (response.status_code, body.get("code")) == (status, code), body
    assert response.headers["Content-Type"] == "application/problem+json"
    assert body["status"] == status
    assert body["detail"]
    return body


@pytest.fixture(scope="session")
def idle():
    """A service with keys and tight limits. It has no workers, so its jobs stay queued."""
    with Service(
        workers=0,
        api_keys=",".join(f"{name}:{key}" for name, key in KEYS.items()),
        max_open_jobs=5,
        max_body_bytes=MAX_BODY_BYTES,
        max_unpacked_bytes=3_000_000,
        max_json_depth=8,
        max_rows=1000,
        max_nodes=20,
        max_horizon=50,
        max_table_cells=20_000,
        max_cells=900,
        max_values=200_000,
        max_work_seconds=2,
    ) as running:
        yield running


@pytest.fixture(scope="session")
def unused_keys():
    return iter(KEYS.values())


@pytest.fixture
def new_client(idle, unused_keys):
    """Makes clients of `idle`, each with a key that has no jobs yet."""
    clients = []

    def make():
        headers = {"Authorization": f"Bearer {next(unused_keys)}"}
        options = {"headers": headers, "timeout": 120, "trust_env": False}
        clients.append(httpx2.Client(base_url=idle.url, **options))
        return clients[-1]

    yield make
    for client in clients:
        client.close()


@pytest.fixture
def client(new_client):
    return new_client()
