"""Jobs that stop mid-shard until a test lets them go, and the numbers that they must end with."""

import sys
from pathlib import Path

import pytest

from service.example import example_request
from tests.servers import until

LAUNCHER = [sys.executable, "-P", str(Path(__file__).with_name("launcher.py"))]

REQUEST = example_request("forecast") | {"methods": ["base", "mint_shrink"], "seed": 7}


def numbers(result):
    return result["forecasts"], result["models"]


class Hold:
    """A request whose job stops in the middle of a shard, with earlier shards committed."""

    def __init__(self, folder):
        self.folder = folder
        self.request = REQUEST | {"label": f"hold {folder}"}
        self._seen = set()

    def reached(self):
        """Wait for a further process to get there, and return its id."""

        def new():
            return {int(path.name[5:]) for path in self.folder.glob("held-*")} - self._seen

        pid = min(until(new, "a process to reach the hold"))
        self._seen.add(pid)
        return pid

    def release(self):
        (self.folder / "go").touch()


@pytest.fixture
def hold(tmp_path_factory):
    hold = Hold(tmp_path_factory.mktemp("hold"))
    yield hold
    hold.release()


@pytest.fixture(scope="session")
def calm(service):
    """The numbers of `REQUEST` from a service that nothing disturbs."""
    found = numbers(service.result(service.submit(REQUEST)))
    assert all(found)
    return found
