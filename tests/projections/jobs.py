"""Small projections of the invented country, run in this process."""

from functools import cache

import numpy as np
import orjson
import pandas as pd

from schemas import results
from schemas.inputs import dump_input
from schemas.kinds import KINDS, load_input, result_of
from schemas.limits import Limits
from service.example import POPULATION_FILE
from service.intake.preparation import prepare

FLOWS = ["population", "deaths", "births"]
COMPONENTS = ("start", "births", "deaths", "net_migration", "ageing", "end")
NATION = {"hierarchy": {"dimensions": [["sex"], ["age"]]}}
POINTS = {"horizon": 4, "intervals": {"method": "none"}}


@cache
def regions():
    """Its last ten years."""
    return pd.read_csv(POPULATION_FILE).query("period >= 2015").reset_index(drop=True)


def nation():
    return regions().groupby(["period", "sex", "age"])[FLOWS].sum(min_count=1).reset_index()


def prepared(table, request=None, **files):
    uploads = {
        name: it.to_csv(index=False).encode() for name, it in {"file": table, **files}.items()
    }
    body = orjson.dumps(NATION | POINTS | (request or {}), option=orjson.OPT_SERIALIZE_NUMPY)
    return load_input(dump_input(prepare("projection", body, uploads, Limits())))


def computed(job):
    result = result_of(job, KINDS["projection"].work(job).result())
    return results.load_result(results.dump_result(result))


def as_json(result):
    return orjson.loads(b"".join(results.result_json(result)))


def projected(table, request=None, **files):
    return as_json(computed(prepared(table, request, **files)))


def entry(result, table, **key):
    return next(it for it in result[table] if it["key"] == key)


def points(result, name, **key):
    return np.array(entry(result, "components", **key)[name]["point"])
