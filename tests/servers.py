"""Real Redis, PostgreSQL and ratecast processes on loopback, for tests and benchmarks.

Each class is a context manager that starts its server and ends it. Nothing here needs pytest.
"""

import contextlib
import json
import os
import pwd
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

import httpx2
import psycopg
import redis

RATECAST = [str(Path(sys.executable).with_name("ratecast"))]
ROUTES = {
    "forecast": "/v1/forecasts",
    "backtest": "/v1/backtests",
    "reconciliation": "/v1/reconciliations",
    "excess": "/v1/excess",
}

# Generous: a first start compiles the kernels, perhaps on a busy machine.
START_SECONDS = 600


class NotInstalledError(Exception):
    pass


def until(condition, what, seconds=120):
    """Wait until `condition()` is true, and return its value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(0.02)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def environment(**settings):
    """This process's environment, with the given settings in place of any that it has."""
    others = {name: v for name, v in os.environ.items() if not name.startswith("RATECAST_")}
    # Or else each of the many starts compiles all sources, twice.
    others.pop("PYTHONDONTWRITEBYTECODE", None)
    return others | {f"RATECAST_{name.upper()}": str(v) for name, v in settings.items()}


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


def descendants(pid):
    listing = subprocess.run(["ps", "-A", "-o", "pid=,ppid="], capture_output=True, text=True)
    parents = dict(map(int, line.split()) for line in listing.stdout.splitlines())
    family = [pid]
    for member in family:
        family += [child for child, parent in parents.items() if parent == member]
    return family[1:]


class Server:
    """A process with a temporary folder. It can be stopped and started again on the same data."""

    stop_signal = signal.SIGTERM

    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="ratecast-test-"))
        self.log_file = self.folder / "log"
        self.process = None

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    @property
    def running(self):
        return self.process is not None and self.process.poll() is None

    def start(self):
        raise NotImplementedError

    def stop(self, number=None):
        """Signal the process, wait for it, and return its exit status."""
        if self.running:
            self.process.send_signal(number or self.stop_signal)
            self.process.send_signal(signal.SIGCONT)
            try:
                self.process.wait(60)
            except subprocess.TimeoutExpired:
                self.kill()
                raise
        return self.process and self.process.returncode

    def kill(self):
        self.stop(signal.SIGKILL)

    @contextlib.contextmanager
    def stopped(self, number=None):
        self.stop(number)
        try:
            yield
        finally:
            self.start()

    @contextlib.contextmanager
    def frozen(self):
        family = [self.process.pid, *descendants(self.process.pid)]
        try:
            _signal_all(family, signal.SIGSTOP)
            yield
        finally:
            _signal_all(family, signal.SIGCONT)

    def _launch(self, command, **options):
        options.setdefault("cwd", self.folder)
        with self.log_file.open("ab") as log:
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **options
            )

    def _await(self, condition, what):
        def holds():
            if not self.running:
                raise RuntimeError(f"ended before {what}:\n{self.log_file.read_text()[-4000:]}")
            return condition()

        return until(holds, what, START_SECONDS)


def _signal_all(pids, number):
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, number)


class Redis(Server):
    def __init__(self, *arguments):
        if shutil.which("redis-server") is None:
            raise NotInstalledError("needs redis-server")
        super().__init__()
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self._arguments = arguments or ("--save", "")

    def start(self):
        address = ["--bind", "127.0.0.1", "--port", str(self.port)]
        self._launch(["redis-server", *self._arguments, *address])
        self._await(self._answers, "Redis answered")

    def queues(self):
        """The queues that hold a message."""
        with redis.Redis.from_url(self.url) as client:
            return client.keys("ratecast.*+*")

    def flush(self):
        with redis.Redis.from_url(self.url) as client:
            client.flushall()

    def _answers(self):
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True


class SmallDisk:
    """A file system of its own in a temporary folder, which a test can fill."""

    def __init__(self, megabytes):
        self.folder = Path(tempfile.mkdtemp(prefix="ratecast-test-"))
        mount = ["mount", "-t", "tmpfs", "-o", f"size={megabytes}m", "tmpfs", self.folder]
        if subprocess.run(mount, capture_output=True).returncode:
            self.folder.rmdir()
            raise NotInstalledError("needs the right to mount a tmpfs")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        subprocess.run(["umount", "--lazy", self.folder], check=True)
        self.folder.rmdir()

    @property
    def free(self):
        return shutil.disk_usage(self.folder).free

    @contextlib.contextmanager
    def filled(self, but=0):
        """As by another program."""
        filler = self.folder / uuid.uuid4().hex
        with contextlib.suppress(OSError), filler.open("wb", buffering=0) as file:
            while (left := self.free - but) > 0:
                file.write(bytes(min(left, 2**20)))
        try:
            yield
        finally:
            filler.unlink()


