"""What an analyst does on the page, and sees there."""

import json
import os
import subprocess

from playwright.sync_api import expect


def press(page, name):
    page.get_by_role("button", name=name).press("Enter")


def control(page, label):
    return page.get_by_label(label, exact=True)


def choose_task(page, name):
    page.get_by_role("radio", name=name, exact=True).check()


def unfold(page, *titles):
    """Open these parts of the last step."""
    for title in titles:
        summary = page.locator(".fold > summary", has_text=title)
        expect(summary).to_be_visible()
        summary.evaluate("it => it.parentElement.open || it.click()")


def choose_drift(page):
    """A model that is quick."""
    unfold(page, "Model and methods")
    control(page, "Model").select_option("Drift")


def upload(page, path, button="Choose a file"):
    with page.expect_file_chooser() as chooser:
        press(page, button)
    chooser.value.set_files(path)


def written(frame, path, **options):
    frame.to_csv(path, index=False, **options)
    return path


def labels_of(page, column):
    """Open a column's "Totals and labels"."""
    group = page.locator(".group").filter(has=control(page, column))
    group.locator("summary").click()
    return group


def reads(page, *texts):
    """Wait until the reading says all of this."""
    for text in texts:
        expect(page.locator("#reading[aria-busy=false]")).to_contain_text(text)


def sum_of(values):
    return f"in all{values.sum():,.0f}"


def request_of(page):
    return json.loads(page.locator("#request").input_value())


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


def copied_job(page, folder, **variables):
    """Run what "Copy as curl" gives."""
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    press(page, "Copy as curl")
    expect(page.locator("#run-status")).to_contain_text("Copied")
    command = page.evaluate("navigator.clipboard.readText()") + " --silent"
    variables |= {"PATH": os.environ["PATH"]}
    return json.loads(subprocess.check_output(["sh", "-c", command], cwd=folder, env=variables))
