"""A job's input comes back as a table, and as a request that is read to the same bits."""

import io
import json
from datetime import date, timedelta

import numpy as np
import orjson
import pandas as pd
import pytest

from schemas.inputs import dump_input
from schemas.kinds import load_input
from schemas.limits import Limits
from schemas.packing import unpack
from service.example import example_request
from service.exports.repeating import request_json
from service.intake.preparation import prepare
from tests.panels import rows
from tests.servers import ROUTES
from tests.service.http.conftest import REQUEST, problem

RNG = np.random.default_rng(0)
AGES = ["0-39", "40-64", "65-84", "85+"]
KEYS = [{"area": area, "age": age} for area in ("01", "NA", "null") for age in AGES]
EVENTS, EXPOSURE = RNG.poisson(40, (12, 12)).astype(float), RNG.uniform(900, 1100, (12, 12))
SERIES = rows(KEYS, EVENTS, EXPOSURE)
CROSSED = {"dimensions": [["area"], ["age"]]}
SUNDAYS = [str(date(2020, 11, 1) + timedelta(weeks=week)) for week in range(12)]
MMWR = [(2020, week) for week in range(47, 54)] + [(2021, week) for week in range(1, 6)]


def csv(table):
    return pd.DataFrame(table).to_csv(index=False).encode()


def with_total(label):
    keys = [{"area": label, "age": age} for age in AGES]
    return SERIES + rows(keys, *(it.reshape(3, 4, 12).sum(axis=0) for it in (EVENTS, EXPOSURE)))


def renamed(**names):
    return [{names.get(name, name): it for name, it in row.items()} for row in SERIES]


CASES = {
    "a filter": {"filter": {"area": ["01", "NA"]}, "first_period": 1972},
    "a column that is filtered out": {
        "series": [row | {"unit": unit} for row in SERIES for unit in "ab"],
        "filter": {"unit": ["a"]},
    },
    "a named total": {
        "series": with_total("Z"),
        "hierarchy": CROSSED | {"totals": {"area": ["Z"]}},
    },
    "a total that is found": {"series": with_total("Total")},
    "a merge": {"hierarchy": CROSSED | {"merge": {"area": {"Total": ["01", "NA"]}}}},
    "an open age": {"hierarchy": CROSSED | {"open_age": 65}},
    "an open age over labels that cannot be read": {
        "series": [row | {"age": row["age"].replace("85+", "old")} for row in SERIES],
        "hierarchy": CROSSED | {"open_age": 65, "age_starts": {"old": 85}},
    },
    "rates": {"series": renamed(events="r"), "columns": {"rate": "r"}, "per": 1000},
    "gaps": {"series": rows(KEYS, np.where(EVENTS < 33, np.nan, EVENTS), EXPOSURE)},
    "gaps that are zeros": {
        "series": rows(KEYS, np.where(EVENTS < 36, np.nan, EVENTS)),
        "missing": "zero",
        "measure": "count",
    },
    "an empty last period": {
        "series": SERIES + [key | {"period": 1982, "exposure": 1000} for key in KEYS],
        "last_period": 1982,
    },
    "the past": {"completeness": {"1981": 0.9}, "shocks": [{"first": "1975"}]},
    "a shared exposure": {
        "series": rows(KEYS, EVENTS, EXPOSURE[:4].tolist() * 3),
        "hierarchy": CROSSED | {"shared_exposure": ["area"]},
    },
    "columns with the usual names": {
        "series": renamed(area="Events", age="period", period="year", events="n"),
        "hierarchy": {"dimensions": [["Events"], ["period"]]},
        "columns": {"period": "year", "events": "n"},
    },
    "no dimensions": {"series": rows([{}], EVENTS[:1], 1000), "hierarchy": {"dimensions": []}},
    "weeks as dates": {"series": rows(KEYS, EVENTS, EXPOSURE, SUNDAYS)},
    "MMWR weeks as dates": {
        "series": rows(KEYS, EVENTS, EXPOSURE, SUNDAYS),
        "frequency": "mmwr_week",
    },
    "MMWR weeks by number": {
        "series": [
            row | dict(zip(("period", "week"), row["period"], strict=True))
            for row in rows(KEYS, EVENTS, EXPOSURE, MMWR)
        ],
        "columns": {"period": ["period", "week"]},
        "frequency": "mmwr_week",
    },
    "financial years": {
        "series": rows(
            KEYS, EVENTS, EXPOSURE, [f"{y}-{y % 100 + 1:02d}" for y in range(2000, 2012)]
        ),
        "frequency": "financial_year",
    },
    "the paper's preset": {"preset": "paper"},
}