class Postgres(Server):
    """Only a user named `guarded` is asked for its password."""

    stop_signal = signal.SIGINT  # its "fast" shutdown; SIGQUIT is as good as a crash

    def __init__(self, *arguments):
        on_path = shutil.which("initdb")
        found = (
            [Path(on_path)] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
        )
        if not found:
            raise NotInstalledError("needs PostgreSQL's initdb and postgres")
        super().__init__()
        self.port = free_port()
        self._bin = found[-1].resolve().parent
        self._arguments = arguments
        self._as_user = {}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            user = pwd.getpwnam("nobody")
            self._as_user = {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
            os.chown(self.folder, user.pw_uid, user.pw_gid)

    def start(self):
        data = self.folder / "data"
        if not data.exists():
            options = ["-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"]
            subprocess.run(
                [self._bin / "initdb", "-D", data, *options],
                check=True,
                capture_output=True,
                cwd=self.folder,
                **self._as_user,
            )
            rules = data / "pg_hba.conf"
            rules.write_text("host all guarded 127.0.0.1/32 scram-sha-256\n" + rules.read_text())
        address = ["-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        self._launch(
            [self._bin / "postgres", "-D", data, *address, *self._arguments], **self._as_user
        )
        self._await(self._answers, "PostgreSQL answered")

    def execute(self, statement):
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(statement)

    def new_database(self, options=""):
        """The URL of a database that is empty."""
        name = f"test_{uuid.uuid4().hex}"
        self.execute(f"CREATE DATABASE {name} {options}")
        return self._url(name)

    def _url(self, name):
        return f"postgresql://postgres@127.0.0.1:{self.port}/{name}"

    def _answers(self):
        with contextlib.suppress(psycopg.OperationalError):
            self.execute("SELECT 1")
            return True


class Ratecast(Server):
    """A `ratecast` command. Keyword arguments are settings: `lease_seconds=2`."""

    def __init__(self, *arguments, program=RATECAST, **settings):
        super().__init__()
        self.command = [*program, *arguments]
        self.settings = {"data_dir": self.folder / "data", "workers": 1, **settings}
        # In its own folder, so that what a killed process leaves behind is removed with it.
        self.temporary = self.folder
        self._earlier_logs = 0

    def start(self):
        self._earlier_logs = len(self.logs())
        variables = environment(**self.settings) | {"TMPDIR": str(self.temporary)}
        self._launch(self.command, env=variables)

    def logs(self, event=None):
        """The log's complete lines, parsed. A line that is not JSON raises."""
        lines = self.log_file.read_text().split("\n")[:-1] if self.log_file.exists() else []
        try:
            records = [json.loads(line) for line in lines]
        except ValueError:
            raise AssertionError("the log is not JSON:\n" + "\n".join(lines[-60:])) from None
        return [record for record in records if event in (None, record["event"])]

    def worker_pids(self):
        """The worker processes of this start that are ready and have not ended."""
        ended = {record["pid"] for record in self._since_start("worker ended")}
        return [r["pid"] for r in self._since_start("worker ready") if r["pid"] not in ended]

    def await_workers(self):
        wanted = int(self.settings["workers"])
        self._await(lambda: len(self.worker_pids()) == wanted, "its workers were ready")
        return self

    def _since_start(self, event):
        return [record for record in self.logs()[self._earlier_logs :] if record["event"] == event]


class Worker(Ratecast):
    """`ratecast worker`. It starts in the background; `await_workers` waits for it."""

    def __init__(self, **options):
        super().__init__("worker", **options)


class Service(Ratecast):
    """`ratecast serve`, with an HTTP `client`. Starting waits for the API, not for workers."""

    def __init__(self, *arguments, **options):
        port = free_port()
        super().__init__(*(arguments or ["serve"]), "--port", str(port), **options)
        self.url = f"http://127.0.0.1:{port}"
        self.client = httpx2.Client(base_url=self.url, timeout=120, trust_env=False)

    def __exit__(self, *_):
        self.client.close()
        super().__exit__()

    def start(self):
        super().start()
        self._await(lambda: self._answers("/healthz"), "the API answered")

    def await_ready(self):
        self._await(lambda: self._answers("/readyz"), "the service was ready")
        return self

    def submit(self, request, route="/v1/forecasts", **options):
        """Post a JSON request, and return its job."""
        response = self.client.post(route, json=request, **options)
        assert response.status_code == 202, response.text
        return response.json()

    def status(self, job):
        response = self.client.get(job["links"]["self"])
        assert response.status_code == 200, response.text
        return response.json()

    def ended(self, job):
        """Wait for a job to end, and return it."""
        return until(lambda: (now := self.status(job))["finished_at"] and now, "the job's end", 600)

    def result(self, job):
        """Wait for a job, which must succeed, and return its result."""
        self.ended(job)
        response = self.client.get(job["links"]["result"])
        assert response.status_code == 200, response.text
        return response.json()

    def _answers(self, path):
        with contextlib.suppress(httpx2.TransportError):
            return self.client.get(path).status_code == 200
