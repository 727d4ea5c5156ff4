"""Opening the service's port, which without keys must be on loopback."""

import ipaddress
import os
import socket

from core.errors import RatecastError
from core.messages import worded
from worker.settings import Settings


def listen(host: str, port: int, settings: Settings) -> socket.socket:
    """A listening socket. Connections wait on it until the server has started."""
    try:
        found = socket.getaddrinfo(
            host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE
        )
        # `localhost` has two addresses, and more clients try the IPv4 one.
        family, kind, protocol, _, address = min(found)
        _refuse_open_door(str(address[0]), settings)
        # With the protocol named, asyncio turns off Nagle's delay.
        listener = socket.socket(family, kind, protocol)
        try:
            if os.name == "posix":
                listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind(address)
            listener.listen()
        except OSError:
            listener.close()
            raise
    except OSError as error:
        message = worded("bad_setting.cannot_listen", host=host, port=port, reason=error.strerror)
        raise RatecastError(message) from error
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _refuse_open_door(address: str, settings: Settings) -> None:
    if not (
        settings.api_keys or settings.allow_no_keys or ipaddress.ip_address(address).is_loopback
    ):
        raise RatecastError(worded("bad_setting.open_door", address=address))
