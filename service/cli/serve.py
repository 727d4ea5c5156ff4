"""`ratecast serve`."""

import gc
import signal
import socket
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from worker.settings import Settings


def serve(
    host: Annotated[
        str, typer.Option(help="The address to listen on. Any but loopback needs API keys.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 8000,
) -> None:
    """Run the API. With no RATECAST_BROKER_URL, run its workers too."""
    from service.cli.startup import read_settings
    from service.http.listening import listen
    from worker.processes.children import prepare_children

    settings = read_settings()
    with listen(host, port, settings) as listener:
        workers = (
            [] if settings.broker_url or not settings.workers else ["worker.processes.preloaded"]
        )
        prepare_children("service.intake.checker", *workers)
        _serve(listener, settings)


def _serve(listener: socket.socket, settings: "Settings") -> None:
    from service.http.listening import url_of
    from service.http.runtime import open_runtime
    from service.http.server import Server
    from worker.logs import log

    with open_runtime(settings) as runtime:
        server = Server(runtime)
        # uvicorn raises these again once it has stopped, which would cut the workers' drain short.
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, server.handle_exit)
        # Or else each full collection walks all that was imported, and polls wait for it.
        gc.freeze()
        log.info("serving", url=url_of(listener), version=runtime.jobs.version)
        server.run([listener])
    log.info("stopped")
