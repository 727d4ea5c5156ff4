"""`ratecast serve`."""

import signal
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Annotated

import typer

from service.cli.interpreter import collector_paused


def serve(
    host: Annotated[
        str, typer.Option(help="The address to listen on. Any but loopback needs API keys.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 8000,
) -> None:
    from worker.logs import log

    with ExitStack() as stack:
        with collector_paused():
            run = _start(stack, host, port)
        run()
    log.info("stopped")


def _start(stack: ExitStack, host: str, port: int) -> Callable[[], None]:
    from service.cli.startup import prepare_service, read_settings
    from service.http.listening import listen, url_of
    from worker.logs import log

    settings = read_settings()
    listener = stack.enter_context(listen(host, port, settings))
    has_workers = settings.workers and not settings.broker_url
    prepare_service(*(["worker.processes.preloaded"] if has_workers else []))

    from service.http.runtime import open_runtime
    from service.http.server import Server

    runtime = stack.enter_context(open_runtime(settings))
    server = Server(runtime)
    # uvicorn raises these again once it has stopped, which would cut the workers' drain short.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, server.handle_exit)
    log.info("serving", url=url_of(listener), version=runtime.jobs.version)
    return partial(server.run, [listener])
