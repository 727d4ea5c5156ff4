"""Jobs with regressors on the bundled injuries, through the product's own intake."""

import orjson
import pandas as pd

from schemas.inputs import dump_input
from schemas.kinds import KINDS, load_input, result_of
from schemas.limits import Limits
from schemas.results import dump_result, load_result, result_json
from service.example import INJURIES_FILE
from service.intake.preparation import prepare

INJURIES = pd.read_csv(INJURIES_FILE)
AHEAD = [f"2024-{month:02d}" for month in range(1, 7)]
BOTH = [{"column": "law"}, {"column": "temperature", "shape": "curve", "lags": 1}]
REQUEST = {
    "hierarchy": {"dimensions": [["region"]]},
    "columns": {"period": "month", "events": "injuries", "exposure": "population"},
    "horizon": len(AHEAD),
    "intervals": {"paths": 100, "calibrate": False},
    "regressors": BOTH[:1],
}


def prepared(table=INJURIES, kind="forecast", limits=None, **fields):
    """A field that ends in `_file` is a table, or a file's text. One that is None is left out."""
    files = {name: fields.pop(name) for name in [*fields] if name.endswith("_file")}
    uploads = {
        part: (it if isinstance(it, str) else it.to_csv(index=False)).encode()
        for part, it in (files | {"file": table}).items()
    }
    request = {name: it for name, it in (REQUEST | fields).items() if it is not None}
    return prepare(kind, orjson.dumps(request), uploads, limits or Limits())


def computed(job):
    job = load_input(dump_input(job))
    return load_result(dump_result(result_of(job, KINDS[job.kind].work(job).result())))


def as_json(result):
    return orjson.loads(b"".join(result_json(result)))


def answer(*arguments, **fields):
    return as_json(computed(prepared(*arguments, **fields)))


def codes(job):
    return [notice.code for notice in job.warnings]
