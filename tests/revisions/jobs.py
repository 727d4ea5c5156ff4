"""Forecasts and revisions that run in this process, on one small panel by sex and age."""

import numpy as np
import orjson

from core.tables.selection import View
from schemas.archives import Archive
from schemas.inputs import dump_input
from schemas.kinds import KINDS, load_input, result_of
from schemas.limits import Limits
from schemas.results import dump_result, load_result, result_json
from service.intake.preparation import prepare
from tests.panels import rows

KEYS = [{"sex": sex, "age": age} for sex in "FM" for age in ("0-39", "40-79", "80+")]
FIRST, LAST = 2000, 2017
EXPOSURE = np.outer([5e4, 4e4, 6e3, 5e4, 3.8e4, 4e3], 1.01 ** np.arange(30)).round()
_RATES = np.outer([6e-4, 8e-3, 0.1, 9e-4, 0.011, 0.12], 0.985 ** np.arange(30))
EVENTS = np.random.default_rng(1).poisson(_RATES * EXPOSURE).astype(float)


def request(last=LAST, events=EVENTS, exposure=EXPOSURE, keys=KEYS, projected=None, **fields):
    """With data up to the year `last`. `projected` scales the exposure of the years ahead."""
    end, horizon = last - FIRST + 1, fields.get("horizon", 4)
    body = {
        "hierarchy": {"dimensions": [["sex"], ["age"]]},
        "per": 1000,
        "horizon": horizon,
        "intervals": {"paths": 20, "calibrate": False},
        "indicators": [{"kind": "life_expectancy", "below": [80]}],
        "series": rows(keys, events[:, :end], exposure[:, :end], range(FIRST, last + 1)),
    }
    if projected is not None:
        ahead = projected * exposure[:, end : end + horizon]
        listed = rows(keys, ahead, ahead, range(last + 1, last + 1 + horizon))
        body["future_exposure"] = [
            {name: it for name, it in row.items() if name != "events"} for row in listed
        ]
    return body | fields


def result_blob(prepared):
    """Without shards, which the tests that have a service go through."""
    job = load_input(dump_input(prepared))
    return dump_result(result_of(job, KINDS[job.kind].work(job).result()))


def archive(body, kind="forecast"):
    job = prepare(kind, orjson.dumps(body), {}, Limits())
    return Archive("0" * 32, dump_input(job), result_blob(job))


def forecast(**changes):
    return archive(request(**changes))


def prepared(earlier, later, limits=None):
    """Each is an archive, or the bytes of an upload."""
    uploads = {
        part: it if isinstance(it, bytes) else it.dump()
        for part, it in (("earlier_file", earlier), ("later_file", later))
    }
    return prepare("revision", None, uploads, limits or Limits())


def stored(earlier, later):
    return load_result(result_blob(prepared(earlier, later)))


def as_json(result, **view):
    return orjson.loads(b"".join(result_json(View(**view)(result))))


def explained(earlier, later):
    """The result as JSON, once its causes are seen to add up."""
    result = as_json(stored(earlier, later))
    for entry in result["revisions"]:
        change = np.subtract(entry["later"], entry["earlier"])
        np.testing.assert_allclose(sum(map(np.array, entry["causes"].values())), change, 0, 1e-9)
    return result


def causes_of(result):
    """Those that are not exactly zero throughout."""
    return {name for it in result["revisions"] for name, own in it["causes"].items() if any(own)}


def figures(job):
    """A forecast's own figures, by the name, key and method of a revision's entry, and period."""
    result, found = as_json(load_result(job.result)), {}
    for entry in result["forecasts"]:
        for name in ("point", "events"):
            found[place(entry | {"of": "forecast", "name": name})] = dict(
                zip(result["periods"], entry[name], strict=True)
            )
    for entry in result["indicators"]:
        found[place(entry)] = dict(zip(entry["periods"], entry["point"], strict=True))
    return found


def place(entry):
    return (
        entry.get("of", "indicator"),
        entry["name"],
        frozenset(entry["key"].items()),
        entry["method"],
    )


def with_cell(values, series, year, value):
    changed = values.copy()
    changed[series, year - FIRST] = value
    return changed
