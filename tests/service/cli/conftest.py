import os
import shutil
import subprocess

import pytest

from service.example import EXAMPLE_FILE
from tests.servers import START_SECONDS


@pytest.fixture
def run(tmp_path):
    """Run a program in a folder that holds `deaths.csv`. Keyword arguments are variables."""
    shutil.copy(EXAMPLE_FILE, tmp_path / "deaths.csv")
    others = {name: v for name, v in os.environ.items() if not name.startswith("RATECAST_")}

    def run_program(*command, **variables):
        return subprocess.run(
            command,
            cwd=tmp_path,
            env=others | {"no_proxy": "127.0.0.1"} | variables,
            capture_output=True,
            text=True,
            timeout=START_SECONDS,
        )

    return run_program
