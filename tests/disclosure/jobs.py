"""Random jobs with small counts, and every view of a job as a reader gets it."""

from dataclasses import replace
from itertools import product

import numpy as np
import orjson
import pyarrow as pa

from core.tables.selection import View
from schemas.results import load_result, result_json
from service.exports.table import table_of
from service.report.document import write_report
from tests.disclosure.reader import Reader
from tests.panels import rows
from tests.pipeline import stored_blobs
from worker import stages

AGES = ("0-39", "40-64", "65+")
SHAPES = [
    {},
    {"area": "abc"},
    {"age": AGES},
    {"sex": "FM", "age": AGES},
    {"area": "abcd", "age": AGES},
    {"area": "abc", "sex": "FM"},
]
QUICK = {"intervals": {"paths": 20, "calibrate": False}}


def result_of(kind, request, file=None):
    return load_result(stored_blobs(kind, request, file)[stages.RESULT])


def as_json(result):
    return orjson.loads(b"".join(result_json(result)))


def read_all(reader, shown, folder):
    """The JSON, each table, and the source of the report."""
    reader.read_result(as_json(shown))
    for name in (name for name, table in shown.files.items() if table):
        table = table_of(replace(shown, history_rows=True), name)
        reader.read_table(pa.Table.from_batches(table.blocks, table.schema).to_pylist())
    write_report(shown, folder / "report.html")
    reader.read_report((folder / "report.html").read_text("utf-8"))
    return reader


def exposed_in(seed, folder, secondary=True):
    """The small counts of a random job that a reader finds to be small, and its `disclosure`."""
    kind, request, reader, least = random_job(seed)
    shown = View(min_events=least, secondary=secondary)(result_of(kind, request))
    return read_all(reader, shown, folder).exposed(least), shown.disclosure


def random_job(seed):
    """Its kind, its request, a reader who knows nothing yet, and a limit."""
    rng = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    shape, (is_excess, by_quarter) = SHAPES[seed % len(SHAPES)], rng.random(2) < (0.4, 0.5)
    keys = [dict(zip(shape, own, strict=True)) for own in product(*shape.values())]
    dimensions = [[column] for column in shape]
    if "area" in shape and rng.random() < 0.6:
        keys = [{"region": "NNSS"["abcd".index(key["area"])]} | key for key in keys]
        dimensions[0].insert(0, "region")
    if len(shape) == 2 and "age" not in shape and seed % 4 == 1:
        del keys[2]
    fitted, horizon = int(rng.integers(9, 12)) + 4 * by_quarter, int(rng.integers(3, 6))
    periods = [
        f"{2000 + at // 4}-Q{at % 4 + 1}" if by_quarter else str(2000 + at)
        for at in range(fitted + horizon)
    ]
    least, is_count = one_of(3, 5, 10), rng.random() < 0.25
    usual = least * np.exp(rng.normal(0.6, 0.9 if shape else 0.1, (len(keys), 1)))
    events = rng.poisson(usual * np.exp(rng.normal(0, 0.4, (len(keys), len(periods)))))
    if shape and seed % 7 == 3:
        events[0] = 0
    exposure = None if is_count else rng.integers(300, 400, events.shape)
    length = len(periods) if is_excess else fitted
    request = QUICK | {
        "hierarchy": {"dimensions": dimensions},
        "measure": "count" if is_count else "rate",
        "methods": one_of(["mint_shrink"], ["bottom_up", "base"]),
        "model": {"family": one_of("auto", "auto", "structural", "naive")},
        "indicators": _indicators(rng, one_of, shape, is_count, by_quarter),
        "series": rows(keys, events[:, :length], cut(exposure, 0, length), periods[:length]),
    }
    if is_excess:
        request["baseline_end"] = periods[fitted - 1]
    else:
        request["horizon"] = horizon
        if not is_count:
            later = rows(keys, events[:, fitted:], exposure[:, fitted:], periods[fitted:])
            request["future_exposure"] = later
        if request["methods"] == ["mint_shrink"]:
            total = 1.2 * events[:, fitted].sum() / (1 if is_count else exposure[:, fitted].sum())
            controls = [{"values": {periods[fitted]: total}}]
            request["scenarios"] = [{"name": "higher", "control_totals": controls}]
    reader = Reader(keys, periods[:length], events[:, :length], exposure, fitted)
    if shape and seed % 3 == 2:
        request["completeness"] = _completeness(rng, reader, keys[-1])
    return "excess" if is_excess else "forecast", request, reader, least


def _completeness(rng, reader, key):
    """For the last period: certain or a range, and maybe with one series apart."""
    spread, is_apart = float(rng.choice([0, 0.1])), rng.random() < 0.6
    nodes = [({}, 0.8), (key, 0.4)][: 1 + is_apart]
    for own, share in nodes:
        reader.shares[reader.under(own), -1] = share
    shares = [
        {"key": own, "values": {reader.periods[-1]: [share - spread, share + spread]}}
        for own, share in nodes
    ]
    return shares if is_apart else shares[0]["values"]


def cut(values, first, stop):
    return None if values is None else values[:, first:stop]


def _indicators(rng, one_of, shape, is_count, by_quarter):
    kinds = [{"kind": "events"}] * 2 + [{"kind": "rate"}] * (not is_count)
    if "age" in shape:
        kinds += [{"kind": "events", "ages": [0, 64]}, {"kind": "events", "ages": [40, None]}]
    if "age" in shape and not is_count:
        kinds += [
            {"kind": "standardised_rate", "standard": dict(zip(AGES, (5, 3, 2), strict=True))},
            {"kind": "life_expectancy", "age": one_of(0, 40)},
            {"kind": "standardised_ratio"},
            {"kind": "probability_of_dying", "ages": [0, 64]},
            {"kind": "potential_years_of_life_lost", "until": 65, "ages": [0, 64]},
        ]
    chosen = []
    for at in range(rng.integers(2, 5)):
        over = one_of(None, 2, 3, "cumulative", *["year"] * 2 * int(by_quarter))
        asked = one_of(*kinds) | {"name": f"asked {at}", "over": over}
        if over != "cumulative":
            asked["change"] = [-0.1]
            splits = asked["kind"] in ("events", "rate", "life_expectancy") and not is_count
            asked["decompose"] = bool(splits and rng.random() < 0.5)
        if (column := next(iter(shape), "age")) != "age" and rng.random() < 0.5:
            asked["compare"] = [{"level": column, "with": {}}]
        chosen.append(asked)
    return chosen
