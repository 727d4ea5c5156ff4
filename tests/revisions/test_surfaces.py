"""Revisions and archives over HTTP, in Python, on the page and in the report."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

import ratecast
from core.tables.selection import View
from service.explanation import what_differs, why
from service.report.revision import revision_payload
from tests.browser import fits_a_phone, take_refusals
from tests.revisions.jobs import (
    EVENTS,
    KEYS,
    as_json,
    causes_of,
    forecast,
    request,
    stored,
    with_cell,
)
from tests.service.http.conftest import problem
from tests.service.page.using import control, downloaded, press
from tests.service.report.reports import choose, plotted

ROUTE = "/v1/revisions"
REVISED = with_cell(EVENTS, 1, 2016, 400)


@pytest.fixture(scope="module")
def jobs(service):
    bodies = request(label="Old & <b>"), request(last=2018, events=REVISED, label="Newer")
    submitted = [service.submit(body) for body in bodies]
    return [service.ended(job) for job in submitted]


def test_ids_archives_and_the_input_give_one_result_that_outlasts_the_jobs(service, jobs):
    brief = service.ended(service.submit(request()))
    named = service.submit({"earlier": brief["id"], "later": jobs[1]["id"], "shocks": []}, ROUTE)
    archive = service.client.get(brief["links"]["archive"])
    assert archive.headers["content-disposition"].endswith('.ratecast"')
    assert service.client.delete(brief["links"]["self"]).status_code == 204
    form = {"data": {"request": f'{{"later": "{jobs[1]["id"]}"}}'}}
    uploaded = service.client.post(ROUTE, **form, files={"earlier_file": archive.content}).json()
    repeated = service.submit(service.client.get(named["links"]["input"]).json(), ROUTE)
    first, *others = ({**service.result(it), "settings": 0} for it in (named, uploaded, repeated))
    assert others == [first, first]
    assert first["earlier"]["id"] == brief["id"]
    assert causes_of(first) == {"revised_data", "new_periods"}
    problem(service.client.get(named["links"]["input"] + "?format=csv"), 422, "invalid_parameter")


def test_an_archive_refuses_to_seem_withheld(service, jobs, tmp_path):
    for parameter in ("min_events=10", "level=total"):
        answer = service.client.get(f"{jobs[0]['links']['archive']}?{parameter}")
        problem(answer, 422, "invalid_parameter")
    job, path = ratecast.Client(service.url).job(jobs[0]["id"]), tmp_path / "a.ratecast"
    for save in (
        lambda: job.wait().save(path, min_events=10),
        lambda: job.wait(min_events=10).save(path),
        lambda: ratecast.explain(job, job, out=path, min_events=10),
    ):
        with pytest.raises(ratecast.RatecastError, match="withholds nothing"):
            save()
    assert not path.exists()


def test_python_takes_results_and_archives(service, jobs, tmp_path):
    earlier, later = (ratecast.Client(service.url).job(it["id"]).wait() for it in jobs)
    result = ratecast.explain(earlier.save(tmp_path / "old.ratecast"), later, label="Why")
    table = result.to_frame(level="total").query("name == 'point'")
    assert table["earlier"].tolist() == earlier["forecasts"][0]["point"][1:]
    assert table["later"].tolist() == later["forecasts"][0]["point"][:3]
    cell = result.to_frame("changes", where=KEYS[1]).dropna(subset="period")
    assert cell[["sex", "age", "period", "earlier", "later"]].to_numpy().tolist() == [
        ["F", "40-79", "2016", EVENTS[1, 16], 400]
    ]


def test_the_page_explains_an_archive_and_a_job(service, jobs, page, complaints, tmp_path):
    page.goto(f"{service.url}/#job/{jobs[0]['id']}")
    archive = downloaded(page, "Save an archive", tmp_path)
    page.goto(f"{service.url}/#job/{jobs[1]['id']}")
    expect(page.locator("#job-title")).to_have_text("Newer")
    page.get_by_role("link", name="Compare with an earlier forecast").click()
    expect(control(page, "The later forecast").locator("option:checked")).to_contain_text("Newer")
    press(page, "Explain the change")
    expect(page.locator("#view-explain .fault")).to_contain_text("Choose the earlier forecast")
    (other := tmp_path / "other.ratecast").write_text("year,deaths")
    control(page, "Or the earlier archive").set_input_files(other)
    press(page, "Explain the change")
    expect(page.locator("#view-explain .fault")).to_contain_text("is not an archive")
    take_refusals(complaints, 422)
    fits_a_phone(page)
    control(page, "Or the earlier archive").set_input_files(archive)
    press(page, "Explain the change")
    changes = pd.read_csv(downloaded(page, "Changes as CSV", tmp_path))
    assert changes["name"].tolist() == ["last_period", "events"]


def test_the_report_draws_the_causes_and_holds_no_more_than_was_chosen(usual, page, opened):
    totals = [{"key": {"sex": "M"}, "values": {"2021": 9.876543}}]
    result = stored(usual, forecast(last=2018, events=REVISED, control_totals=totals))
    entries = as_json(result)["revisions"]
    assert "9.876543" in opened(result).read_text()
    expect(page.locator("#summary")).to_contain_text(why(result.about, entries[0]))
    choose(page, "M")
    control(page, "Figure").select_option(index=2)
    control(page, "Period").select_option("2020")
    expect(page.locator("#causes-title")).to_contain_text("sex: M · 2020")
    [entry] = (it for it in entries if (it["name"], it["key"]) == ("life_expectancy", {"sex": "M"}))
    bars = plotted(page, "#waterfall", "[chart.data[1].y, chart.data[3].y]")
    assert bars == [
        [it[1] for it in entry["causes"].values()],
        [entry["earlier"][1], entry["later"][1]],
    ]
    fits_a_phone(page)

    text = opened(View(keys=["sex=F"], levels=["sex*age"], min_events=100)(result)).read_text()
    expect(page.locator("#waterfall")).to_contain_text("withheld")
    expect(page.locator("#summary")).to_contain_text("For sex F and age 0-39")
    assert "9.876543" not in text
    assert "9.876543" not in str(revision_payload(View(keys=["sex=F"])(result)))


def test_the_summary_says_what_the_numbers_do():
    job = {"last_period": "2022", "version": "1.1.0"}
    about = {
        "units": [{"of": "forecast", "name": "events", "text": "deaths"}],
        "earlier": job,
        "later": {"last_period": "2023", "version": "1.2.0"},
        "changed_cells": {"events": 1, "exposure": 1200, "future_exposure": 0},
    }

    def said(earlier, later, **causes):
        entry = {"of": "forecast", "name": "events", "key": {"sex": "F"}, "periods": ["2030"]}
        values = {"earlier": [earlier], "later": [later]}
        text = why(about, entry | values | {"causes": {k: [it] for k, it in causes.items()}})
        return re.sub(r"^For sex F, the forecast for 2030 \(deaths\) ", "", text)

    assert said(2000, 1900, release=0.2, revised_data=50, new_periods=-150.2, settings=0) == (
        "fell from 2,000 to 1,900, or by 5.0%. The new periods of data lowered it by 150. "
        "Revisions to past data raised it by 50. "
        "Changes in ratecast itself raised it by less than 1."
    )
    assert said(0, 2, settings=2) == (
        "rose from 0.000 to 2.000. All of the change comes from changes in the settings."
    )
    assert said(5, 5, settings=0) == "is still 5.000."
    assert said(None, None, settings=None) == "is withheld, or has no value."
    change = {"name": "filter.sex", "earlier_setting": "null", "later_setting": '["F"]'}
    assert list(what_differs(about, [change | {"cause": "revised_data"}])) == [
        "The later forecast has data up to 2023, where the earlier one had them up to 2022.",
        "In the periods that both have, 1 count of events and 1,200 past exposures differ.",
        "One setting differs: filter.sex (from none to [F]).",
        "The change in filter goes with the data, so its effect is counted there and not under the "
        "settings.",
        "The earlier forecast was made by ratecast 1.1.0, and the later one by 1.2.0.",
    ]
