"""The service that the client starts for itself."""

import os
import signal
import subprocess
import sys
from importlib import metadata

import pytest

import ratecast
from service.example import EXAMPLE_FILE
from tests.servers import descendants, environment, is_running, until

# It has no `if __name__ == "__main__"`, and imports a `core` of its own.
SCRIPT = """
import sys, core, ratecast
first = ratecast.forecast(sys.argv[1], horizon=1, model="drift")
try:
    print("ready", flush=True)
    sys.stdin.readline()
except KeyboardInterrupt:
    print(ratecast.Client().job(first.job.id).status, len(first.to_frame()), core.MINE)
"""


@pytest.mark.usefixtures("service")  # which has compiled the kernels
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL], ids=["exit", "kill"])
def test_one_service_outlasts_an_interrupt_and_leaves_nothing_behind(tmp_path, ending):
    project, temporary = tmp_path / "project", tmp_path / "temporary"
    project.mkdir(), temporary.mkdir()
    (project / "core.py").write_text("MINE = 'mine'")
    (project / "script.py").write_text(SCRIPT)
    variables = environment(workers=1) | {"TMPDIR": str(temporary)}
    variables["PYTHONPATH"] = f"{project}{os.pathsep}{variables.get('PYTHONPATH', '')}"
    with subprocess.Popen(
        [sys.executable, "-W", "error", "script.py", EXAMPLE_FILE],
        cwd=project,
        env=variables,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as script:
        assert script.stdout.readline() == "ready\n", script.stderr.read()
        family = descendants(script.pid)
        assert len(list(temporary.glob("*/ratecast.db"))) == 1
        os.killpg(script.pid, ending)
        printed, complaints = script.stdout.read(), script.stderr.read()
    if ending == signal.SIGINT:
        assert printed == "succeeded 27 mine\n"
        assert [it for it in complaints.splitlines() if not it.startswith("Picked")] == []
        assert not list(temporary.iterdir())
    until(lambda: not any(map(is_running, family)), "the service to end", 30)
    assert not list(temporary.iterdir())


def test_a_service_that_cannot_start_says_why(monkeypatch):
    monkeypatch.setenv("RATECAST_WORKERS", "many")
    with pytest.raises(ratecast.RatecastError, match="RATECAST_WORKERS") as refused:
        ratecast.validate(EXAMPLE_FILE)
    assert refused.value.code == "bad_setting"


def test_the_client_alone_asks_for_a_server(monkeypatch):
    def distribution(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "distribution", distribution)
    with pytest.raises(ratecast.RatecastError, match="Set RATECAST_SERVER") as refused:
        ratecast.forecast(EXAMPLE_FILE)
    assert refused.value.code == "no_service"
