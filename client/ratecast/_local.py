"""One service of this Python's own, in a process that ends when this one does."""

import atexit
import json
import os
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from ratecast._errors import RatecastError

_START = "from service.cli.local import serve_parent; serve_parent()"
_PACKAGES = ("core", "schemas", "worker", "service")
_STOP_SECONDS = 30
_NO_SERVICE = (
    "No server was named, and only the client is installed here. Set RATECAST_SERVER to a "
    "server's address, or give it as `server`. To forecast on this machine, uninstall "
    "ratecast-client and install ratecast."
)

_lock = threading.Lock()
_running: "_Service | None" = None


def local_url() -> str:
    """Start the service, unless it runs."""
    global _running
    with _lock:
        if _running is None or _running.has_died():
            _running = _Service()
        return _running.url


class _Service:
    """It stops at a line on its standard input, or at that pipe's end, if we are killed."""

    def __init__(self) -> None:
        try:
            metadata.distribution("ratecast")
        except metadata.PackageNotFoundError:
            raise RatecastError("no_service", _NO_SERVICE) from None
        self._owner = os.getpid()
        with tempfile.TemporaryFile() as log:
            self._process = subprocess.Popen(
                # With -P, a `core.py` in the current folder cannot stand in for the service's own.
                [sys.executable, "-P", "-c", _START],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=_environment(),
                # Ctrl+C, or a notebook's stop button, is for one call and not for the service.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            atexit.register(self._stop)
            assert self._process.stdout
            with self._process.stdout as pipe:
                line = pipe.readline()
            if not line.startswith(b"{"):
                self._stop()
                log.seek(0)
                reason = (line + log.read()).decode(errors="replace").strip()[-2000:]
                raise RatecastError("no_service", f"The local service did not start.\n{reason}")
        said = json.loads(line)
        if "url" not in said:
            raise RatecastError(said["code"], said["detail"])
        self.url: str = said["url"]

    def has_died(self) -> bool:
        # A forked copy of this process shares the service, and cannot see it.
        return os.getpid() == self._owner and self._process.poll() is not None

    def _stop(self) -> None:
        if os.getpid() != self._owner:
            return
        assert self._process.stdin
        with suppress(OSError, ValueError), self._process.stdin as pipe:
            pipe.write(b"\n")
        try:
            self._process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()


def _environment() -> dict[str, str]:
    """Editors put the user's project on PYTHONPATH, where -P does not keep it out."""

    def shadows(folder: Path) -> bool:
        modules = (f"{name}{end}" for name in _PACKAGES for end in (".py", "/__init__.py"))
        is_ours = (folder / "service/cli/local.py").exists()
        return not is_ours and any((folder / module).exists() for module in modules)

    folders = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    kept = os.pathsep.join(it for it in folders if not shadows(Path(it)))
    return {**os.environ, "PYTHONPATH": kept}
