"""The files of projections and regressors obey the fields of reading, as an exposure's does."""

import orjson
import pytest

from schemas.limits import Limits
from service.exports.repeating import request_json
from service.intake.preparation import prepare
from tests.projections import jobs as projections
from tests.regressors import jobs as regressors


def marked(table, index, period, values, spell):
    """From B3, with a header of two rows and its periods across in words; and another table."""
    wide = table.pivot(index=index, columns=period, values=values).rename(columns=spell)
    lines = wide.to_csv().splitlines()
    block = ["," * len(index) + "Number", *lines]
    return "\n".join(["year,x", "1990,5", *(f"7,{it}" for it in block)]).encode()


def marks(prefix, template):
    fields = {"range": "B3", "header_height": 2, "period_format": template}
    return {f"{prefix}_{name}": it for name, it in fields.items()}


def test_a_projections_files_are_marked_scaled_renamed_and_accounted_for():
    table = projections.nation()
    clean, keys = projections.prepared(table), ["period", "sex", "age"]
    assert (
        clean.ledger["read"] == clean.ledger["in_file"] == table[["deaths", "births"]].sum().sum()
    )
    deaths = table.dropna(subset="deaths").replace({"sex": {table.sex[0]: "W"}})
    deaths = deaths.assign(deaths=deaths.deaths / 10)
    births = table.query("births > 0")[["period", "age"]].assign(births=table.births / 10)
    people = table[keys].assign(population=table.population / 1000)
    uploads = {
        "file": people.to_csv(index=False).encode(),
        "deaths_file": marked(deaths, keys[1:], "period", "deaths", "D{}_all".format),
        "births_file": births.to_csv(index=False).encode() + b"2001,20-24,3\n2016,Total,50\n",
    }
    request = projections.NATION | projections.POINTS | marks("deaths", "D{year}_all")
    request["hierarchy"] = request["hierarchy"] | {"rename": {"sex": {"W": table.sex[0]}}}
    request |= {"events_scale": 10, "exposure_scale": 1000}
    job = prepare("projection", orjson.dumps(request), uploads, Limits())
    assert job.sha256 == clean.sha256
    assert [(it["reason"], it["events"]) for it in job.ledger["left_out"]] == [
        ("period", 30),
        ("total", 500),
    ]
    assert job.ledger["in_file"] == pytest.approx(clean.ledger["read"] + 530)
    assert prepare("projection", b"".join(request_json(job)), {}, Limits()).sha256 == job.sha256
    assert projections.as_json(projections.computed(job))["ledger"] == job.ledger


def test_a_regressors_file_is_marked_and_renamed_but_not_scaled():
    table, asked = regressors.INJURIES, [{"column": "temperature"}]
    clean, region = regressors.prepared(regressors=asked), table.region[0]
    weather = table.replace({"region": {region: "Elsewhere"}})
    file = marked(weather, ["region"], "month", "temperature", "T{}x".format)
    job = regressors.prepared(
        table.drop(columns="temperature").assign(population=table.population / 1000),
        regressors=asked,
        regressor_file=file.decode(),
        hierarchy={"dimensions": [["region"]], "rename": {"region": {"Elsewhere": region}}},
        exposure_scale=1000,
        **marks("regressor", "T{year}-{month}x"),
    )
    assert (job.sha256, job.ledger) == (clean.sha256, clean.ledger)
    assert "label_not_found" not in [it.code for it in job.warnings]


def test_the_encoding_of_a_regressors_file_is_not_guessed_silently():
    table = regressors.INJURIES
    weather = table[["month", "region", "temperature"]].assign(station="Liège")
    uploads = {
        "file": table.drop(columns="temperature").to_csv(index=False).encode(),
        "regressor_file": weather.to_csv(index=False).encode("cp1252"),
    }
    request = regressors.prepared(regressors=[{"column": "temperature"}]).fields
    job = prepare("forecast", orjson.dumps(request), uploads, Limits())
    assert "encoding_assumed" in [it.code for it in job.warnings]
