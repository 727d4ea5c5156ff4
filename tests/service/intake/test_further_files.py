"""The files of projections, regressors and reports obey the fields of reading."""

import orjson
import pytest

from schemas.limits import Limits
from service.exports.repeating import request_json
from service.intake.preparation import prepare
from tests.projections import jobs as projections
from tests.regressors import jobs as regressors
from tests.service.intake.tables import COUNTS, as_csv, read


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


def test_a_table_of_reports_is_marked_scaled_renamed_and_accounted_for():
    reports = [(w, w + late, 60 // (late + 1) + w % 7) for w in range(1, 30) for late in range(3)]
    header = ["area", "week", "seen", "n"]
    columns = {"period": "week", "events": "n", "reported": "seen"}
    fields = COUNTS | {"hierarchy": {"dimensions": [["area"]]}, "columns": columns}
    fields |= {"as_of": "2020-W29"}
    plain = [["a", f"2020-W{week:02}", f"2020-W{seen:02}", n] for week, seen, n in reports]
    odd = [["", "A", f"{week} of 2020", f"{seen} of 2020", n / 10] for week, seen, n in reports]
    clean = read(as_csv([header, *plain]), **fields)
    fields |= {"range": "B2", "period_format": "{week} of {year}", "events_scale": 10}
    fields["hierarchy"] |= {"rename": {"area": {"A": "a"}}}
    job = read(as_csv([["x", 1], ["", *header], *odd]), **fields)
    assert (job.sha256, job.ledger) == (clean.sha256, clean.ledger)
    assert job.ledger["read"] == sum(n for _, seen, n in reports if seen < 30)
    assert job.ledger["in_file"] == sum(n for *_, n in reports)
