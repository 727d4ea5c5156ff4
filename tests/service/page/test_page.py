"""The web page, used as an analyst would."""

import json

import pandas as pd
import pytest
from playwright.sync_api import expect

from core.messages import Message, Part
from service.example import EXAMPLE_FILE
from tests import awkward
from tests.browser import fits_a_phone, take_refusals
from tests.servers import Service
from tests.service.page.using import (
    choose_task,
    control,
    copied_job,
    downloaded,
    labels_of,
    opened_report,
    press,
    reads,
    unfold,
    upload,
)


def test_from_upload_to_download(service, page, tmp_path):
    page.goto(service.url)
    upload(page, EXAMPLE_FILE)
    expect(page.locator("#reading")).to_contain_text("1984 to 2023")
    expect(page.locator("#reading")).to_contain_text("state × sex (12)")
    expect(page.get_by_label("Events", exact=True)).to_have_value("deaths")
    page.get_by_label("Periods ahead").fill("5")
    page.get_by_label("Name (optional)").fill("Deaths ahead")
    page.get_by_label("Keep it until it is erased").check()
    press(page, "Run the forecast")

    table = pd.read_csv(downloaded(page, "Download CSV", tmp_path))
    assert len(table) == 27 * 5
    assert table.groupby("level")["events"].sum().std() == pytest.approx(0, abs=1e-6)
    expect(page.get_by_role("button", name="Indicators as CSV")).to_have_count(0)
    expect(page.locator("#job-note")).to_have_text("It is kept until it is erased.")
    report = opened_report(page)
    expect(report.locator("#fan-facts")).to_contain_text("Forecast, 2028")
    page.get_by_label("Withhold values").fill("2000")
    withheld = pd.read_csv(downloaded(page, "Download CSV", tmp_path))
    assert withheld["point"][table["events"] < 2000].isna().all()
    assert 0 < withheld["point"].count() < len(table)
    link = page.get_by_role("link", name="Open the report")
    assert link.get_attribute("href").endswith("/report?min_events=2000")
    page.get_by_label("Also blank").check()
    assert link.get_attribute("href").endswith("/report?min_events=2000&secondary=true")
    assert len(pd.read_csv(downloaded(page, "Save the data", tmp_path))) == 12 * 40

    page.get_by_role("link", name="Earlier jobs").click()
    control(page, "Part of the name, or the id").fill("THS AHE")
    expect(page.locator("#jobs tbody tr")).to_have_count(1)
    page.get_by_role("link", name="Deaths ahead").click()
    expect(link).to_be_visible()


def test_a_bad_file_gets_its_message(service, page, tmp_path):
    lines = EXAMPLE_FILE.read_text().splitlines()
    lines[6] = "1989,North,Alder,female,-3,1250000"
    (tmp_path / "bad.csv").write_text("\n".join(lines))
    page.goto(service.url)
    upload(page, tmp_path / "bad.csv")
    expect(page.locator("#file-faults")).to_contain_text("Row 7")
    expect(page.locator("#file-faults")).to_contain_text("negative")
    upload(page, EXAMPLE_FILE)
    expect(page.locator("#reading")).to_contain_text("1984 to 2023")
    expect(page.locator("main .fault")).to_have_count(0)


def test_errors_stand_beside_their_cause(service, page, complaints, tmp_path):
    page.goto(service.url)
    (tmp_path / "picture.csv").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
    upload(page, tmp_path / "picture.csv")
    expect(page.locator("#file-faults .fault")).to_be_visible()

    press(page, "Use the synthetic example")
    page.get_by_label("Periods ahead").fill("0")
    expect(page.locator("#run-controls + .faults")).to_contain_text("“Periods ahead” must be")
    expect(page.get_by_label("Periods ahead")).to_have_attribute("aria-invalid", "true")
    page.get_by_label("Periods ahead").fill("2")
    labels_of(page, "sex")
    control(page, "male").select_option("Leave out")
    expect(page.get_by_text("Only female")).to_be_visible()
    expect(page.locator("#warnings")).to_contain_text("“Totals and labels” leaves out 'male'")
    control(page, "female").select_option("Leave out")
    expect(page.get_by_text("Every label is left out")).to_be_visible()
    expect(page.locator("main .fault")).to_contain_text("No row of the data file")
    press(page, "Undo my changes")
    reads(page, "state × sex (12)")

    unfold(page, "The request")
    page.get_by_label("JSON, as the API takes it").fill("{")
    expect(page.locator("#request-faults")).to_contain_text("not valid JSON")
    take_refusals(complaints, 422)


