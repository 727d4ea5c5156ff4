"""The choice of a task, dropped files, and what the page says when something is wrong."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from service.example import EXAMPLE_FILE
from tests.browser import fits_a_phone, take_refusals
from tests.service.page.using import (
    choose_drift,
    choose_task,
    control,
    labels_of,
    press,
    reads,
    request_of,
    sum_of,
    unfold,
)

ROWS = pd.read_csv(EXAMPLE_FILE).query("state == 'Alder'").drop(columns=["region", "state"])
FILES = {"a.csv": ROWS.drop(columns="deaths"), "b.csv": ROWS.drop(columns="population")}
DROP = """files => {
  const dataTransfer = new DataTransfer();
  for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
FOCUS_IS_IN = "id => document.getElementById(id).contains(document.activeElement)"


def drop(page, *names):
    page.evaluate(DROP, [[name, FILES[name].to_csv(index=False)] for name in names])


def test_a_task_shows_its_own_settings_and_leaves_none_behind(service, page, complaints):
    page.goto(service.url)
    choose_task(page, "Nowcast")
    press(page, "Use the synthetic example")
    expect(control(page, "Date of the report")).to_be_visible()
    reads(page, "synthetic_reports.csv")
    assert request_of(page)["horizon"] == 0
    shown = page.locator(".fold > summary").locator("visible=true")
    expect(shown).to_contain_text(["Late reports", "Indicators", "The request"])
    expect(shown).to_have_count(3)

    choose_task(page, "Forecast")
    press(page, "Use the synthetic example")
    reads(page, "synthetic_deaths.csv")
    last_step = page.locator("#draft > section").last
    expect(last_step.locator("input, select").locator("visible=true")).to_have_count(3)
    before = request_of(page)
    choose_task(page, "Backtest")
    assert "base" in request_of(page)["methods"]
    expect(shown.filter(has_text="scenarios")).to_have_count(0)
    choose_task(page, "Nowcast")
    expect(page.locator("main .fault")).to_contain_text("or add an incomplete period")
    choose_task(page, "Forecast")
    assert request_of(page) == before

    # The arrow keys go through the tasks that have other views too.
    page.get_by_role("radio", name="Forecast", exact=True).press("ArrowUp")
    expect(page.locator("#view-explain")).to_be_visible()
    page.keyboard.press("ArrowUp")
    expect(page.locator("#view-project")).to_be_visible()
    fits_a_phone(page)
    take_refusals(complaints, 422)


def test_dropped_files_percentages_and_a_filter(service, page, complaints):
    page.goto(service.url)
    drop(page, "a.csv", "b.csv")
    reads(page, "Events are from b.csv", "Exposure is from a.csv", sum_of(ROWS["deaths"]))
    page.reload()
    drop(page, "b.csv")
    reads(page, "Events are from b.csv")
    drop(page, "a.csv")
    press(page, "The past exposure")
    reads(page, "Events are from b.csv", "Exposure is from a.csv")

    unfold(page, "Late reports", "Indicators", "Shocks and breaks")
    press(page, "Add rate")
    press(page, "Add an incomplete period")
    for label, wrong, told, typed, understood in [
        (
            "Chance of a change of (%)",
            "0",
            "type -10 for a fall",
            "-0.1",
            "A fall of at least 0.1%",
        ),
        ("Reported so far (%)", "150", "from 0.1 to 100", "80", "The events are scaled by 1.250"),
    ]:
        control(page, label).fill(wrong)
        expect(page.locator("main .fault")).to_contain_text(told)
        control(page, label).fill(typed)
        expect(control(page, label)).to_have_accessible_description(understood)
    for name, part in [("Rate", "indicator-actions"), ("Incomplete period", "reports")]:
        press(page, f"Remove: {name}")
        assert page.evaluate(FOCUS_IS_IN, part)

    labels_of(page, "sex")
    control(page, "male").select_option("Leave out")
    name = "b.csv by sex, only sex: female, 10 years ahead"
    expect(control(page, "Name (optional)")).to_have_attribute("placeholder", name)
    take_refusals(complaints, 422)


def test_without_an_answer_or_a_key_there_is_a_way_on(service, page, complaints):
    page.goto(service.url)
    press(page, "Use the synthetic example")
    reads(page, "1984 to 2023")

    def with_a_key(route):
        return (
            route.continue_()
            if "authorization" in route.request.headers
            else route.fulfill(status=401)
        )

    # Each holds until the next, since the page may ask more than once.
    page.route("**/v1/validations", lambda route: route.abort("connectionrefused"))
    control(page, "Periods ahead").fill("3")
    expect(page.locator("#run-status")).to_contain_text("The service did not answer")
    page.route("**/v1/validations", with_a_key)
    press(page, "Try again")
    # A key is pressed at once, even while its control is hidden.
    expect(control(page, "API key")).to_be_visible()
    control(page, "API key").press("Escape")
    press(page, "Enter the key")
    control(page, "API key").fill("any")
    page.keyboard.press("Enter")
    reads(page, "1984 to 2023")
    expect(page.locator("main .fault")).to_have_count(0)
    expect(page.locator("#run-status")).to_be_empty()
    take_refusals(complaints, 401)
    complaints[:] = [it for it in complaints if "ERR_CONNECTION_REFUSED" not in it]


def test_a_job_is_found_by_its_id_and_cancelling_keeps_the_focus(service, page):
    base = {"hierarchy": {"dimensions": []}, "measure": "count", "periods": ["1"]}
    base["methods"] = ["ols"]
    job = service.submit(base | {"base": [{"key": {}, "point": [1]}]}, "/v1/reconciliations")
    ended = service.ended(job)
    page.goto(f"{service.url}/#jobs")
    control(page, "Part of the name, or the id").fill(job["id"][:8].upper())
    expect(page.locator("#jobs tbody tr")).to_have_count(1)

    # No job is sure to wait long enough, so this one is shown as if it did.
    answer = [ended | {"status": "queued", "finished_at": None}]
    page.route(f"**/v1/jobs/{job['id']}", lambda route: route.fulfill(json=answer[-1]))
    page.route("**/cancel", lambda route: route.fulfill(json={}))
    page.locator("#jobs a").click()
    press(page, "Cancel")
    answer.append(ended | {"status": "cancelled"})
    expect(page.locator("#job-status")).to_have_text("Cancelled")
    assert page.evaluate(FOCUS_IS_IN, "job-actions")

    page.go_back()
    expect(control(page, "Part of the name, or the id")).to_have_value(job["id"][:8].upper())
    expect(page.locator("#jobs tbody tr")).to_have_count(1)


def test_a_control_total_has_controls_and_a_left_out_period_says_what_to_empty(
    service, page, complaints
):
    page.goto(service.url)
    page.evaluate(DROP, [["a.csv", ROWS.to_csv(index=False)]])
    page.get_by_text("Span and gaps").click()
    control(page, "Last period").fill("2020")
    expect(page.locator("#warnings")).to_contain_text("To use them, empty “Last period”.")
    choose_drift(page)
    unfold(page, "Assumptions and scenarios")
    press(page, "Add a control total")
    expect(page.locator("#view-new .fault")).to_have_text("Type a number under “Value”.")
    control(page, "Value").fill("1234")
    control(page, "For sex").select_option("female")
    control(page, "The values are").select_option("Numbers of events")
    control(page, "In").fill("2022")
    press(page, "Run")
    expect(page.locator("#job-status")).to_have_text("Finished")
    expect(page.locator("#job-title")).to_contain_text("data up to 2020")
    take_refusals(complaints, 422)
    result = service.client.get(f"/v1/jobs/{page.url.rpartition('/')[2]}/result").json()
    women = next(it for it in result["forecasts"] if it["key"] == {"sex": "female"})
    assert women["events"][result["periods"].index("2022")] == pytest.approx(1234)
