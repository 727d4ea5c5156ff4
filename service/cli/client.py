"""The API, as the command line calls it."""

import json
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import httpx2

from core.errors import Fault, InputError, RatecastError
from service.cli.local import local_service
from service.exports import FORMATS

Json = dict[str, Any]

# Checking a large file, or writing one, is done before the answer begins.
_TIMEOUT = httpx2.Timeout(900, connect=10)
# A service that restarts keeps its jobs, so polling outlasts that.
_PATIENCE_SECONDS = 60
_PASSING = ("unreachable", "database_unavailable", "shutting_down")


class Client:
    def __init__(self, http: httpx2.Client) -> None:
        self._http = http

    def post(self, route: str, request: Json, files: Mapping[str, Path]) -> Json:
        with ExitStack() as stack:
            parts = {part: stack.enter_context(path.open("rb")) for part, path in files.items()}
            return self._json("POST", route, data={"request": json.dumps(request)}, files=parts)

    def status(self, job: Json) -> Json:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            try:
                return self._json("GET", job["links"]["self"])
            except RatecastError as error:
                if error.code not in _PASSING or time.monotonic() > deadline:
                    raise
            time.sleep(1)

    def cancel(self, job: Json) -> None:
        self._json("POST", f"{job['links']['self']}/cancel", timeout=5)

    def result(self, job: Json) -> Json:
        return self._json("GET", job["links"]["result"])

    def has_workers(self) -> bool:
        try:
            self._json("GET", "/readyz")
        except RatecastError as error:
            return error.code != "no_workers"
        return True

    def download(self, job: Json, path: Path, table: str | None = None) -> None:
        """In the format of its suffix. An older file stays until the new one is whole."""
        suffix = path.suffix[1:].lower()
        link = job["links"]["report"] if suffix == "html" else job["links"]["result"]
        draft = path.with_name(f"{path.name}.part")
        query = {} if suffix == "html" else {"format": suffix}
        if table and suffix in FORMATS:
            query["table"] = table
        try:
            with self._answer("GET", link, params=query) as response, draft.open("wb") as file:
                file.writelines(response.iter_bytes())
            draft.replace(path)
        except OSError as error:
            raise RatecastError("bad_flag", f"{error.strerror}.") from None
        finally:
            draft.unlink(missing_ok=True)

    def _json(self, method: str, route: str, **options: Any) -> Json:
        with self._answer(method, route, **options) as response:
            if response.headers.get("content-type") != "application/json":
                raise self._stranger(response)
            answer: Json = json.loads(response.read())
            return answer

    @contextmanager
    def _answer(self, method: str, route: str, **options: Any) -> Iterator[httpx2.Response]:
        try:
            with self._http.stream(method, route, **options) as response:
                if response.headers.get("content-type") == "application/problem+json":
                    raise refusal(json.loads(response.read()))
                if not response.is_success:
                    raise self._stranger(response)
                yield response
        except httpx2.RequestError as error:
            detail = (
                f"No answer from {self._http.base_url} ({error}). Is the service running there?"
            )
            raise RatecastError("unreachable", detail) from None

    def _stranger(self, response: httpx2.Response) -> RatecastError:
        return RatecastError(
            "unreachable",
            f"{self._http.base_url} answered with status {response.status_code}, and not as "
            "ratecast does. Check --server.",
        )


def refusal(problem: Json) -> RatecastError:
    if problem["code"] == "unauthorized":
        detail = "The service needs a valid API key. Give it in RATECAST_KEY, or with --key."
        return RatecastError("unauthorized", detail)
    faults = [Fault(fault["pointer"], fault["detail"]) for fault in problem["errors"]]
    return InputError(problem["code"], problem["detail"], faults)


@contextmanager
def connected(server: str | None, key: str | None) -> Iterator[Client]:
    """A client of `server`, or else of a service that lasts as long as the block."""
    if key and not (key.isascii() and key.isprintable() and " " not in key):
        raise RatecastError("bad_flag", "An API key is ASCII, without spaces. Check --key.")
    with ExitStack() as stack:
        http = httpx2.Client(
            base_url=_address(server) if server else stack.enter_context(local_service()),
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=_TIMEOUT,
            # A proxy cannot reach our own loopback.
            trust_env=bool(server),
        )
        yield Client(stack.enter_context(http))


def _address(server: str) -> httpx2.URL:
    try:
        url = httpx2.URL(server)
    except httpx2.InvalidURL:
        url = httpx2.URL()
    if url.scheme not in ("http", "https") or not url.host:
        detail = f"--server {server!r} must be an address such as http://localhost:8000."
        raise RatecastError("bad_flag", detail)
    return url
