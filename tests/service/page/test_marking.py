"""A table that is marked by hand, the ledger, and labels that two files spell otherwise."""

import json

from playwright.sync_api import expect

from tests.browser import fits_a_phone, take_refusals
from tests.service.intake.tables import YEARS, across, as_csv, made_up, only
from tests.service.page.using import (
    control,
    opened_report,
    press,
    reads,
    request_of,
    unfold,
    upload,
)

ROWS = made_up()
DEATHS = sum(row[3] for row in ROWS[1:])


def test_a_block_is_marked_and_its_events_are_accounted_for(service, page, complaints, tmp_path):
    header, *body = across(ROWS, "deaths")
    body = [[*row, sum(row[2:])] for row in body]
    (tmp_path / "blocks.csv").write_bytes(
        as_csv([[*header, "Total"], *body, [], [*header[:2], *(it - 12 for it in YEARS)], *body])
    )
    page.goto(service.url)
    upload(page, tmp_path / "blocks.csv")
    reads(page, f"Read{2 * DEATHS:,}")
    page.get_by_text("Mark the table by hand").click()
    for cell in ("A1", "O9"):
        page.locator(f"#file-cell-{cell}").click()
    reads(page, f"Read{DEATHS:,}", f"Set aside as totalsTotal{DEATHS:,}")
    assert request_of(page)["range"] == "A1:O9"
    expect(control(page, "Cells of the table")).to_have_value("A1:O9")
    fits_a_phone(page)

    people = as_csv(only(ROWS, *ROWS[0][:3], "population")).replace(b"North", b"Northern Region")
    (tmp_path / "people.csv").write_bytes(people)
    page.get_by_text("Exposure in other files", exact=True).click()
    upload(page, tmp_path / "people.csv", "Choose the exposure file")
    expect(page.locator("#doubts")).to_contain_text("'Northern Region' is 'North'")
    unfold(page, "The request")
    request = request_of(page)
    del request["hierarchy"]["rename"]
    page.locator("#request").fill(json.dumps(request))
    press(page, "Read them as the same")
    reads(page, f"Read{DEATHS:,}")
    take_refusals(complaints, 422)
    press(page, "Run")
    expect(opened_report(page).locator("#ledger")).to_contain_text(f"In the file{2 * DEATHS:,}")


def test_blocks_without_a_header_are_marked(service, page, complaints, tmp_path):
    body = [row for row in only(ROWS, *ROWS[0][:4])[1:] if row[1:3] == ROWS[1][1:3]]
    rows = [[year, deaths // 10] for year, _, _, deaths in body]
    (tmp_path / "bare.csv").write_bytes(as_csv([*rows[:5], [9999, 99999], *rows[5:]]))
    page.goto(service.url)
    upload(page, tmp_path / "bare.csv")
    expect(page.locator("#file-faults .fault")).to_be_visible()
    page.locator("#file-marking").get_by_label("No header").check()
    expect(control(page, "Rows of the header")).to_have_value("0")
    for cell in ("A1", "B5"):
        page.locator(f"#file-cell-{cell}").click()
    press(page, "Add a block")
    for cell in ("A7", f"B{len(rows) + 1}"):
        page.locator(f"#file-cell-{cell}").click()
    reads(page, f"in all{sum(deaths for _, deaths in rows):,}")
    expect(page.locator("#file-cells .marked")).to_have_count(2 * len(rows))
    expect(page.locator("#file-cells .header")).to_have_count(0)
    take_refusals(complaints, 422)
    request = request_of(page)
    assert (request["header_height"], request["range"]) == (0, f"A1:B5,A7:B{len(rows) + 1}")
