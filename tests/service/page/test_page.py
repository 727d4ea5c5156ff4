"""The web page, used as an analyst would."""

import json
import subprocess

import pandas as pd
import pytest
from playwright.sync_api import expect

from service.example import EXAMPLE_FILE
from tests import awkward
from tests.browser import fits_a_phone, take_refusals
from tests.servers import Service


def press(page, name):
    page.get_by_role("button", name=name).press("Enter")


def upload(page, path):
    with page.expect_file_chooser() as chooser:
        press(page, "Choose a file")
    chooser.value.set_files(path)


def downloaded(page, button, folder):
    with page.expect_download() as download:
        press(page, button)
    path = folder / download.value.suggested_filename
    download.value.save_as(path)
    return path


def opened_report(page):
    with page.context.expect_page() as tab:
        page.get_by_role("link", name="Open the report").press("Enter")
    return tab.value


def test_from_upload_to_download(service, page, tmp_path):
    page.goto(service.url)
    upload(page, EXAMPLE_FILE)
    expect(page.locator("#reading")).to_contain_text("1984 to 2023")
    expect(page.locator("#reading")).to_contain_text("state × sex (12)")
    expect(page.get_by_label("Events", exact=True)).to_have_value("deaths")
    page.get_by_label("Periods ahead").fill("5")
    page.get_by_label("Name (optional)").fill("Deaths ahead")
    press(page, "Run the forecast")

    table = pd.read_csv(downloaded(page, "Download CSV", tmp_path))
    assert len(table) == 27 * 5
    assert table.groupby("level")["events"].sum().std() == pytest.approx(0, abs=1e-6)
    report = opened_report(page)
    expect(report.locator("#fan-facts")).to_contain_text("Forecast, 2028")

    page.get_by_role("link", name="Earlier jobs").click()
    page.get_by_role("link", name="Deaths ahead").first.click()
    expect(page.get_by_role("link", name="Open the report")).to_be_visible()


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
    expect(page.locator("#run-controls + .faults")).to_contain_text("horizon")
    expect(page.get_by_label("Periods ahead")).to_have_attribute("aria-invalid", "true")
    page.get_by_label("Periods ahead").fill("2")
    page.get_by_label("sex", exact=True).select_option("Do not group by it")
    expect(page.locator("#reading-faults")).to_contain_text("sex")

    page.get_by_text("Keep only some rows").click()
    page.get_by_label("male", exact=True).select_option("Leave out")
    expect(page.locator("#reading")).to_contain_text("Levels: total (1), region (2), state (6)")
    expect(page.get_by_text("Only female")).to_be_visible()
    page.get_by_text("The request, for every other setting").click()
    page.get_by_label("JSON, as the API takes it").fill("{")
    expect(page.locator("#request-faults")).to_contain_text("not valid JSON")
    take_refusals(complaints, 422)


def test_the_copied_command_repeats_a_request_full_of_labels(service, page, tmp_path):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.goto(service.url)
    upload(page, awkward.write_rows(tmp_path / 'it\'s; a, "file".csv'))
    page.get_by_text("The request, for every other setting").click()
    settings = awkward.SETTINGS | {"label": "it's $(not) `run` <b>here</b>"}
    page.get_by_label("JSON, as the API takes it").fill(json.dumps(settings))
    page.get_by_text("Totals and labels").first.click()
    expect(page.get_by_label(awkward.SCRIPT)).to_be_visible()
    expect(page.locator("main img, main b")).to_have_count(0)
    fits_a_phone(page)

    press(page, "Copy as curl")
    expect(page.locator("#run-status")).to_contain_text("Copied")
    command = page.evaluate("navigator.clipboard.readText()") + " --silent --noproxy '*'"
    job = json.loads(subprocess.check_output(["sh", "-c", command], cwd=tmp_path))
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
        page.get_by_label("Job", exact=True).select_option("Backtest")
        expect(page.get_by_label("First trained up to")).to_have_value("2021")
        press(page, "Copy as curl")
        expect(page.locator("#curl")).to_contain_text("Bearer $RATECAST_KEY")
        press(page, "Run the backtest")

        assert set(pd.read_parquet(downloaded(page, "Download Parquet", tmp_path))["h"]) == {1, 2}
        expect(opened_report(page).locator("#winner-table tbody tr")).to_have_count(6)
        page.once("dialog", lambda dialog: dialog.accept())
        press(page, "Erase")
        expect(page.get_by_text("No jobs were found.")).to_be_visible()
    take_refusals(complaints, 401)


def test_the_policy_allows_only_the_pages_own_files(service):
    policy = service.client.get("/").headers["content-security-policy"]
    sources = {source for rule in policy.split("; ") for source in rule.split()[1:]}
    assert policy.startswith("default-src 'none'")
    assert sources == {"'none'", "'self'", "data:"}
    assert service.client.get("/assets/__init__.py").json()["code"] == "route_not_found"
