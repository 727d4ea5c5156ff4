"""Servers that tests share, and the rule that CI skips nothing it could have run."""

import os

import pytest

from tests.servers import NotInstalledError, Postgres, Redis, Service, SmallDisk
from tests.shared import SHARED


@pytest.fixture(scope="session", autouse=True)
def _no_settings_from_outside():
    """So that no test reaches a deployment whose settings are in the developer's shell."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.upper().startswith("RATECAST_")]:
            patch.delenv(name)
        yield


@pytest.fixture(scope="session")
def service():
    """An embedded service without keys, ready for jobs. Other tests' jobs are in it too."""
    with Service(workers=2) as running:
        yield running.await_ready()


@pytest.fixture(scope="session")
def postgres():
    # Tests crash the server, but never the machine.
    with _if_installed(Postgres, "-c", "fsync=off") as running:
        yield running


@pytest.fixture(scope="session")
def redis():
    with _if_installed(Redis) as running:
        yield running


@pytest.fixture
def disk():
    with _if_installed(SmallDisk, 48) as mounted:
        yield mounted


def _if_installed(server, *arguments):
    try:
        return server(*arguments)
    except NotInstalledError as error:
        pytest.skip(str(error))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _refuse_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _refuse_skip((yield))


def _refuse_skip(report):
    if os.environ.get("CI") == "true" and report.skipped and not hasattr(report, "wasxfail"):
        reason = report.longrepr[-1]
        if SHARED.exists() or "../shared" not in reason:
            report.outcome = "failed"
            report.longrepr = f"Under CI, a skipped test is a failure. {reason}"
    return report
