"""Answers that a proxy made, or cut short."""

import json
import time
from collections.abc import Iterator
from email.utils import mktime_tz, parsedate_tz
from typing import Any

import httpx2

from ratecast._errors import RatecastError, own_error

_BUSY = "A proxy before the service limits how often it is called. Try again later."
_DOWN = "A proxy there cannot reach the service. Try again later, or tell its operator."
_LOGIN = "A proxy before the service refused the call. Ask its operator how to sign in."
_CAUSES = {
    401: _LOGIN,
    403: _LOGIN,
    407: "The proxy in HTTP_PROXY or HTTPS_PROXY needs a user and a password in its address.",
    413: "The request is too large for a proxy before the service. Send the data zipped or as "
    "Parquet, or ask its operator to allow more.",
    429: _BUSY,
    502: _DOWN,
    503: _DOWN,
    504: "A proxy stopped waiting for the service. Ask its operator to let it wait longer.",
}
PASSING_AT_A_PROXY = (429, 502, 503, 504)

# What the last bytes of a whole file hold, by the end of its media type; and among how many.
_ENDINGS = {
    "csv": (b"\n", 1),
    "json": (b"}", 2),
    "html": (b"</html>", 9),
    "parquet": (b"PAR1", 4),
    "sheet": (b"PK\x05\x06", 22),
}


def media_type(response: httpx2.Response) -> str:
    """Without the charset that some proxies add."""
    return str(response.headers.get("content-type", "")).partition(";")[0].strip().lower()


def stranger(response: httpx2.Response, server: httpx2.URL) -> RatecastError:
    """For an answer that is not the service's."""
    status, opening = response.status_code, "{url} answered with status {status}"
    if response.next_request:
        moved = str(response.next_request.url.copy_with(userinfo=b"", query=None, fragment=None))
        route = response.request.url.path.removeprefix(server.path.rstrip("/"))
        detail = opening + ", a redirect to {to}. If the service is there, give that as `server`."
        to = moved.removesuffix(route)
        return own_error("unreachable", detail, url=server, status=status, to=to)
    cause = _CAUSES.get(status)
    detail = (
        f"{opening}. {cause}" if cause else f"{opening}, and not as ratecast does. Check `server`."
    )
    return own_error("unreachable", detail, url=server, status=status)


def seconds_asked(response: httpx2.Response) -> float:
    """By `Retry-After`, which is a number or a date."""
    if (asked := response.headers.get("retry-after", "")).isdecimal():
        return float(asked)
    try:
        return mktime_tz(when) - time.time() if (when := parsedate_tz(asked)) else 0
    except (ValueError, OverflowError):
        return 0


def json_in(response: httpx2.Response) -> Any:
    try:
        return json.loads(response.read())
    except ValueError:
        raise _cut_off(response) from None


def whole_file(response: httpx2.Response) -> Iterator[bytes]:
    """Where a proxy ends its answers by closing, only a file's last bytes show that it is whole."""
    tail = b""
    for chunk in response.iter_bytes():
        tail = (tail + chunk[-32:])[-32:]
        yield chunk
    framed = "content-length" in response.headers or "transfer-encoding" in response.headers
    for form, (ending, last) in _ENDINGS.items():
        if not framed and media_type(response).endswith(form) and ending not in tail[-last:]:
            raise _cut_off(response)


def _cut_off(response: httpx2.Response) -> httpx2.RequestError:
    return httpx2.RemoteProtocolError("it ended too soon", request=response.request)
