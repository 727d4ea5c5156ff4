"""Choosing files, and choosing them again."""

import pandas as pd
from playwright.sync_api import expect

from service.example import EXAMPLE_FILE
from tests.browser import fits_a_phone, take_refusals
from tests.service.page.using import (
    choose_drift,
    control,
    labels_of,
    press,
    reads,
    request_of,
    sum_of,
    upload,
    written,
)

ROWS = pd.read_csv(EXAMPLE_FILE)
PEOPLE = ROWS.drop(columns="deaths")


def projected(rows):
    last = rows[rows["year"] == 2023]
    return pd.concat(last.assign(year=year) for year in range(2024, 2032))


def test_a_second_file_is_named_read_again_and_kept_from_the_next_job(service, page, tmp_path):
    doubled = PEOPLE.assign(population=2 * ROWS["population"])
    people = written(doubled, tmp_path / "people.csv")
    page.goto(service.url)
    page.get_by_text("Exposure in other files", exact=True).click()
    upload(page, people, "Choose the exposure file")
    upload(page, EXAMPLE_FILE)
    reads(page, "Exposure is from people.csv, and not from the column population")
    reads(page, sum_of(doubled["population"]))
    written(PEOPLE.assign(population=3 * ROWS["population"]), people)
    upload(page, people, "Choose the exposure file")
    reads(page, sum_of(3 * ROWS["population"]))

    upload(page, written(ROWS, tmp_path / "other.csv"))
    reads(page, "Events and exposure are from other.csv", sum_of(ROWS["population"]))
    expect(page.locator("#file-note")).to_contain_text("without people.csv")

    upload(page, people, "Choose the exposure file")
    choose_drift(page)
    press(page, "Run the forecast")
    page.get_by_role("link", name="Change and run again").click()
    reads(page, "people.csv")
    page.get_by_role("link", name="New job").click()
    upload(page, tmp_path / "other.csv")
    reads(page, "Events and exposure are from other.csv", sum_of(ROWS["population"]))


def test_settings_outlive_a_projection_an_encoding_and_the_file_chosen_again(
    service, page, tmp_path
):
    rows = ROWS.replace({"Alder": "Łódź", "Birch": "Płock"})
    file = written(rows, tmp_path / "deaths.csv", encoding="cp1250")
    future = written(projected(rows).drop(columns="deaths"), tmp_path / "future.csv")
    page.goto(service.url)
    upload(page, file)
    page.get_by_text("Encoding and header").click()
    control(page, "Encoding").fill("cp1252")
    control(page, "Encoding").press("Enter")
    expect(page.locator("#preview")).to_contain_text("£ódŸ")
    control(page, "Per").select_option("10,000")
    control(page, "Periods ahead").fill("3")
    labels_of(page, "state")
    control(page, "£ódŸ").select_option("Leave out")
    control(page, "P³ock").select_option("A published total")

    def still_holds(rows):
        reads(page, sum_of(rows[~rows["state"].isin(["Łódź", "Płock"])]["deaths"]))
        request = request_of(page)
        assert (request["per"], request["horizon"]) == (10_000, 3)
        assert request["hierarchy"]["totals"] == {"state": ["Płock"]}

    control(page, "Encoding").fill("cp1250")
    control(page, "Encoding").press("Enter")
    expect(page.locator("#preview")).to_contain_text("Łódź")
    still_holds(rows)
    page.get_by_text("Exposure in other files", exact=True).click()
    upload(page, future, "Choose the projection")
    reads(page, "Future exposure is from future.csv")
    still_holds(rows)
    rows["deaths"] += 1
    upload(page, written(rows, file, encoding="cp1250"))
    still_holds(rows)

    page.get_by_role("button", name="Remove").click()
    expect(page.locator("#reading[aria-busy=false]")).not_to_contain_text("future.csv")
    upload(page, written(rows.rename(columns={"state": "county"}), file, encoding="cp1250"))
    reads(page, "county (6)")
    expect(page.locator("#file-note")).to_contain_text("no longer has the columns that you chose")
    assert request_of(page)["horizon"] == 3


def test_a_projection_has_controls_for_its_sheet_columns_and_variant(
    service, page, complaints, tmp_path
):
    future = projected(PEOPLE)
    future = pd.concat(
        future.assign(Variant=name, Revised=future["population"] * times)
        for name, times in (("A", 1), ("B", 2))
    ).rename(columns={"year": "Time", "state": "Area"})
    with pd.ExcelWriter(tmp_path / "future.xlsx") as workbook:
        for sheet in ("Old", "New"):
            future.to_excel(workbook, sheet_name=sheet, index=False)
    page.goto(service.url)
    press(page, "Use the synthetic example")
    page.get_by_text("Exposure in other files", exact=True).click()
    reads(page, "1984 to 2023")
    upload(page, tmp_path / "future.xlsx", "Choose the projection")
    expect(page.locator(".second .fault")).to_contain_text("Set the sheet of the projection")

    control(page, "Its sheet").select_option("New")
    expect(control(page, "Its column for state")).to_have_value("Area")
    control(page, "Its exposure").select_option("Revised")
    control(page, "Periods ahead").fill("8")
    control(page, "Its rows of Variant").select_option("B")
    reads(page, "Future exposure is from future.xlsx (sheet New)")
    expect(page.locator("#warnings")).to_contain_text("projected exposure jumps")
    control(page, "Its rows of Variant").select_option("A")
    expect(page.locator("#warnings")).to_be_empty()
    fits_a_phone(page)
    take_refusals(complaints, 422)
