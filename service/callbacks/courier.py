"""Sending the callbacks that are due, from threads that nothing else waits for."""

import asyncio
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from http import HTTPStatus

import httpx2

from core.errors import InputError
from ratecast._answers import seconds_asked
from service.callbacks.message import allowed_url, signed_request
from worker.logs import log
from worker.settings import Settings
from worker.store.backends import DatabaseUnavailableError
from worker.store.callbacks import ATTEMPT_SECONDS, Attempt, CallbackQueue
from worker.store.database import Database, patiently

_AT_ONCE = 32
_PAUSE_SECONDS = 0.5


class Courier:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._queue = CallbackQueue(database)
        self._settings = settings
        self._senders: list[threading.Thread] = []
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._repeat, name="courier", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        """An attempt that is under way is made again once its claim has run out."""
        self._stopping.set()
        self._thread.join(timeout=5)

    def deliver(self, attempt: Attempt) -> None:
        response, error = self._send(attempt)
        log.info("callback tried", job_id=attempt.job.id, attempt=attempt.number, error=error)
        final = response is not None and response.status_code == HTTPStatus.GONE
        asked = 0 if response is None else seconds_asked(response)
        record = partial(self._queue.record, attempt, error, final=final, asked=asked)
        with _logging_faults():
            patiently(record, ATTEMPT_SECONDS)

    def _repeat(self) -> None:
        while not self._stopping.wait(_PAUSE_SECONDS):
            self._senders = [sender for sender in self._senders if sender.is_alive()]
            with _logging_faults():
                while len(self._senders) < _AT_ONCE and (attempt := self._queue.claim()):
                    sender = threading.Thread(target=self.deliver, args=[attempt], daemon=True)
                    sender.start()
                    self._senders.append(sender)

    def _send(self, attempt: Attempt) -> tuple[httpx2.Response | None, str | None]:
        """The answer, and what went wrong. Neither quotes the receiver or the URL."""
        try:
            # Again, since the setting may have changed since the job was accepted.
            url = allowed_url(attempt.url, self._settings)
            request = signed_request(attempt.job, url, self._settings.callback_keys)
            response = asyncio.run(_answer_to(request))
        except InputError:
            return None, "Its host is no longer in RATECAST_CALLBACK_HOSTS."
        except TimeoutError:
            return None, f"The receiver did not answer within {ATTEMPT_SECONDS} s."
        except Exception as error:
            return None, _reason(error)
        if 200 <= (status := response.status_code) < 300:
            return response, None
        redirect = " Redirects are not followed." if 300 <= status < 400 else ""
        return response, f"The receiver answered {status}.{redirect}"


async def _answer_to(request: httpx2.Request) -> httpx2.Response:
    """A bare transport follows no redirect, uses no proxy, and reads no body.

    The limit is on the whole exchange, which a receiver that drips its answer cannot stretch.
    """
    transport = httpx2.AsyncHTTPTransport(verify=_authorities())
    async with asyncio.timeout(ATTEMPT_SECONDS), transport:
        response = await transport.handle_async_request(request)
        await response.aclose()
        return response


@cache
def _authorities() -> ssl.SSLContext:
    return ssl.create_default_context()


def _reason(error: Exception) -> str:
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return "The receiver's certificate is not trusted."
    return f"The receiver could not be reached, or broke off ({type(error).__name__})."


@contextmanager
def _logging_faults() -> Iterator[None]:
    try:
        yield
    except DatabaseUnavailableError as error:
        log.debug("database unavailable", reason=error.reason)  # the sweep warns of it
    except Exception:
        log.exception("callback raised")
