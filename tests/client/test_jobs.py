"""Jobs and results, through a real service."""

import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest

import ratecast
from ratecast import RatecastError, _exports
from service.example import EXAMPLE_FILE, MONTHS_FILE
from service.exports import FORMATS
from tests import awkward
from tests.servers import Service

QUICK = {"model": "drift", "intervals": {"paths": 20, "calibrate": False}}


def parquet(service, result, **query):
    route = f"/v1/jobs/{result.job.id}/result"
    answer = service.client.get(route, params={"format": "parquet", **query})
    return pd.read_parquet(io.BytesIO(answer.content))


def test_only_these_names_are_promised():
    assert set(ratecast.__all__) == {
        *("forecast", "backtest", "excess", "project", "explain", "validate"),
        *("Client", "Job", "Result", "RatecastError"),
    }


def test_a_frame_gives_the_numbers_of_the_api(service, deaths, monkeypatch, caplog, capsys):
    monkeypatch.setenv("RATECAST_SERVER", service.url)
    columns = {"period": "year", "events": "deaths", "exposure": "population"}
    result = ratecast.forecast(deaths, by=["sex", "region/state"], **columns, horizon=3)
    request = {
        "hierarchy": {"dimensions": [["sex"], ["region", "state"]]},
        "columns": columns,
        "per": 1000,
        "horizon": 3,
        "series": deaths.to_dict("records"),
    }
    assert result == service.result(service.submit(request))
    assert "per=1000" in caplog.text
    assert capsys.readouterr() == ("", "")
    assert "2024 to 2026" in repr(result)
    assert ratecast.forecast(EXAMPLE_FILE, request=result.settings) == result


def test_a_table_has_the_labels_types_and_numbers_of_parquet(client, service):
    frame = pd.DataFrame(awkward.ROWS)
    result = client.forecast(frame, request=awkward.SETTINGS, indicator="events,over=cumulative")
    table = result.to_frame()
    assert set(table[awkward.COLUMN].dropna()) == set(awkward.LABELS)
    pd.testing.assert_frame_equal(table, parquet(service, result), check_exact=True)
    indicators = parquet(service, result, table="indicators")
    pd.testing.assert_frame_equal(result.to_frame("indicators"), indicators, check_exact=True)


def test_an_empty_label_is_not_a_sum():
    table = _exports.read_table(b'"n","level","point"\n,"total",1\n"","n",2\n"""","n",\n')
    assert table["n"].fillna("sum").tolist() == ["sum", "", '"']


def test_a_table_of_any_columns_has_the_types_that_its_cells_show():
    csv = b'"cause","n","note","share","is_observed"\n"01",1.5,,,true\n,2,"a,\n7",,false\n'
    expected = {"cause": ["01", np.nan], "n": [1.5, 2], "note": [np.nan, "a,\n7"]}
    expected |= {"share": [np.nan, np.nan], "is_observed": [True, False]}
    pd.testing.assert_frame_equal(_exports.read_table(csv), pd.DataFrame(expected))


def test_blank_columns_and_a_table_without_rows_keep_their_types(client, service, deaths):
    result = client.forecast(deaths, horizon=1, indicator="events,over=50", **QUICK)
    for query in ({"level": "total", "min_events": 1e9}, {"table": "indicators"}):
        table = result.to_frame(**query)
        assert table["point"].count() == 0
        assert table.dtypes.equals(parquet(service, result, **query).dtypes)
    assert table.empty


def test_a_misspelt_table_is_refused_before_the_job(client, deaths, tmp_path, monkeypatch):
    monkeypatch.delattr(ratecast.Client, "_submit")
    keywords = {"table": "indicator", "out": tmp_path / "a.csv"}
    assert code_of(lambda: client.forecast(deaths, **keywords)) == "bad_flag"


def test_a_misspelt_table_of_a_result_is_a_bad_keyword(client, deaths):
    result = client.forecast(deaths, horizon=1, **QUICK)
    assert code_of(lambda: result.to_frame("indicator")) == "bad_flag"


