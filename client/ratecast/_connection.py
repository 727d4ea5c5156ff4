"""Calls to the API, repeated while the fault may pass."""

import json
import os
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar

import httpx2

from ratecast._errors import Json, RatecastError, bad_keyword, own_error, refusal

Read = TypeVar("Read")
Files = Mapping[str, Path | bytes]

ROUTES = {"forecast": "/v1/forecasts", "backtest": "/v1/backtests", "excess": "/v1/excess"}
"""Of the kinds of job that take a table of data."""

# Checking a large file, or writing one, is done before the answer begins.
_TIMEOUT = httpx2.Timeout(900, connect=10)
# A service that restarts keeps its jobs, so the client outlasts that.
_PATIENCE_SECONDS = 60
# An address that has never answered is more likely a slip.
_FIRST_PATIENCE_SECONDS = 2
_PASSING_CODES = ("database_unavailable", "shutting_down", "too_many_jobs")
_PASSING_AT_A_PROXY = (429, 502, 503, 504)


class Connection:
    def __init__(self, server: str, key: str | None = None, *, local: bool = False) -> None:
        if key and not (key.isascii() and key.isprintable() and " " not in key):
            raise bad_keyword("An API key is ASCII, without spaces. Check `key`.")
        self.local = local
        self._reached = False
        self._http = httpx2.Client(
            base_url=_address(server),
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=_TIMEOUT,
            # With no socket kept, there is nothing to close, and none to share after a fork.
            limits=httpx2.Limits(max_keepalive_connections=0),
            # A proxy cannot reach our own loopback.
            trust_env=not local,
            # Ours speaks no TLS, and loading the authorities would slow every command.
            verify=not local,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """So that a job or a result can be cached. Its API key is never written down."""
        return _restored, (str(self._http.base_url), self.local)

    def __deepcopy__(self, _memo: object) -> "Connection":
        return self

    def validate(self, request: Json, files: Files) -> Json:
        return self._post("/v1/validations", request, files, {})

    @property
    def address(self) -> str:
        return str(self._http.base_url)

    def submit(self, route: str, request: Json, files: Files, once: str | None = None) -> Json:
        """Every attempt has the same idempotency key, so a lost answer makes no second job."""
        headers = {"Idempotency-Key": once or uuid.uuid4().hex}
        return self._post(route, request, files, headers)

    def check_table(self, table: str | None) -> None:
        """Only the service knows which tables there are."""
        if table and (names := self._tables()) and table not in names:
            raise bad_keyword("`table` may be {names}.", names=", ".join(names))

    def _tables(self) -> list[str] | None:
        """The names that `?table=` takes, if the service's description lists them."""
        with suppress(RatecastError, KeyError):
            paths = self.json("GET", "/openapi.json", patient=False)["paths"]
            for parameter in paths["/v1/jobs/{id}/result"]["get"]["parameters"]:
                if parameter["name"] == "table":
                    forms = [parameter["schema"], *parameter["schema"].get("anyOf", [])]
                    return next((form["enum"] for form in forms if "enum" in form), None)
        return None

    def json(self, method: str, route: str, **options: Any) -> Json:
        return self.call(method, route, self._json_of, **options)

    def call(
        self,
        method: str,
        route: str,
        read: Callable[[httpx2.Response], Read],
        *,
        patient: bool = True,
        **options: Any,
    ) -> Read:
        """`read` takes a successful answer, and starts again if that breaks off."""
        waited, pause = 0.0, 0.25
        while True:
            began, asked = time.monotonic(), ""
            try:
                with self._http.stream(method, route, **options) as response:
                    self._reached = True
                    if response.is_success:
                        _check_protected(response)
                        return read(response)
                    error, passing = self._refusal(response)
                    asked = response.headers.get("retry-after", "")
            except httpx2.RequestError as cause:
                self._reached |= not isinstance(cause, httpx2.ConnectError | httpx2.ConnectTimeout)
                # Nothing restarts a local service at the same address.
                error, passing = self._silence(cause), not self.local
            delay = max(pause, int(asked) if asked.isdecimal() else 0)
            waited += time.monotonic() - began + delay
            patience = _PATIENCE_SECONDS if self._reached else _FIRST_PATIENCE_SECONDS
            if not (patient and passing) or waited > patience:
                raise error
            time.sleep(delay)
            pause = min(2 * pause, 4)

    def _post(self, route: str, request: Json, files: Files, headers: dict[str, str]) -> Json:
        with ExitStack() as stack:
            # httpx2 rewinds a file for each attempt.
            parts = {
                part: stack.enter_context(it.open("rb")) if isinstance(it, Path) else it
                for part, it in files.items()
            }
            form = {"request": json.dumps(request)}
            if not parts:
                return self.json("POST", route, json=request, headers=headers)
            return self.json("POST", route, data=form, files=parts, headers=headers)

    def _json_of(self, response: httpx2.Response) -> Json:
        if _media_type(response) != "application/json":
            raise self._stranger(response)
        answer: Json = json.loads(response.read())
        return answer

    def _refusal(self, response: httpx2.Response) -> tuple[RatecastError, bool]:
        """The error, and whether it may pass."""
        if _media_type(response) == "application/problem+json":
            problem = json.loads(response.read())
            if {"code", "detail", "errors"} <= problem.keys():
                return refusal(problem), problem["code"] in _PASSING_CODES
        return self._stranger(response), response.status_code in _PASSING_AT_A_PROXY

    def _silence(self, cause: Exception) -> RatecastError:
        detail = f"No answer from {self._http.base_url} ({cause}). Is the service running there?"
        return RatecastError("unreachable", detail)

    def _stranger(self, response: httpx2.Response) -> RatecastError:
        return own_error(
            "unreachable",
            "{url} answered with status {status}, and not as ratecast does. Check `server`.",
            url=self._http.base_url,
            status=response.status_code,
        )


def _check_protected(response: httpx2.Response) -> None:
    """Release 1.1 ignores `secondary`, and its answer must not pass for a protected one."""
    asked = response.request.url.params.get("secondary", "false") != "false"
    if asked and "ratecast-secondary" not in response.headers:
        raise own_error("old_server", "This server is too old for `secondary`. Upgrade it.")


def _media_type(response: httpx2.Response) -> str:
    """Without the charset that some proxies add."""
    return str(response.headers.get("content-type", "")).partition(";")[0].strip().lower()


def _restored(server: str, local: bool) -> Connection:
    return Connection(server, None if local else os.environ.get("RATECAST_KEY"), local=local)


def _address(server: str) -> httpx2.URL:
    try:
        url = httpx2.URL(server)
    except httpx2.InvalidURL:
        url = httpx2.URL()
    if url.scheme not in ("http", "https") or not url.host:
        raise bad_keyword(
            "`server` {it!r} must be an address such as http://localhost:8000.", it=server
        )
    return url
