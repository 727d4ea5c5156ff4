"""The `ratecast` command and its settings."""

import signal
import subprocess
import sys
from importlib import metadata

import pytest
from pydantic import ValidationError

from service.example import EXAMPLE_FILE
from service.http.listening import listen
from tests.servers import RATECAST, descendants, environment, is_running, until
from worker.settings import Settings

USE_A_LOCAL_SERVICE = """
import httpx2
from service.cli.local import local_service
from service.example import example_request

with local_service() as url, httpx2.Client(base_url=url, timeout=120, trust_env=False) as client:
    answer = client.post(
        "/v1/forecasts", json=example_request("forecast"), headers={"Prefer": "wait=60"}
    )
print(answer.json()["status"])
"""


def run(*command, cwd=None, **settings):
    return subprocess.run(
        command, env=environment(**settings), cwd=cwd, capture_output=True, text=True, timeout=300
    )


def test_help_imports_nothing_heavy():
    found = run(sys.executable, "-X", "importtime", *RATECAST, "--help")
    imported = {line.rpartition("|")[2].strip() for line in found.stderr.splitlines()}
    assert "serve" in found.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "pydantic", "sqlalchemy", "fastapi", "celery"}
    assert "service.cli.flags" not in imported


def test_version_is_that_of_the_installed_package():
    found = run(*RATECAST, "--version")
    assert (found.returncode, found.stdout) == (0, f"ratecast {metadata.version('ratecast')}\n")


def test_starting_loads_no_library_that_only_some_jobs_need():
    """Each of these would be felt in every `ratecast forecast`."""
    listing = "import sys, service.cli.startup as it; it.prepare_service(); print(*sys.modules)"
    imported = set(run(sys.executable, "-c", listing).stdout.split())
    assert "numba" in imported
    slow = {f"scipy.{name}" for name in ("signal", "stats", "optimize", "interpolate", "ndimage")}
    assert not imported & {*slow, "pandas", "pyarrow", "statsmodels", "fastapi"}
    assert not imported & {"numpy.f2py.crackfortran", "unittest", "core.models.arima"}


@pytest.mark.parametrize(
    ("arguments", "settings", "named"),
    [
        (["serve", "--host", "0.0.0.0", "--port", "0"], {}, "RATECAST_API_KEYS"),
        (["serve"], {"api_keys": "north:s3cret,s3cret"}, "RATECAST_API_KEYS: entry 2"),
        (["serve"], {"database_url": "mysql://north:s3cret@localhost/x"}, "RATECAST_DATABASE_URL"),
        (["worker"], {}, "RATECAST_BROKER_URL"),
    ],
)
def test_a_bad_start_gives_one_plain_line_and_no_secret(arguments, settings, named, tmp_path):
    refused = run(*RATECAST, *arguments, data_dir=tmp_path, **settings)
    assert refused.returncode == 1
    [line] = refused.stderr.splitlines()
    assert named in line
    assert "s3cret" not in line


@pytest.mark.parametrize("settings", [{"api_keys": "north:key"}, {"allow_no_keys": True}])
def test_keys_or_an_explicit_setting_open_other_addresses(settings):
    listen("0.0.0.0", 0, Settings(**settings)).close()


@pytest.mark.parametrize("keys", ["a:1,a:2", "a:1,b:1", "a:", ":1", " ", "a:1,", "a:b c"])
def test_doubtful_keys_are_refused(keys):
    with pytest.raises(ValidationError):
        Settings(api_keys=keys)


def test_settings_come_from_the_environment_and_hide_their_secrets(monkeypatch):
    monkeypatch.setenv("RATECAST_API_KEYS", "north:s3cret:1, south:other")
    monkeypatch.setenv("RATECAST_BROKER_URL", "")
    monkeypatch.setenv("RATECAST_MAX_ROWS", "7")
    settings = Settings()
    assert settings.api_keys["north"].get_secret_value() == "s3cret:1"
    assert (settings.broker_url, settings.limits.max_rows) == (None, 7)
    assert "s3cret" not in repr(settings)


@pytest.mark.usefixtures("service")  # which has compiled the kernels
@pytest.mark.parametrize("too_long_for_a_socket", [False, True])
def test_a_local_service_is_quiet_private_and_works_in_any_folder(
    tmp_path, monkeypatch, too_long_for_a_socket
):
    if too_long_for_a_socket:
        (tmp_path / ("x" * 120)).mkdir()
        monkeypatch.setenv("TMPDIR", str(tmp_path / ("x" * 120)))
    for name in ("core", "worker", "schemas", "service"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('shadowed')")
    deployed = {"data_dir": tmp_path / "deployed", "api_keys": "north:key", "workers": 1}
    used = run(sys.executable, "-P", "-c", USE_A_LOCAL_SERVICE, cwd=tmp_path, **deployed)
    assert (used.stdout, used.stderr) == ("succeeded\n", "")
    assert not deployed["data_dir"].exists()


@pytest.mark.usefixtures("service")  # which has compiled the kernels
def test_sigterm_to_a_forecast_leaves_no_file_and_no_process(tmp_path):
    long_job = ["--horizon", "300", "--set", "intervals.paths=20000"]
    with subprocess.Popen(
        [*RATECAST, "forecast", EXAMPLE_FILE, *long_job],
        env=environment(workers=1) | {"TMPDIR": str(tmp_path)},
        stderr=subprocess.PIPE,
    ) as command:
        assert command.stderr.readline().startswith(b"Picked from the file")
        family = descendants(command.pid)
        assert family
        assert list(tmp_path.glob("*/ratecast.db"))
        command.terminate()
        assert b"Traceback" not in command.stderr.read()
    assert command.returncode == 128 + signal.SIGTERM
    assert not list(tmp_path.iterdir())
    until(lambda: not any(map(is_running, family)), "its children to end", 10)


def test_a_forecast_names_a_full_temporary_folder(disk, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(disk.folder))
    with disk.filled(but=2**21):
        refused = run(*RATECAST, "forecast", EXAMPLE_FILE, workers=1)
    assert refused.returncode == 1
    [line] = refused.stderr.splitlines()
    assert "TMPDIR" in line