def assert_repeats(kind, request, uploads=None):
    first = load_input(dump_input(prepare(kind, orjson.dumps(request), uploads or {}, Limits())))
    again = prepare(kind, b"".join(request_json(first)), {}, Limits())
    data = [unpack(dump_input(job)) for job in (first, again)]
    for each in data:
        del each["settings"], each["warnings"], each["ledger"]
    np.testing.assert_equal(*data)
    if kind == "reconciliation":
        assert again.settings == first.settings
    else:
        assert again.study.procedure == first.study.procedure
        assert again.study.past == first.study.past


@pytest.mark.parametrize("case", CASES)
def test_the_request_is_read_to_the_same_panel(case):
    assert_repeats("forecast", {"hierarchy": CROSSED, "horizon": 2, "series": SERIES} | CASES[case])


def test_second_files_come_back_inside_the_request():
    table = pd.DataFrame(SERIES).replace({"area": {"NA": "b", "null": "c"}})
    later = table.assign(period=table["period"] + 12)
    uploads = {
        "file": csv(table.drop(columns="exposure")),
        "exposure_file": csv(table.rename(columns={"exposure": "people"})),
        "future_exposure_file": csv(pd.concat([later.assign(variant=it) for it in "xy"])),
    }
    request = {
        "hierarchy": CROSSED | {"open_age": 65},
        "horizon": 2,
        "exposure_columns": {"exposure": "people"},
        "future_exposure_filter": {"variant": ["x"]},
    }
    assert_repeats("forecast", request, uploads)


@pytest.mark.parametrize("per", [1, 3, 100_000])
def test_base_forecasts_are_read_to_the_same_bits(per):
    base = [
        {"key": key, "point": RNG.uniform(1, 99, 50).tolist(), "exposure": [size] * 50}
        | {"residuals": RNG.normal(size=size).tolist(), "paths": RNG.random((20, 50)).tolist()}
        for key, size in (({}, 12), ({"sex": "F"}, 5), ({"sex": "M"}, 7))
    ]
    request = {"hierarchy": {"dimensions": [["sex"]]}, "periods": list(range(50)), "per": per}
    assert_repeats("reconciliation", request | {"base": base})


@pytest.mark.parametrize("kind", ROUTES)
def test_the_request_repeats_the_run(service, kind):
    route = ROUTES[kind]
    job = service.submit(example_request(kind), route)
    again = service.submit(service.client.get(job["links"]["input"]).json(), route)
    results = [service.result(it) for it in (job, again)]
    for result in results:
        del result["settings"]
    assert json.dumps(results[0]) == json.dumps(results[1])


@pytest.mark.parametrize("format", ["csv", "xlsx", "parquet"])
def test_the_table_has_the_data_as_reported_even_before_the_job_runs(client, format):
    sent = pd.DataFrame(REQUEST["series"]).sort_values(["region", "year"], ignore_index=True)
    request = REQUEST | {"series": sent.drop(3).to_dict("records"), "completeness": {"2023": 0.5}}
    link = client.post("/v1/forecasts", json=request).json()["links"]["input"]
    file = io.BytesIO(client.get(link, params={"format": format}).content)
    read = {"csv": pd.read_csv, "parquet": pd.read_parquet}.get(format)
    table = read(file) if read else pd.read_excel(file, engine="calamine")
    assert list(table) == ["region", "period", "events", "exposure"]
    assert table["events"].isna().tolist() == (sent.index == 3).tolist()
    kept = table.drop(3).astype({"period": int})
    assert kept.to_numpy().tolist() == sent.drop(3).to_numpy().tolist()


def test_a_projection_and_base_forecasts_have_tables_too(client, new_client):
    future = [{"region": it, "year": 2024, "population": 5e6} for it in ("North", "South")]
    request = REQUEST | {"horizon": 1, "future_exposure": future}
    link = client.post("/v1/forecasts", json=request).json()["links"]["input"]
    projection = {"format": "csv", "table": "future_exposure"}
    assert client.get(link, params=projection).text.split()[1] == '"North","2024",5000000'
    problem(new_client().get(link), 404, "job_not_found")
    job = client.post("/v1/reconciliations", json=example_request("reconciliation")).json()
    table = client.get(job["links"]["input"], params={"format": "csv"}).text.split()
    assert table[:2] == ['"region","period","point","exposure"', ',"2024",101,12900000']
    problem(client.get(job["links"]["input"], params=projection), 422, "invalid_parameter")
