"""Build the image without a container engine, and run the API and a worker from it.

    sudo .venv/bin/python -m scripts.try_image FOLDER

Needs Debian's debootstrap, buildah, redis-server and postgresql, and no image registry: Debian 12
with its own Python 3.11 stands in for the Dockerfile's base. FOLDER keeps the base and the wheels,
about 2 GB with the image, so a second run is quicker.
"""

import argparse
import os
import re
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from service.example import example_request
from tests.servers import Postgres, Redis, Service, Worker

ROOT = Path(__file__).resolve().parents[1]
IMAGE = "ratecast"


class Buildah:
    """Its images and containers lie in `folder`, apart from any others on the machine."""

    def __init__(self, folder: Path) -> None:
        self.command = ["buildah", f"--root={folder}/storage", f"--runroot={folder}/run"]

    def __call__(self, *arguments: str | Path) -> None:
        subprocess.run([*self.command, *arguments], check=True)

    def has(self, image: str) -> bool:
        return not subprocess.run([*self.command, "images", image], capture_output=True).returncode

    @contextmanager
    def container(self, image: str) -> Iterator[str]:
        start = [*self.command, "from", "--pull-never", image]
        name = subprocess.check_output(start, text=True).strip()
        try:
            yield name
        finally:
            self("rm", name)

    def inside(self, container: str, **settings: str) -> list[str]:
        """The command that runs `ratecast` in a container, as the image's user."""
        variables = [f"--env=RATECAST_{name.upper()}={value}" for name, value in settings.items()]
        return [*self.command, "run", "--isolation=chroot", *variables, container, "--", "ratecast"]


def make_base(buildah: Buildah, folder: Path) -> None:
    [name] = set(re.findall(r"^FROM (\S+)", (ROOT / "Dockerfile").read_text(), re.MULTILINE))
    if buildah.has(name):
        return
    packages = "--include=python3,python3-venv,python-is-python3,ca-certificates"
    subprocess.run(["debootstrap", "--variant=minbase", packages, "bookworm", folder], check=True)
    with buildah.container("scratch") as container:
        buildah("add", container, folder, "/")
        buildah("config", "--env", "PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", container)
        buildah("commit", container, name)


def fetch_wheels(folder: Path) -> None:
    """Here, where pip has this machine's settings. The build then needs no network."""
    pip = [sys.executable, "-m", "pip", "wheel", "--quiet", f"--wheel-dir={folder}"]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    # The last is for Python 3.11.2, which the stand-in has and this Python may be later than.
    wanted = [
        *project["build-system"]["requires"],
        *project["project"]["dependencies"],
        "async-timeout",
    ]
    options = [f"--constraint={ROOT}/constraints.txt", f"--find-links={folder}"]
    subprocess.run([*pip, *options, *wanted], check=True)
    (folder / "pip.conf").write_text("[global]\nno-index = true\nfind-links = /wheels\n")


def build(buildah: Buildah, wheels: Path) -> None:
    mounts = [f"--volume={wheels}:/wheels:ro", f"--volume={wheels}/pip.conf:/etc/pip.conf:ro"]
    buildah("bud", "--isolation=chroot", "--pull-never", *mounts, f"--tag={IMAGE}", ROOT)
    buildah("rmi", "--prune")


def try_demo(buildah: Buildah) -> None:
    with buildah.container(IMAGE) as container:
        # Compose mounts one volume here for all workers, and Docker would fill it for each.
        is_empty = 'test -z "$(ls -A /var/cache/ratecast)"'
        buildah("run", "--isolation=chroot", container, "--", "sh", "-c", is_empty)
        subprocess.run([*buildah.inside(container), "demo"], check=True)


def try_deployment(buildah: Buildah) -> None:
    with (
        Postgres() as postgres,
        Redis() as redis,
        buildah.container(IMAGE) as for_api,
        buildah.container(IMAGE) as for_worker,
    ):
        shared = {"database_url": postgres.new_database(), "broker_url": redis.url}
        in_worker = buildah.inside(for_worker, workers="1", **shared)
        with (
            Worker(program=in_worker) as worker,
            Service(program=buildah.inside(for_api, api_keys="north:key", **shared)) as api,
        ):
            api.await_ready().client.headers["Authorization"] = "Bearer key"
            job = api.submit(example_request("forecast"))
            assert api.result(job)["forecasts"]
            paths = [f"{job['links']['result']}?format={to}" for to in ("csv", "xlsx", "parquet")]
            for path in (*paths, job["links"]["report"], "/", "/assets/form/compose.js", "/docs"):
                api.client.get(path).raise_for_status()
            subprocess.run([*in_worker, "worker", "--check"], check=True)
            [ready] = worker.logs("worker ready")
            print(f"The worker had its kernels after {ready['seconds']} s, and ran a job.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder.resolve()
    if os.geteuid():
        sys.exit("debootstrap and a chroot need root.")
    folder.mkdir(parents=True, exist_ok=True)
    buildah = Buildah(folder)
    make_base(buildah, folder / "base")
    fetch_wheels(folder / "wheels")
    build(buildah, folder / "wheels")
    try_demo(buildah)
    try_deployment(buildah)
    print("The image works.")


if __name__ == "__main__":
    main()
