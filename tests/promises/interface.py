"""What programs rely on beside the OpenAPI document, and how a release's record of it is made.

    python -m tests.promises.interface

writes `<release>/` here. Once a release is out, its folder never changes.
"""

import io
import json
from pathlib import Path

import pandas as pd
import typer

import service.cli
from core.messages import catalogue
from scripts.reference.codes import topics
from service.http.errors import STATUSES
from tests.servers import ROUTES, Service
from worker.settings import Settings
from worker.version import release

HERE = Path(__file__).parent
ROOT = Path(service.__file__).parents[1]


def flags():
    """For each command, its flags, and its arguments by their position."""
    commands = typer.main.get_command(service.cli.commands()).commands
    return {name: dict(_flags_of(command)) for name, command in commands.items()}


def _flags_of(command):
    arguments = [it for it in command.params if it.param_type_name == "argument"]
    for position, argument in enumerate(arguments, start=1):
        yield f"argument {position}", ["required"] * argument.required
    for option in (it for it in command.params if it.param_type_name == "option"):
        traits = [
            "takes no value" if option.is_flag else "takes a value",
            option.multiple and "repeats",
            option.required and "required",
            option.envvar,
        ]
        for name in (*option.opts, *option.secondary_opts):
            yield name, [trait for trait in traits if trait]


def settings():
    prefix = Settings.model_config["env_prefix"]
    return {
        prefix + name.upper(): ["required"] * field.is_required()
        for name, field in Settings.model_fields.items()
    }


def codes():
    """The codes that the manual explains and the catalogue words, with their statuses.

    A code with no status is a warning, a failed job's error, or a 422.
    """
    worded = {entry.partition(".")[0] for entry in catalogue()}
    explained = sorted(code for topic in topics().values() for code in topic)
    return {code: STATUSES.get(code) for code in explained if code in worded}


def examples(api, document):
    """What the document's examples give: each result's fields, and its tables' columns in order."""
    fields, columns = {}, {}
    for kind, path in (ROUTES | {"projection": "/v1/projections"}).items():
        if path not in document["paths"]:
            continue
        content = document["paths"][path]["post"]["requestBody"]["content"]
        job = api.submit(content["application/json"]["example"], path)
        fields[kind] = sorted(set(_fields(api.result(job))))
        columns |= {f"{kind} {table}": names for table, names in _columns(api, job)}
    return {"fields": fields, "columns": columns}


def _fields(value, place=""):
    if isinstance(value, list):
        for item in value:
            yield from _fields(item, place)
    # What these hold depends on the data and on the model that `auto` chooses.
    elif isinstance(value, dict) and not place.endswith((".coefficients", ".warnings")):
        for name, item in value.items():
            yield f"{place}.{name}"
            yield from _fields(item, f"{place}.{name}")


def _columns(api, job):
    def download(form):
        answer = api.client.get(job["links"]["result"], params={"format": form})
        return io.BytesIO(answer.raise_for_status().content)

    yield "csv", list(pd.read_csv(download("csv")))
    yield "parquet", list(pd.read_parquet(download("parquet")))
    sheets = pd.read_excel(download("xlsx"), sheet_name=None, engine="calamine")
    yield "xlsx sheets", list(sheets)
    for name, sheet in sheets.items():
        yield f"xlsx sheet {name}", list(sheet)


def record(folder):
    with Service() as api:
        document = api.await_ready().client.get("/openapi.json").json()
        interface = {"flags": flags(), "settings": settings(), "codes": codes()}
        interface |= examples(api, document)
    folder.mkdir(exist_ok=True)
    for name, content in (("openapi", document), ("interface", interface)):
        (folder / f"{name}.json").write_text(json.dumps(content, indent=1) + "\n")


if __name__ == "__main__":
    record(HERE / release())
