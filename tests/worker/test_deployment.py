"""docker-compose.yml, read by Compose and then run as plain processes. No image is built."""

import json
import os
import re
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from service.example import example_request
from tests.servers import RATECAST, Ratecast, Redis, Service, environment
from worker.settings import Settings

ROOT = Path(__file__).parents[2]
SECRETS = {"POSTGRES_PASSWORD": "pg", "REDIS_PASSWORD": "rd", "RATECAST_API_KEYS": "north:key"}


@pytest.fixture(scope="module")
def read_compose_file(tmp_path_factory):
    def works(command):
        found = shutil.which(command[0])
        return found and not subprocess.run([*command, "version"], capture_output=True).returncode

    compose = next(filter(works, (["docker", "compose"], ["docker-compose"])), None)
    if compose is None:
        pytest.skip("needs Docker Compose, but no container engine")

    def read(variables):
        folder = tmp_path_factory.mktemp("compose")
        shutil.copy(ROOT / "docker-compose.yml", folder)
        (folder / ".env").write_text("".join(f"{n}={v}\n" for n, v in variables.items()))
        return subprocess.run(
            [*compose, "config", "--format", "json"],
            cwd=folder,
            env={name: value for name, value in os.environ.items() if name not in SECRETS},
            capture_output=True,
            text=True,
        )

    return read


@pytest.fixture(scope="module")
def services(read_compose_file):
    read = read_compose_file(SECRETS | {"RATECAST_MAX_HORIZON": "5"})
    assert read.returncode == 0, read.stderr
    return json.loads(read.stdout)["services"]


@pytest.mark.parametrize("secret", SECRETS)
def test_no_secret_has_a_default(read_compose_file, secret):
    read = read_compose_file({name: v for name, v in SECRETS.items() if name != secret})
    assert read.returncode != 0
    assert secret in read.stderr


def test_the_manuals_commands_write_secrets_that_compose_passes_on_whole(
    read_compose_file, tmp_path
):
    manual = "".join(page.read_text() for page in sorted((ROOT / "docs").rglob("*.md")))
    blocks = [
        it for it in re.findall(r"```sh\n(.*?)```", manual, re.DOTALL) if "openssl rand" in it
    ]
    for block in sorted(blocks, key=lambda it: ">>" in it):
        # A key from elsewhere may have a dollar sign.
        script = re.sub(r"(?m)^docker .*", "", block).replace("analyst:", r"analyst:a\$b")
        subprocess.run(["bash", "-ec", script], cwd=tmp_path, check=True)
    lines = (tmp_path / ".env").read_text().splitlines()
    read = read_compose_file(dict(line.split("=", 1) for line in lines))
    given = json.loads(read.stdout)["services"]["api"]["environment"]
    # Compose prints each dollar sign twice.
    assert re.fullmatch(r"analyst:a\$\$b[0-9a-f]{48}", given["RATECAST_API_KEYS"])
    assert Settings(callback_secret=given["RATECAST_CALLBACK_SECRET"]).callback_keys


def test_env_file_has_the_form_that_compose_read_before_2_24():
    assert "env_file: .env\n" in (ROOT / "docker-compose.yml").read_text()


def test_only_the_api_is_published_and_workers_can_scale(services):
    assert [name for name, service in services.items() if service.get("ports")] == ["api"]
    assert "container_name" not in services["worker"]
    assert services["postgres"]["volumes"][0]["type"] == "volume"


@pytest.mark.usefixtures("service")  # which has compiled the kernels
def test_its_commands_settings_and_health_checks_work(services, postgres):
    account = services["postgres"]["environment"]
    postgres.execute("CREATE USER {POSTGRES_USER} PASSWORD '{POSTGRES_PASSWORD}'".format(**account))
    postgres.execute("CREATE DATABASE {POSTGRES_DB} OWNER {POSTGRES_USER}".format(**account))

    with ExitStack() as stack:
        redis = stack.enter_context(Redis(*services["redis"]["command"][1:]))
        addresses = {
            "postgres:5432": f"127.0.0.1:{postgres.port}",
            "redis:6379": f"127.0.0.1:{redis.port}",
            "0.0.0.0": "127.0.0.1",
            "6379": str(redis.port),
        }

        def here(text):
            for theirs, ours in addresses.items():
                if theirs in text:
                    return text.replace(theirs, ours)
            return text

        def process(kind, name):
            program, *arguments = map(here, services[name]["command"])
            assert program == "ratecast"
            return stack.enter_context(kind(*arguments, **settings(name)))

        def settings(name):
            variables = services[name]["environment"].items()
            prefix = "RATECAST_"
            return {n[len(prefix) :].lower(): here(v) for n, v in variables if n.startswith(prefix)}

        def is_healthy(name):
            variables = environment(**settings(name))
            variables["REDISCLI_AUTH"] = services[name]["environment"].get("REDISCLI_AUTH", "")
            variables["PATH"] = f"{Path(RATECAST[0]).parent}{os.pathsep}{os.environ['PATH']}"
            command = list(map(here, services[name]["healthcheck"]["test"][1:]))
            return not subprocess.run(command, env=variables, capture_output=True).returncode

        workers = [process(Ratecast, "worker") for _ in range(2)]
        api = process(Service, "api").await_ready()
        addresses["127.0.0.1:8000"] = api.url.removeprefix("http://")
        for worker in workers:
            worker.await_workers()
        assert all(map(is_healthy, ("api", "worker", "redis")))

        request = example_request("forecast")
        assert api.client.post("/v1/forecasts", json=request).status_code == 401
        api.client.headers["Authorization"] = "Bearer key"
        assert api.result(api.submit(request))["forecasts"]
        assert api.client.post("/v1/forecasts", json=request | {"horizon": 6}).status_code == 422

        assert [worker.stop() for worker in workers] == [0, 0]
        assert not is_healthy("api")
        assert not is_healthy("worker")
        assert not any(process.logs("not a setting") for process in (api, *workers))
