"""A server's address, and the HTTP client that reaches it from this machine."""

import os
import re
from contextlib import suppress

import httpx2

from ratecast._errors import RatecastError, bad_keyword

# Checking a large file, or writing one, is done before the answer begins.
_TIMEOUT = httpx2.Timeout(900, connect=10)
_PROXIES = "ALL_PROXY, HTTPS_PROXY or HTTP_PROXY"


def split_address(server: str) -> tuple[httpx2.URL, httpx2.BasicAuth | None]:
    """The address, which may be shown and stored; and any user and password, which may not."""
    try:
        url = httpx2.URL(server)
    except httpx2.InvalidURL:
        url = httpx2.URL()
    # A password with a bare / or # in it would be taken for the host and the path.
    misread = re.match(r"\w+://[^/?#@]*:[^@]*[/?#][^@]*@", server)
    if url.scheme not in ("http", "https") or not url.host or misread:
        detail = "`server` {it!r} must be an address such as http://localhost:8000."
        shown = re.sub(r"^(\w+://)?.*@", r"\1...@", server, flags=re.DOTALL)
        raise bad_keyword(detail, it=shown)
    login = httpx2.BasicAuth(url.username, url.password) if url.userinfo else None
    return url.copy_with(userinfo=b""), login


def with_login(address: str) -> str:
    """RATECAST_SERVER, if that is this address, since it may have the password."""
    with suppress(RatecastError):
        named = os.environ.get("RATECAST_SERVER", "")
        if str(split_address(named)[0]).rstrip("/") == address.rstrip("/"):
            return named
    return address


def http_client(url: httpx2.URL, key: str | None, local: bool) -> httpx2.Client:
    try:
        return httpx2.Client(
            base_url=url,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=_TIMEOUT,
            # With no socket kept, there is nothing to close, and none to share after a fork.
            limits=httpx2.Limits(max_keepalive_connections=0),
            # A proxy cannot reach our own loopback.
            trust_env=not local,
            # Ours speaks no TLS, and loading the authorities would slow every command.
            verify=not local,
        )
    # None of them is quoted, since a proxy's address may hold a password.
    except ImportError:
        detail = f"{_PROXIES} names a SOCKS proxy. Unset it, or install the package socksio."
    except (ValueError, httpx2.InvalidURL):
        detail = (
            f"{_PROXIES} is not an address such as http://proxy:3128, or NO_PROXY is not a list "
            "of hosts. Correct it, or unset it."
        )
    except OSError as error:
        name = "SSL_CERT_FILE" if os.environ.get("SSL_CERT_FILE") else "SSL_CERT_DIR"
        detail = (
            f"No certificates can be read from {name} ({os.environ.get(name)}): {error.strerror}. "
            "Name a PEM file of authorities there, or unset it."
        )
    raise RatecastError("unreachable", detail)
