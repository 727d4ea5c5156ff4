"""Wake-ups across hosts: Celery messages on Redis."""

import threading
from collections.abc import Callable
from typing import Any

from celery import Celery
from kombu.exceptions import ChannelError

from worker.logs import log
from worker.processes.wakeups import BrokerUnavailableError

TASK = "ratecast.claim"

_TIMEOUT_SECONDS = 3
# The most that wait to be published. More workers than this are woken by the next sweep.
_MAX_UNSENT = 256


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
            raise BrokerUnavailableError from error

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