def test_the_copied_command_repeats_a_request_full_of_labels(service, page, tmp_path):
    page.goto(service.url)
    upload(page, awkward.write_rows(tmp_path / 'it\'s; a, "file".csv'))
    unfold(page, "The request")
    settings = awkward.SETTINGS | {"label": "it's $(not) `run` <b>here</b>"}
    page.get_by_label("JSON, as the API takes it").fill(json.dumps(settings))
    page.get_by_text("Totals and labels").first.click()
    page.get_by_label(awkward.SCRIPT).select_option("Leave out")
    expect(page.locator("#warnings")).to_contain_text(awkward.SCRIPT)
    press(page, "Use all")
    expect(page.locator("main img, main b")).to_have_count(0)
    fits_a_phone(page)

    job = copied_job(page, tmp_path)
    assert job["label"] == settings["label"]
    assert len(service.result(job)["forecasts"]) == 2 + 2 * len(awkward.LABELS)


def test_with_keys_a_backtest_its_report_and_downloads_work(page, complaints, tmp_path):
    with Service(api_keys="north:open-sesame") as service:
        page.goto(service.url)
        press(page, "Use the synthetic example")
        for key in ("wrong", "open-sesame"):
            page.get_by_label("API key").fill(key)
            page.get_by_label("API key").press("Enter")
            if key == "wrong":
                expect(page.get_by_text("That key was not accepted")).to_be_visible()
        page.get_by_label("Periods ahead").fill("2")
        choose_task(page, "Backtest")
        expect(page.get_by_label("First trained up to")).to_have_value("2021")
        # The example is in no folder, and the key is in no command.
        job = copied_job(page, tmp_path, RATECAST_KEY="open-sesame")
        assert job["kind"] == "backtest"
        expect(page.locator("#run-status")).to_contain_text("put that in the variable RATECAST_KEY")
        expect(page.locator("#curl")).not_to_contain_text("open-sesame")
        press(page, "Run the backtest")

        assert set(pd.read_parquet(downloaded(page, "Download Parquet", tmp_path))["h"]) == {1, 2}
        expect(opened_report(page).locator("#winner-table tbody tr")).to_have_count(6)
        page.once("dialog", lambda dialog: dialog.accept())
        press(page, "Erase")
        name = "synthetic_deaths.csv by state and sex, 2 years ahead, tested from 2021, 3 methods"
        expect(page.locator("#jobs tbody tr")).to_have_count(1)
        expect(page.locator("#jobs")).to_contain_text(name)
        expect(page.locator("#jobs")).to_contain_text(f"{job['id'][:8]} · by north")
        # The list follows what happens elsewhere.
        service.client.delete(job["links"]["self"], headers={"Authorization": "Bearer open-sesame"})
        expect(page.get_by_text("No jobs were found.")).to_be_visible()
    take_refusals(complaints, 401)


def test_the_policy_allows_only_the_pages_own_files(service):
    policy = service.client.get("/").headers["content-security-policy"]
    sources = {source for rule in policy.split("; ") for source in rule.split()[1:]}
    assert policy.startswith("default-src 'none'")
    assert sources == {"'none'", "'self'", "data:"}
    assert service.client.get("/assets/__init__.py").json()["code"] == "route_not_found"


def test_a_message_is_worded_from_its_parts_and_never_from_its_text(service, page):
    page.goto(service.url)
    shown = """async (said) => {
        const address = new URL("terms.js", document.querySelector("script").src);
        const words = (await import(address)).inPageWords(said).filter(Boolean);
        return words.map((it) => it.textContent ?? it).join("");
    }"""
    label = Part('No `horizon` or "missing": "zero". ')
    for name, value, words in [
        ("file", None, "The data file"),
        ("bottom_up", None, "“Bottom-up”"),
        ("seed", None, "seed (under “The request”)"),
        ("measure", '"count"', "“Measure” to “Count”"),
        ("missing", '"zero"', "“Take as zero”"),
        ("frequency", '"mmwr_week"', "“Frequency” to “MMWR weeks”"),
        ("hierarchy.age", "false", "“Column of ages” to “None”"),
    ]:
        said = Message("any", (label, Part("?", name, value)), (Part("Go on."),)).as_json()
        assert page.evaluate(shown, said) == f"{label.text}{words} Go on."
    assert page.evaluate(shown, {"detail": label.text}) == label.text
