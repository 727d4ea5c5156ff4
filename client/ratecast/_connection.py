"""Calls to the API, repeated while the fault may pass."""

import json
import math
import os
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar

import httpx2

from ratecast._address import http_client, split_address, with_login
from ratecast._answers import PASSING_AT_A_PROXY, json_in, media_type, seconds_asked, stranger
from ratecast._errors import Json, RatecastError, bad_keyword, own_error, refusal

Read = TypeVar("Read")
Files = Mapping[str, Path | bytes]

ROUTES = {"forecast": "/v1/forecasts", "backtest": "/v1/backtests", "excess": "/v1/excess"}
"""Of the kinds of job that take a table of data."""

# A service that restarts keeps its jobs, so the client outlasts that.
_PATIENCE_SECONDS = 60
# An address that has never answered is more likely a slip.
_FIRST_PATIENCE_SECONDS = 2
_PASSING_CODES = ("database_unavailable", "shutting_down", "too_many_jobs")
_BOTH = (
    "The service needs its API key, and a proxy before it the password in `server`. Both would go "
    "in one header, so ask the proxy's operator to let API keys through."
)


class Connection:
    def __init__(self, server: str, key: str | None = None, *, local: bool = False) -> None:
        if key and not (key.isascii() and key.isprintable() and " " not in key):
            raise bad_keyword("An API key is ASCII, without spaces. Check `key`.")
        self.local = local
        self._reached = False
        url, self._login = split_address(server)
        self._http = http_client(url, key, local)
        # A password and a key go in one header. It holds the key, unless a proxy asks otherwise.
        self._has_key = bool(key)
        if self._login and not key:
            self._http.auth = self._login

    def __reduce__(self) -> tuple[Any, ...]:
        """So that a job or a result can be cached. No key or password is written down."""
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

    def delete(self, route: str) -> None:
        self.call("DELETE", route, lambda _: None, done_if="job_not_found")

    def call(
        self,
        method: str,
        route: str,
        read: Callable[[httpx2.Response], Read],
        *,
        patient: bool = True,
        done_if: str | None = None,
        **options: Any,
    ) -> Read:
        """`read` takes a successful answer, and starts again if that breaks off.

        On a repeat, the code `done_if` shows that an attempt whose answer was lost has worked.
        """
        waited, pause = 0.0, 0.25
        while True:
            began, asked = time.monotonic(), 0.0
            # One slow failure, such as a proxy's timeout, must leave patience for more attempts.
            longest = _PATIENCE_SECONDS / 4
            try:
                with self._http.stream(method, route, **options) as response:
                    self._reached = True
                    if response.is_success:
                        _check_protected(response)
                        return read(response)
                    if self._logs_in(response):
                        continue
                    error, passing = self._refusal(response)
                    if waited and error.code == done_if:
                        return read(response)
                    asked = seconds_asked(response)
            except httpx2.RequestError as cause:
                self._reached |= not isinstance(cause, httpx2.ConnectError | httpx2.ConnectTimeout)
                # Nothing restarts a local service at the same address.
                error, passing = self._silence(cause), not self.local
                longest = math.inf if isinstance(cause, httpx2.TimeoutException) else longest
            delay = max(pause, asked)
            waited += min(time.monotonic() - began, longest) + delay
            patience = _PATIENCE_SECONDS if self._reached else _FIRST_PATIENCE_SECONDS
            if not (patient and passing) or waited > patience:
                raise error
            time.sleep(delay)
            pause = min(2 * pause, 4)

    def _logs_in(self, response: httpx2.Response) -> bool:
        """From now on, if a proxy asks for the password that was held back."""
        challenge = response.headers.get("www-authenticate", "").lower()
        if not self._login or self._http.auth or not challenge.startswith("basic"):
            return False
        self._http.auth = self._login
        return True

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
        answer = json_in(response) if media_type(response) == "application/json" else None
        if not isinstance(answer, dict):
            raise stranger(response, self._http.base_url)
        return answer

    def _refusal(self, response: httpx2.Response) -> tuple[RatecastError, bool]:
        """The error, and whether it may pass."""
        problem = json_in(response) if media_type(response) == "application/problem+json" else None
        if not isinstance(problem, dict) or not {"code", "detail", "errors"} <= problem.keys():
            error = stranger(response, self._http.base_url)
            return error, response.status_code in PASSING_AT_A_PROXY
        if problem["code"] == "unauthorized" and self._has_key and self._http.auth:
            return own_error("unauthorized", _BOTH), False
        return refusal(problem), problem["code"] in _PASSING_CODES

    def _silence(self, cause: Exception) -> RatecastError:
        url = self._http.base_url
        detail = f"No answer from {url} ({cause}). Is the service running there?"
        if isinstance(cause, httpx2.RemoteProtocolError | httpx2.ReadError | httpx2.DecodingError):
            detail = f"The answer from {url} was cut off ({cause}). Try again later."
        return RatecastError("unreachable", detail)


def _check_protected(response: httpx2.Response) -> None:
    """Release 1.1 ignores `secondary`, and its answer must not pass for a protected one."""
    asked = response.request.url.params.get("secondary", "false") != "false"
    if asked and "ratecast-secondary" not in response.headers:
        raise own_error("old_server", "This server is too old for `secondary`. Upgrade it.")


def _restored(server: str, local: bool) -> Connection:
    key = None if local else os.environ.get("RATECAST_KEY")
    return Connection(with_login(server), key, local=local)
