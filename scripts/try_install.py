"""Install ratecast as its users do, and check that `ratecast.forecast` gives the API's numbers.

    .venv/bin/python -m scripts.try_install [--fresh]

It takes the last commit, and installs it from a wheel, from a git URL, and as the client alone.
Each runs outside the checkout, in a folder that has a `core.py` of its own. The first two borrow
this environment's libraries, unless `--fresh` has them installed anew.
"""

import argparse
import json
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path
from typing import Any

import pandas as pd

from schemas.kinds import KINDS
from service.example import EXAMPLE_FILE, example_request
from tests.servers import Service, environment

ROOT = Path(__file__).resolve().parents[1]

REQUEST = {
    "hierarchy": {"dimensions": [["sex"], ["region", "state"]]},
    "columns": {"period": "year", "events": "deaths", "exposure": "population"},
    "per": 100_000,
    "horizon": 10,
}
USE = """
import json, pathlib, sys
import pandas as pd
import core, ratecast

assert core.MINE and pathlib.Path(ratecast.__file__).is_relative_to(sys.prefix)
assert pathlib.Path(ratecast.__file__).with_name("py.typed").exists()
try:
    result = ratecast.forecast(
        pd.read_csv("deaths.csv"), by=["sex", "region/state"], period="year", events="deaths",
        exposure="population", per=100_000, horizon=10,
    )
except ratecast.RatecastError as error:
    print(json.dumps(error.code))
else:
    assert result.save("report.html").stat().st_size
    print(json.dumps([result["forecasts"], result.to_frame()["point"].tolist()]))
"""


class Installation:
    """A new environment, beside a user's folder and a temporary one."""

    def __init__(self, folder: Path, requirement: str | Path, *, borrow: bool) -> None:
        self.python = folder / "venv/bin/python"
        self.project, self.temporary = folder / "project", folder / "temporary"
        venv.create(folder / "venv", symlinks=True)
        pip("--python", self.python, "install", *["--no-deps"] * borrow, requirement)
        if borrow:
            # A folder that is named here brings no .pth file along, so not the checkout either.
            [packages] = folder.glob("venv/lib/*/site-packages")
            (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
        self.project.mkdir()
        self.temporary.mkdir()
        (self.project / "core.py").write_text("MINE = True")
        (self.project / "deaths.csv").write_bytes(EXAMPLE_FILE.read_bytes())
        (self.project / "use.py").write_text(USE)

    def run(self, *command: str | Path, **settings: str) -> str:
        variables = environment(**settings) | {"TMPDIR": str(self.temporary)}
        variables |= {"PYTHONPATH": "", "PATH": "/usr/bin:/bin", "no_proxy": "127.0.0.1"}
        printed = subprocess.check_output(command, cwd=self.project, env=variables, text=True)
        assert not list(self.temporary.iterdir()), "it left temporary files"
        return printed

    def forecast(self, **settings: str) -> Any:
        return json.loads(self.run(self.python, "-W", "error", "use.py", **settings))


def pip(*arguments: str | Path) -> None:
    # On PYTHONPATH, the checkout would pass for an installation.
    variables = environment() | {"PYTHONPATH": ""}
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *arguments], env=variables, check=True)


def run_every_kind(program: Path) -> None:
    with Service(program=[program]) as api:
        api.await_ready()
        for name, kind in KINDS.items():
            request = example_request(name)
            if name == "revision":
                forecast = example_request("forecast")
                request = {side: api.ended(api.submit(forecast))["id"] for side in request}
            links = api.ended(api.submit(request, kind.route))["links"]
            api.client.get(links["result"], params={"format": "xlsx"}).raise_for_status()
            api.client.get(links["report"]).raise_for_status()


def main(folder: Path, *, fresh: bool) -> None:
    subprocess.run(["git", "clone", "--quiet", ROOT, folder / "clone"], check=True)
    url = f"git+{(folder / 'clone').as_uri()}"
    pip("wheel", "--no-deps", "--wheel-dir", folder, folder / "clone")
    [wheel] = folder.glob("ratecast-*.whl")

    with Service() as api:
        rows = pd.read_csv(EXAMPLE_FILE).to_dict("records")
        forecasts = api.await_ready().result(api.submit(REQUEST | {"series": rows}))["forecasts"]
        expected = [forecasts, [point for node in forecasts for point in node["point"]]]

        alone = Installation(folder / "alone", f"{url}#subdirectory=client", borrow=False)
        assert not list(folder.glob("alone/venv/lib/*/site-packages/pyarrow"))
        assert alone.forecast(server=api.url) == expected
        assert alone.forecast() == "no_service"
        print("The client alone gives the API's numbers, and without a server says so.", flush=True)

    for name, requirement in (("wheel", wheel), ("git URL", url)):
        whole = Installation(folder / name.replace(" ", "-"), requirement, borrow=not fresh)
        assert whole.forecast() == expected
        printed = whole.run(whole.python.with_name("ratecast"), "forecast", "deaths.csv")
        assert "(all)" in printed
        print(f"From a {name}, Python gives the API's numbers, and the command runs.", flush=True)
        run_every_kind(whole.python.with_name("ratecast"))
        print("Its service runs every kind of job, with a workbook and a report.", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--fresh", action="store_true", help="install every library anew")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), fresh=parser.parse_args().fresh)
