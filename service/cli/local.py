"""A service of one's own for the length of a command."""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def local_service() -> Iterator[str]:
    """Serve on a free loopback port, with a temporary data folder, and yield the URL.

    It takes requests at once; jobs stay `queued` until a worker has loaded its kernels. The limits
    and `RATECAST_WORKERS` apply, but never a deployment's database, broker or keys. Children import
    the main script again, so a script must call this under `if __name__ == "__main__"`.
    """
    from service.cli.startup import read_settings
    from worker.processes.children import prepare_children

    deployed = read_settings(log_level="error")
    prepare_children("service.intake.child", "worker.processes.runner")

    from service.http.listening import listen, url_of
    from service.http.runtime import open_runtime
    from service.http.server import Server

    with tempfile.TemporaryDirectory(prefix="ratecast-") as folder:
        own: dict[str, object] = {
            "data_dir": Path(folder),
            "database_url": None,
            "broker_url": None,
            "api_keys": {},
            "workers": deployed.workers or 1,
            "drain_seconds": 0,
        }
        settings = deployed.model_copy(update=own)
        with listen("127.0.0.1", 0, settings) as listener, open_runtime(settings) as runtime:
            server = Server(runtime)
            thread = threading.Thread(target=server.run, args=([listener],), name="server")
            url = url_of(listener)
            thread.start()
            try:
                yield url
            finally:
                server.should_exit = True
                thread.join()