def test_backtests_and_excess_have_their_tables(client, service, deaths):
    scored = client.backtest(deaths, first_origin=2020, horizon=2, actual_exposure=True, **QUICK)
    assert (scored.settings["exposure"], scored["origins"][0]) == ("actual", "2020")
    pd.testing.assert_frame_equal(scored.to_frame(), parquet(service, scored), check_exact=True)
    with pytest.raises(RatecastError, match="needs an `indicator`"):
        scored.to_frame("indicators")

    excess = client.excess(MONTHS_FILE, baseline_end=pd.Period("2022-12"), **QUICK)
    years = excess.to_frame("indicators").query("level == 'total' and name == 'year'")
    happened = pd.read_csv(MONTHS_FILE).query("month > '2023'")["deaths"].sum()
    assert years[["period", "observed"]].to_numpy().tolist() == [["2023", happened]]


def test_second_frames_are_sent_too(client, deaths):
    people = deaths.drop(columns="deaths")
    ahead = people.query("year == 2023").assign(year=2024)
    events = deaths.drop(columns="population")
    result = client.forecast(events, exposure_file=people, future_exposure=ahead, **QUICK)
    assert result["forecasts"][0]["exposure"] == [ahead["population"].sum()]


def test_each_format_is_saved_and_a_slip_is_found_before_the_job(client, deaths, tmp_path):
    assert set(_exports.TABLE_SUFFIXES) == set(FORMATS)
    result = client.forecast(deaths, horizon=1, out=tmp_path / "a.JSON", **QUICK)
    assert json.loads((tmp_path / "a.JSON").read_text()) == result
    starts = {"csv": b'"', "xlsx": b"PK", "parquet": b"PAR1", "html": b"<!"}
    for suffix, start in starts.items():
        assert result.save(tmp_path / f"a.{suffix}").read_bytes().startswith(start)
    assert len(list(tmp_path.iterdir())) == 5
    with pytest.raises(RatecastError, match="would overwrite an input"):
        client.forecast(tmp_path / "a.csv", out=[str(tmp_path / "a.csv")])


def test_a_selection_holds_for_the_json_the_table_and_the_files(client, deaths, tmp_path):
    whole = client.forecast(deaths, horizon=1, method=["base", "ols"], **QUICK)
    chosen = whole.to_frame(level="state*sex", method="ols", where={"state": ["Alder", "Birch"]})
    expected = "level == 'state*sex' and method == 'ols' and state in ['Alder', 'Birch']"
    assert chosen["point"].tolist() == whole.to_frame().query(expected)["point"].tolist() != []
    with pytest.raises(RatecastError, match="An empty list"):
        whole.to_frame(where={"state": []})

    states = whole.to_frame(level="state", method="ols")
    least = states["events"].median()
    part = client.forecast(deaths, request=whole.settings, level="state", min_events=least)
    withheld = (states["events"] < least).tolist()
    assert [it["point"] == [None] for it in part["forecasts"] if it["method"] == "ols"] == withheld
    assert part.to_frame(method="ols")["point"].isna().tolist() == withheld
    saved = pd.read_csv(part.save(tmp_path / "part.csv", method="ols"))
    assert saved["point"].isna().tolist() == withheld


def test_a_result_that_was_asked_for_in_part_gives_out_no_more(client, deaths):
    part = client.forecast(deaths, horizon=1, where={"sex": "male"}, min_events=1e9, **QUICK)
    table = part.to_frame(where={"state": "Alder"}, min_events=0)
    assert table[["sex", "state"]].to_numpy().tolist() == [["male", "Alder"]]
    assert table["point"].isna().all()
    with pytest.raises(RatecastError, match="'female' is not in this result"):
        part.to_frame(where={"sex": "female"})
    assert part.job.wait().to_frame()["point"].count() == 27


def test_a_server_that_would_ignore_a_selection_is_not_asked(client, deaths):
    job = client.forecast(deaths, horizon=1, **QUICK).job
    del job._state["submitted_by"]  # as release 1.0 shows a job
    assert code_of(lambda: job.wait(min_events=10)) == "old_server"
    assert len(job.wait().to_frame("forecasts")) == 27
    assert code_of(lambda: job.wait().to_frame("alerts")) == "old_server"


