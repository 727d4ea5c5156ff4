"""A family, an indicator and a kind of job, each added by one file of `toys`, in a service."""

import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.panels import SEX_BY_STATE, simulated
from tests.servers import RATECAST, Service
from tests.service.http.conftest import problem

SERIES = simulated(3, events=30)
REQUEST = {
    "hierarchy": SEX_BY_STATE,
    "horizon": 3,
    "methods": ["base", "mint_shrink"],
    "model": {"family": "mean"},
    "intervals": {"paths": 50, "keep_paths": 50},
    "series": SERIES,
}
LEAST = 30


@pytest.fixture(scope="module")
def toys(service):  # `service` has compiled the kernels
    path = os.pathsep.join(
        [str(Path(__file__).with_name("toys")), os.environ.get("PYTHONPATH", "")]
    )
    with Service(program=["env", f"PYTHONPATH={path}", *RATECAST], workers=2) as running:
        yield running.await_ready()


@pytest.fixture(scope="module")
def contrast(toys):
    job = toys.submit(REQUEST | {"rival": "drift"}, "/v1/contrasts")
    assert toys.ended(job)["status"] == "succeeded"
    return job


@pytest.fixture(scope="module")
def apart(toys):
    """The tables of the two forecasts, as ordinary jobs."""
    jobs = [toys.submit(REQUEST | {"model": {"family": it}}) for it in ("mean", "drift")]
    return [table(toys, toys.ended(job), "parquet") for job in jobs]


def table(service, job, format, **params):
    answer = service.client.get(job["links"]["result"], params={"format": format, **params})
    assert answer.status_code == 200, answer.text
    if format == "xlsx":
        return pd.read_excel(io.BytesIO(answer.content), "contrasts", engine="calamine")
    return getattr(pd, f"read_{format}")(io.BytesIO(answer.content))


def test_the_family_forecasts_its_mean(apart):
    data = pd.DataFrame(SERIES).query("sex == 'F' and state == 'S0'")
    found = apart[0].query("sex == 'F' and state == 'S0' and method == 'base'")
    assert_allclose(found["point"], np.exp(np.log(data["events"] / data["exposure"]).mean()))
    assert (found["lower_80"] < found["point"]).all()


def test_the_family_refuses_its_own_settings(toys):
    request = REQUEST | {"model": {"family": "mean", "transform": "none"}}
    refusal = problem(toys.client.post("/v1/forecasts", json=request), 422, "invalid_request")
    assert refusal["errors"][0]["pointer"] == "/model/transform"


def test_the_indicator_has_the_quantiles_of_its_paths(toys):
    job = toys.submit(REQUEST | {"indicators": [{"kind": "spared"}]})
    entries = toys.result(job)["indicators"]
    paths = toys.client.get(job["links"]["paths"]).json()["paths"]
    for entry, own in zip(entries, paths, strict=True):
        spared = (1 - np.array(own["values"])) * own["exposure"]
        assert_allclose(entry["intervals"][0]["lower"], np.quantile(spared, 0.1, axis=0))


@pytest.mark.parametrize("format", ["csv", "xlsx", "parquet"])
def test_the_kinds_table_is_that_of_its_two_forecasts(toys, contrast, apart, format):
    found, (own, rival) = table(toys, contrast, format, table="contrasts"), apart
    assert list(found) == ["sex", "state", "level", "method", "period", "difference", "undeclared"]
    assert_array_equal(found[["level", "method"]], own[["level", "method"]])
    assert_allclose(found["difference"], own["events"] - rival["events"], rtol=1e-12)


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_the_kinds_table_is_narrowed_and_withheld(toys, contrast, apart, format):
    found = table(toys, contrast, format, level="sex*state", min_events=LEAST)
    own, rival = (it.query("level == 'sex*state'")["events"].to_numpy() for it in apart)
    few = np.minimum(own, rival) < LEAST
    assert few.any() and not few.all()
    assert set(found["level"]) == {"sex*state"}
    assert_allclose(found["difference"], np.where(few, np.nan, own - rival), rtol=1e-12)
    # A column that does not say what it rests on is never shown.
    assert found["undeclared"].isna().all()


def test_the_kind_has_json_an_input_a_validation_and_a_place_in_the_document(toys, contrast):
    result = toys.client.get(contrast["links"]["result"], params={"key": "sex=F"}).json()
    assert result["kind"] == "contrast"
    assert [it["key"]["sex"] for it in result["contrasts"]] == ["F"] * 8
    again = toys.client.get(contrast["links"]["input"]).json()
    assert toys.client.post("/v1/validations", json=again).json()["settings"]["rival"] == "drift"
    assert "/v1/contrasts" in toys.client.get("/openapi.json").json()["paths"]


def test_what_the_kind_lacks_is_refused_with_what_it_has(toys, contrast):
    asked = toys.client.get(
        contrast["links"]["result"], params={"format": "csv", "table": "summary"}
    )
    assert "'contrasts'" in problem(asked, 422, "invalid_parameter")["detail"]
    problem(toys.client.get(contrast["links"]["report"]), 422, "invalid_parameter")
