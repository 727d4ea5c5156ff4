"""Telling idle workers to claim a shard. A wake-up carries nothing, so losing one loses nothing."""

import contextlib
import selectors
import socket
from collections.abc import Callable
from typing import Protocol

from core.errors import RatecastError
from core.messages import Message, worded


class BrokerUnavailableError(RatecastError):
    def __init__(self, message: Message | None = None) -> None:
        super().__init__(message or worded("broker_unavailable.silent"))


class Wakeups(Protocol):
    """A queue of wake-ups. It can be handed to a child process."""

    def send(self, count: int = 1) -> None:
        """Returns at once, and never fails."""

    def is_empty(self) -> bool:
        """Raises `BrokerUnavailableError` where that cannot be told."""

    def listen(self, on_wakeup: Callable[[], None]) -> None:
        """Call `on_wakeup` for one wake-up after another, for good."""

    def close(self) -> None: ...


class LocalWakeups:
    """A byte for each, on a socket pair. It has no lock that a killed process could keep."""

    def __init__(self) -> None:
        self._sender, self._receiver = socket.socketpair()

    def send(self, count: int = 1) -> None:
        self._sender.setblocking(False)
        # A full buffer holds wake-ups enough.
        with contextlib.suppress(BlockingIOError):
            self._sender.send(bytes(count))

    def is_empty(self) -> bool:
        with selectors.DefaultSelector() as selector:
            selector.register(self._receiver, selectors.EVENT_READ)
            return not selector.select(timeout=0)

    def listen(self, on_wakeup: Callable[[], None]) -> None:
        while self._receiver.recv(1):
            on_wakeup()

    def close(self) -> None:
        self._sender.close()
        self._receiver.close()