def test_secondary_holds_for_every_table_of_a_result(client, deaths):
    part = client.forecast(deaths, horizon=1, min_events=20, secondary=True, **QUICK)
    assert part["secondary"]
    assert part._query_for(None, {"secondary": False}) == {"min_events": 20, "secondary": True}
    with pytest.raises(RatecastError, match="another limit could fill its blanks"):
        part.to_frame(min_events=30)
    with pytest.raises(RatecastError, match="`secondary` needs a limit"):
        client.forecast(deaths, horizon=1, secondary=True)


def test_an_answer_that_ignored_secondary_is_not_kept(client, deaths, tmp_path):
    result = client.forecast(deaths, horizon=1, **QUICK)
    transport = result.job._connection._http._transport
    handle = transport.handle_request

    def as_release_1_1(request):
        url = request.url.copy_remove_param("secondary")
        return handle(type(request)("GET", url, headers=request.headers))

    transport.handle_request, asked = as_release_1_1, {"min_events": 20, "secondary": True}
    assert result.job.wait(min_events=20)["min_events"] == 20
    assert code_of(lambda: result.job.wait(**asked)) == "old_server"
    for name in ("table.csv", "report.html"):
        with pytest.raises(RatecastError, match="too old for `secondary`"):
            result.save(tmp_path / name, **asked)
    assert not any(tmp_path.iterdir())


def test_a_result_can_be_pickled_without_its_key(service, deaths):
    result = ratecast.forecast(deaths, server=service.url, key="sesame", horizon=1, **QUICK)
    pickled = pickle.dumps(result)
    assert b"sesame" not in pickled
    assert pickle.loads(pickled) == result
    assert pickle.loads(pickled).to_frame().equals(result.to_frame())


def test_a_refusal_has_its_code_and_places(client, deaths):
    with pytest.raises(RatecastError, match="'horizon'") as refused:
        client.forecast(deaths, horizn=3)
    error = pickle.loads(pickle.dumps(refused.value))
    assert (error.code, error.errors[0]["pointer"]) == ("invalid_request", "/horizn")


def test_a_refusal_prints_the_keyword_and_keeps_the_words_of_the_api(client, deaths):
    with pytest.raises(RatecastError) as refused:
        client.forecast(deaths, by="stat")
    error = pickle.loads(pickle.dumps(refused.value))
    assert "Correct `hierarchy.dimensions`" in error.detail
    assert "Correct `by`" in str(error)


def test_a_doubtful_guess_is_not_run_until_a_keyword_settles_it(client, deaths):
    rates = deaths.assign(rate=deaths.pop("deaths") / deaths["population"] * 1e5)
    with pytest.raises(RatecastError, match="`per`") as refused:
        client.forecast(rates, **QUICK)
    assert refused.value.code == "doubtful_guess"
    assert client.validate(rates)["doubts"][0]["settled_by"] == ["per"]
    assert client.forecast(rates, per=100_000, **QUICK).settings["columns"]["rate"] == "rate"


def test_a_job_is_found_again_waited_for_cancelled_and_erased(deaths):
    with Service(api_keys="north:sesame", workers=0) as idle:
        with pytest.raises(RatecastError, match="RATECAST_KEY"):
            ratecast.validate(deaths, server=idle.url)
        client = ratecast.Client(idle.url, key="sesame")
        first, again = (client.submit("forecast", deaths, idempotency_key="a") for _ in range(2))
        job = client.job(first.id)
        assert (job.id, job.status) == (again.id, "queued")
        assert code_of(lambda: job.wait(timeout=0)) == "job_not_finished"
        job.cancel()
        assert (first.status, code_of(again.wait)) == ("cancelled", "job_cancelled")
        job.delete()
        assert code_of(lambda: client.job(job.id)) == "job_not_found"


@pytest.mark.parametrize("place", ["terminal", "notebook"])
def test_a_bar_is_drawn_and_erased(client, deaths, monkeypatch, place):
    if place == "terminal":
        screen = type("Terminal", (io.StringIO,), {"isatty": lambda _: True})()
    else:
        screen = type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})()
    monkeypatch.setattr("sys.stderr" if place == "terminal" else "sys.stdout", screen)
    client.forecast(deaths, horizon=1, **QUICK)
    *_, last, blank, end = screen.getvalue().split("\r")
    assert "#] 100%" in last
    assert (blank, end) == (" " * len(last), "")


def code_of(call):
    with pytest.raises(RatecastError) as refused:
        call()
    return refused.value.code
