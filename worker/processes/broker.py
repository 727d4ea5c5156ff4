"""Wake-ups across hosts: Celery messages on Redis."""

import contextlib
import ssl
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

import redis
from celery import Celery
from kombu.exceptions import ChannelError

from core.errors import RatecastError
from core.messages import Message, worded
from worker.logs import log
from worker.processes.wakeups import BrokerUnavailableError

TASK = "ratecast.claim"

_TIMEOUT_SECONDS = 3
# The most that wait to be published. More workers than this are woken by the next sweep.
_MAX_UNSENT = 256


def _wrong_kind() -> Message:
    return worded("broker_unavailable.wrong_kind", reason=worded("phrase.one_redis_only"))


def open_broker(url: str, authority: str | None, version: str) -> "CeleryWakeups":
    """A broker that is down may come back, but one of the wrong kind is refused now."""
    wakeups = CeleryWakeups(_secured(url, authority), version)
    try:
        wakeups.is_empty()
    except BrokerUnavailableError as error:
        if error.message == _wrong_kind():
            wakeups.close()
            raise RatecastError(replace(error.message, code="bad_setting")) from error
        log.warning("broker unavailable", detail=error.detail)
    return wakeups


def _secured(url: str, authority: str | None) -> str:
    """The URL with the TLS options for `authority`, which is a file of certificates or `system`."""
    if not url.startswith("rediss://"):
        if authority:
            raise RatecastError(worded("bad_setting.broker_without_tls"))
        return url
    parts = urlsplit(url)
    given = dict(parse_qsl(parts.query))
    wanted = given.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if authority:
        options = {"ssl_cert_reqs": "required", "ssl_check_hostname": "true"}
        if authority != "system":
            try:
                ssl.create_default_context(cafile=authority)
            except OSError as error:
                raise RatecastError(worded("bad_setting.broker_authority", reason=error)) from error
            options["ssl_ca_certs"] = authority
    # With any TLS option in the URL, the client verifies unless it is told not to.
    elif wanted != "none" and any(name.startswith("ssl_") for name in given):
        options = {"ssl_cert_reqs": "required"}
    else:
        log.warning("broker certificate not checked", remedy="set RATECAST_BROKER_CA")
        # Spelled out, or Celery warns at each connection.
        options = {"ssl_cert_reqs": "none"}
    return parts._replace(query=urlencode(given | options)).geturl()


class CeleryWakeups:
    """Each version has its own queue, so that old workers do not swallow new workers' messages."""

    def __init__(self, url: str, version: str) -> None:
        self._arguments = (url, version)
        self._queue = f"ratecast.{version}"
        self._app = Celery("ratecast", set_as_current=False, fixups=[])
        self._app.conf.update(
            broker_read_url=url,
            broker_write_url=url,
            broker_connection_retry_on_startup=True,
            broker_connection_max_retries=None,
            broker_channel_error_retry=True,
            broker_transport_options={
                # Without these, a frozen Redis blocks its callers for good.
                "socket_timeout": _TIMEOUT_SECONDS,
                "socket_connect_timeout": _TIMEOUT_SECONDS,
                "socket_keepalive": True,
                # The sweep replaces lost messages, so Redis need not track them.
                "ack_emulation": False,
            },
            accept_content=["json"],
            task_default_queue=self._queue,
            task_ignore_result=True,
            task_publish_retry=False,
            worker_enable_remote_control=False,
            # The solo pool takes no message while it works, so it needs no limit to be fair.
            worker_prefetch_multiplier=0,
        )
        self._unsent = 0
        self._closed = False
        self._changed = threading.Condition()
        threading.Thread(target=self._publish, name="publisher", daemon=True).start()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments

    def send(self, count: int = 1) -> None:
        with self._changed:
            self._unsent = min(self._unsent + count, _MAX_UNSENT)
            self._changed.notify()

    def is_empty(self) -> bool:
        try:
            with self._connection() as connection:
                found = connection.default_channel.queue_declare(self._queue, passive=True)
                return bool(found.message_count == 0)
        except ChannelError:
            # Redis keeps no empty list, so the queue is not found.
            return True
        except Exception as error:
            raise self._explained(error) from error

    def listen(self, on_wakeup: Callable[[], None]) -> None:
        @self._app.task(name=TASK, shared=False)  # type: ignore[untyped-decorator]
        def claim() -> None:
            on_wakeup()

        self._app.set_current()
        self._app.set_default()
        # Our own pool supervises this process, so Celery runs tasks right in it.
        self._app.WorkController(
            pool_cls="solo",
            concurrency=1,
            without_gossip=True,
            without_heartbeat=True,
            without_mingle=True,
        ).start()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()

    def _explained(self, error: BaseException) -> BrokerUnavailableError:
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            return BrokerUnavailableError(worded("broker_unavailable.certificate"))
        if isinstance(error.__cause__ or error, redis.AuthenticationError):
            return BrokerUnavailableError(worded("broker_unavailable.password"))
        answered = isinstance(error.__cause__ or error, redis.ResponseError)
        if answered and self._mode() in ("cluster", "sentinel"):
            return BrokerUnavailableError(_wrong_kind())
        return BrokerUnavailableError()

    def _mode(self) -> str | None:
        # Database 0, since neither a cluster nor a sentinel lets a client choose one.
        url = urlsplit(self._arguments[0])._replace(path="").geturl()
        with (
            contextlib.suppress(redis.RedisError, ValueError, TypeError),
            redis.Redis.from_url(url, socket_timeout=_TIMEOUT_SECONDS) as client,
        ):
            server: Any = client.info("server")
            return str(server.get("redis_mode") or server.get("server_mode"))
        return None

    def _connection(self) -> Any:
        """A connection that tries once. The sweep is the retry."""
        return self._app.connection_for_write(transport_options={"max_retries": 0})

    def _publish(self) -> None:
        while not self._closed:
            try:
                with self._connection() as connection:
                    producer = None
                    while count := self._take_unsent():
                        producer = producer or self._app.amqp.Producer(connection)
                        for _ in range(count):
                            self._app.send_task(TASK, producer=producer, ignore_result=True)
            except Exception as error:
                log.warning("wake-up not sent", error=type(error).__name__)

    def _take_unsent(self) -> int:
        """Waits for wake-ups to send; 0 once closed."""
        with self._changed:
            self._changed.wait_for(lambda: self._unsent or self._closed)
            count, self._unsent = self._unsent, 0
            return 0 if self._closed else count
