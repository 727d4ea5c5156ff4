"""Late reports and alerts, from the form to the report."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from service.example import REPORTS_FILE
from tests.core.surveillance import weeks
from tests.service.page.using import (
    choose_task,
    control,
    downloaded,
    opened_report,
    press,
    request_of,
    upload,
)
from tests.service.report.reports import plotted


def test_the_report_draws_what_is_in_so_far_and_lists_the_alerts(service, page, tmp_path):
    page.goto(service.url)
    upload(page, REPORTS_FILE)
    expect(control(page, "Date of the report")).to_have_value("reported")
    choose_task(page, "Excess and alerts")
    control(page, "Last period of the baseline").fill("2024-W36")
    control(page, "False discovery rate of alerts").fill("0.01")
    assert request_of(page)["alert_rate"] == 0.01
    press(page, "Run the excess job")
    alerts = pd.read_csv(downloaded(page, "Alerts as CSV", tmp_path))
    expect(page.get_by_role("button", name="Nowcasts as CSV")).to_be_visible()

    report = opened_report(page)
    expect(report.locator("#alert-table tbody tr")).to_have_count(len(alerts))
    expect(report.locator("#alert-table tbody tr").first).to_contain_text("2024-W40Harbour")
    bars = plotted(report, "#nowcast-chart", "chart.data.find((it) => it.type === 'bar').y")
    assert bars == pd.read_csv(REPORTS_FILE).groupby("week")["cases"].sum()[-5:].tolist()


def test_a_finished_job_shows_its_warnings_in_the_words_of_the_page(service, page):
    events = weeks.counts(0, 160, mean=500) * np.repeat([1, 20, 20, 20], 40)
    request = weeks.request_of(events, 156, intervals={"method": "none"})
    page.goto(f"{service.url}/#job/{service.submit(request, '/v1/excess')['id']}")
    expect(page.locator("#job-warnings")).to_contain_text(
        "leave the trend out: set “Model” to “Baseline without a trend”"
    )
