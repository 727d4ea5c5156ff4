"""The HTTP server, which drains the runtime when it is told to stop."""

import math
import socket

import uvicorn

from service.http.app import create_app
from service.http.runtime import Runtime


class Server(uvicorn.Server):
    def __init__(self, runtime: Runtime) -> None:
        config = uvicorn.Config(
            create_app(runtime),
            log_config=None,
            access_log=False,
            server_header=False,
            lifespan="off",
            ws="none",
            # Longer than clients and proxies keep a connection, or they send into a closing one.
            timeout_keep_alive=75,
            timeout_graceful_shutdown=math.ceil(runtime.settings.drain_seconds) or 1,
        )
        super().__init__(config)
        self._runtime = runtime

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._runtime.drain()
        await super().shutdown(sockets)
