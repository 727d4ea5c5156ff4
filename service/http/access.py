"""Who may use the API: the holder of a key or, where there are none, anyone but other web sites."""

import hashlib
import hmac
import ipaddress
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from core.errors import RatecastError
from core.messages import worded
from service.http.runtime import Running
from worker.settings import Settings

_bearer = HTTPBearer(
    auto_error=False, scheme_name="key", description="Needed when `RATECAST_API_KEYS` is set."
)


async def _owner(
    request: Request,
    runtime: Running,
    credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
) -> str:
    if not runtime.settings.api_keys:
        _refuse_unknown_host(request, runtime.settings)
        _refuse_other_sites(request)
        return ""
    name = _key_name(credentials.credentials if credentials else "", runtime.settings)
    request.state.key_name = name
    return name


# The name of the caller's key, under which its jobs are stored. Empty where there are no keys.
Owner = Annotated[str, Depends(_owner)]


def _key_name(presented: str, settings: Settings) -> str:
    # Digests have one length, and every key is tried, so the time taken tells nothing.
    digest = hashlib.sha256(presented.encode()).digest()
    names = [
        name
        for name, key in settings.api_keys.items()
        if hmac.compare_digest(digest, hashlib.sha256(key.get_secret_value().encode()).digest())
    ]
    if not names:
        raise RatecastError(worded("unauthorized.key"))
    return names[0]


def _refuse_unknown_host(request: Request, settings: Settings) -> None:
    """A site can point its own name at this machine, and browsers then take us for that site."""
    try:
        host = urlsplit("//" + request.headers.get("host", "localhost")).hostname or ""
        if host not in ("localhost", *settings.allowed_hosts):
            ipaddress.ip_address(host)
    except ValueError:
        raise RatecastError(worded("unknown_host.without_keys")) from None


def _refuse_other_sites(request: Request) -> None:
    """Browsers say where a request comes from, whatever the page wants. Programs say nothing."""
    headers = request.headers
    if site := headers.get("sec-fetch-site"):
        # A link to a report may stand anywhere: the page that holds it cannot read the answer.
        follows_link = request.method == "GET" and headers.get("sec-fetch-dest") == "document"
        allowed = site in ("same-origin", "none") or follows_link
    elif origin := headers.get("origin"):
        allowed = origin.partition("://")[2].lower() == headers.get("host", "").lower()
    else:
        allowed = True
    if not allowed:
        raise RatecastError(worded("cross_site_request.without_keys"))
