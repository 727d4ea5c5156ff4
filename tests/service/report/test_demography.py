"""Ages, indicators, shocks, estimates and excess events in the report."""

import csv
from itertools import product
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import expect

from core.tables.marks import filled_history
from service.example import AGES_FILE, MONTHS_FILE
from tests.browser import fits_a_phone
from tests.service.report.reports import (
    DEATHS,
    choose,
    entry,
    lines,
    near,
    numbers,
    plotted,
    stored,
)

BY_AGE = {"hierarchy": {"dimensions": [["sex"], ["age"]]}, "per": 100_000}
MONTHLY = BY_AGE | {"columns": DEATHS | {"period": "month"}}
SHAPES = "chart.layout.shapes.map(it => [it.type, it.x0, it.x1])"


def rows_of(file):
    return list(csv.DictReader(file.read_text().splitlines()))


def saved(page, container, form):
    with page.expect_download() as download:
        page.locator(container).get_by_role("button", name=f"Save as {form}").click()
    return download.value.path().read_bytes()


def test_a_projection_by_age_is_drawn_and_saved(opened, page):
    indicators = [{"kind": "standardised_rate", "standard": "esp2013", "change": [-0.05]}]
    request = BY_AGE | {"columns": DEATHS | {"period": "year"}, "horizon": 5, "label": "Deaths"}
    request |= {"indicators": indicators, "shocks": [{"first": "2020", "last": "2021"}]}
    result, answer = stored("forecast", request, AGES_FILE)
    opened(result)
    assert ["rect", 2020 - 1984 - 0.5, 2021 - 1984 + 0.5] in plotted(page, "#fan", SHAPES)
    for member in answer["models"][0]["members"]:
        expect(page.locator("#fan .foot")).to_contain_text(f" {member['weight']:.0%}")

    rows = [row for row in rows_of(AGES_FILE) if row["year"] == "2023"]
    ages = list(dict.fromkeys(row["age"] for row in rows))
    men = [entry(answer["forecasts"], key={"sex": "male", "age": age}) for age in ages]
    pyramid = lines(page, "#age-population", "x")
    widths = np.array([1, 4, *[5] * (len(ages) - 3), 10])
    assert pyramid[0] == near(-np.array([it["exposure"][-1] for it in men]) / widths)
    women = [int(row["population"]) for row in rows if row["sex"] == "female"]
    assert pyramid[3][::2] == near(women / widths)

    choose(page, "male 40")
    page.get_by_label("Period", exact=True).select_option("2025")
    drawn = lines(page, "#age-rates")
    assert near(it["point"][1] for it in men) in drawn
    past = [1e5 * int(it["deaths"]) / int(it["population"]) for it in rows if it["sex"] == "male"]
    assert near(past) in drawn
    assert plotted(page, "#age-rates", "chart.layout.yaxis.type") == "log"

    # One age has no standardised rate, so that of the series above it is shown.
    rate = entry(answer["indicators"], key={"sex": "male"})
    expect(page.locator("#indicators h2")).to_have_text("Standardised rate · sex: male")
    drawn, history = lines(page, "#indicators"), rate["history"]["values"]
    assert near(history) in drawn
    for ahead in (rate["point"], rate["intervals"][1]["upper"]):
        assert near([history[-1], *ahead]) in drawn
    chance = page.locator("#indicators .facts > div").last
    expect(chance.locator("dt")).to_have_text("Chance in 2028 of being at least 5% below 2023")
    share = rate["probabilities"][0]["values"][-1]
    assert numbers(chance.locator("dd")) == pytest.approx([100 * share], abs=0.51)

    picture = ElementTree.fromstring(saved(page, "#fan", "SVG"))
    texts = {it.text for it in picture.iterfind(".//{*}text")}
    wanted = {"Deaths", "sex: male · age: 40-44", "Deaths per 100,000 population"}
    assert wanted | {"Observed", "95% interval", "Shock", "2020"} <= texts
    image = saved(page, "#age-population", "PNG")
    assert (image[:4], int.from_bytes(image[16:20])) == (b"\x89PNG", 2400)
    assert len(image) > 50_000  # a blank one has a tenth of that
    fits_a_phone(page)
    # No more years than fit.
    expect(page.locator("#fan .xtick text")).to_have_text(["1990", "2000", "2010", "2020"])


def test_estimates_breaks_and_warnings_stand_with_their_series(opened, page):
    gap = {"sex": "male", "age": "85+", "month": "2018-03"}
    rows = [it for it in rows_of(MONTHS_FILE) if not gap.items() <= it.items()]
    request = MONTHLY | {"series": rows, "horizon": 3, "model": {"family": "structural"}}
    request |= {"breaks": [{"period": "2016-01", "key": {"sex": "male"}}]}
    result, _ = stored("forecast", request)
    opened(result)
    expect(page.locator("#fan .unit")).to_have_text("Deaths per 100,000 population, per month")
    # March is set against March, and not against the last month of the data.
    expect(page.locator("#fan-facts")).to_contain_text("2023-03 to 2024-03")
    legend, notes = page.locator("#fan .legend"), page.locator("#forecast .notes")
    jump, march = ["line", 47.5, 47.5], 12 * 6 + 2
    page.get_by_label("History").select_option("All")

    for text, key, word in [
        ("total", {}, "Partly estimated"),
        ("male 85", {"sex": "male", "age": "85+"}, "Estimated"),
    ]:
        choose(page, text)
        marked = np.full(144, np.nan)
        marked[march] = filled_history(result)[0][result.hierarchy.find(key), march]
        assert marked[march] > 0
        assert near(marked) in lines(page, "#fan")
        assert jump in plotted(page, "#fan", SHAPES)
        expect(legend).to_contain_text(word)
        expect(notes).to_contain_text("2018-03")
    expect(page.locator("#fan .foot")).to_contain_text("Found to be a shock")

    choose(page, "female")
    assert jump not in plotted(page, "#fan", SHAPES)
    expect(legend).not_to_contain_text("stimated")
    expect(notes).not_to_contain_text("2018-03")
    expect(page.locator("#warnings")).to_contain_text("2018-03")


def test_each_kind_of_gap_is_told_of_beside_its_own_series(opened, page):
    gaps = {"Amber": [2000, 2001, 2002], "Beech": [2000], "Cliff": [2007], "Delta": [2009]}
    rows = [
        {"area": area, "year": year, "deaths": 50 + 9 * at + year % (3 + at)}
        for at, area in enumerate([*gaps, "Ember"])
        for year in range(2000, 2016)
        if year not in gaps.get(area, [])
    ]
    request = {"hierarchy": {"dimensions": [["area"]]}, "series": rows, "measure": "count"}
    request |= {"columns": {"period": "year", "events": "deaths"}, "model": {"family": "drift"}}
    request |= {"horizon": 1, "suppressed_max": 90, "shocks": [{"first": "2015"}]}
    opened(stored("forecast", request)[0])
    notes, foot = page.locator("#forecast .note"), page.locator("#fan .foot")
    expect(foot).to_contain_text("were estimated: 2000 to 2002, 2007, 2009.")
    expect(page.locator("#fan-facts dt").first).to_have_text("Observed, 2015 (in a shock)")
    for area, others in {"Amber": "Cliff", "Delta": "Beech"}.items():
        choose(page, area)
        expect(notes.filter(has_text=area)).to_have_count(1)
        expect(notes.filter(has_text=others)).to_have_count(0)


def test_a_percentage_by_sex_with_a_control_total(opened, page):
    rows = [
        {"series": sex, "age": age, "year": year, "deaths": 300 + year % 5 + at, "population": 1000}
        for at, (sex, age) in enumerate(product(["Female", "Male"], ["0-39", "40+"]))
        for year in range(2010, 2020)
    ]
    request = {"hierarchy": {"dimensions": [["series"], ["age"]]}, "series": rows, "horizon": 1}
    request |= {"columns": DEATHS | {"period": "year"}, "measure": "proportion", "per": 100}
    request |= {"control_totals": [{"key": {"series": "Male"}, "values": {"2020": 40}}]}
    opened(stored("forecast", request | {"model": {"family": "naive"}})[0])
    # The labels alone say that these are the sexes.
    expect(page.locator("#age-population .legend")).to_contain_text("Male, 2020Female, 2020")
    choose(page, "Male")
    expect(page.locator("#fan-facts dd").last).to_have_text("+9.35 points")  # from 30.65%
    expect(page.locator("#fan .foot")).to_contain_text("Scaled to meet a control total: 2020.")
    choose(page, "Female")
    expect(page.locator("#fan .foot")).not_to_contain_text("control total")


def test_an_excess_job_sets_observed_against_expected(opened, page):
    own = {"name": "year", "kind": "events", "over": "year", "decompose": True}
    asked = {"baseline_end": "2019-12", "indicators": [own | {"compare": [{"level": "sex"}]}]}
    result, answer = stored("excess", MONTHLY | asked, MONTHS_FILE)
    opened(result)
    page.locator("#excess-table").get_by_role("button", name="female", exact=True).click()
    period, year, cumulative = (
        entry(answer["indicators"], name=name, key={"sex": "female"})
        for name in ("period", "year", "cumulative")
    )
    drawn = lines(page, "#excess-periods")
    assert near(period["history"]["values"] + period["observed"]) in drawn
    for expected in (period["point"], period["intervals"][1]["lower"]):
        assert near(expected) in drawn
    excess, drawn = cumulative["excess"], lines(page, "#excess-cumulative")
    assert near(excess["point"]) in drawn
    assert drawn[:2] == [near(excess["intervals"][1][side]) for side in ("lower", "upper")]

    def column(at):
        return numbers(page.locator(f"#excess-years td:nth-child({at})"))

    assert column(2) == near([*year["observed"], cumulative["observed"][-1]])
    assert column(4)[:-1] == pytest.approx(year["excess"]["point"], abs=0.5)
    assert lines(page, "#excess .parts")[2] == near(year["decomposition"]["risk"])
    pair = entry(answer["comparisons"], key=year["key"])
    assert near(pair["ratio"]["point"]) in lines(page, "#excess .comparison")
    scores = 100 * np.array(year["relative_excess"]["point"])
    assert column(6)[:-1] == pytest.approx(scores, abs=0.051)

    page.get_by_label("Figure").select_option("P-score")
    page.get_by_label("Rows").select_option("sex")
    row, band = (
        page.locator("#excess-table tbody tr").first,
        year["relative_excess"]["intervals"][1],
    )
    expect(row.locator("strong").first).to_have_text(f"{scores[0]:+.1f}%")
    bounds = f"{band['lower'][0]:+.1%} to {band['upper'][0]:+.1%}"
    expect(row.locator("small").first).to_have_text(bounds)
    fits_a_phone(page)


def test_confidence_intervals_comparisons_and_parts_are_drawn(opened, page):
    compare = [{"key": {"sex": "male"}, "with": {"sex": "female"}}, {"level": "sex"}]
    asked = {"kind": "rate", "ages": [1, 9], "compare": compare, "decompose": True}
    request = BY_AGE | {"columns": DEATHS | {"period": "year"}, "horizon": 2, "first_period": 2010}
    request |= {"indicators": [asked], "reliable": {"events": 1e4}, "intervals": {"paths": 50}}
    request |= {"scenarios": [{"name": "high", "control_totals": [{"values": {"2025": 2000}}]}]}
    result, answer = stored("forecast", request | {"model": {"family": "drift"}}, AGES_FILE)
    opened(result)
    history = entry(answer["indicators"], key={})["history"]
    bars = np.c_[history["intervals"][1]["lower"], history["intervals"][1]["upper"], [np.nan] * 14]
    drawn = lines(page, "#indicators")
    assert near(bars.ravel()) in drawn
    assert drawn.count(near(history["values"])) == 2  # the line, and its crosses

    page.get_by_label("Comparison", exact=True).select_option("sex: male against Total")
    for name, own in (("main", answer), ("high", answer["scenarios"][0])):
        page.get_by_label("Scenario", exact=True).select_option(name)
        expect(page.locator(".parts .foot")).to_contain_text(f"Scenario: {name}")
        parts = entry(own["indicators"], key={})["decomposition"]
        assert lines(page, ".parts")[:2] == [near(it) for it in parts.values()]
        pair = entry(own["comparisons"], key={"sex": "male"}, **{"with": {}})
        ratios = [pair["history"]["ratio"][-1], *pair["ratio"]["point"]]
        assert near(ratios) in lines(page, ".comparison")
        sure = pair["history"]["ratio_intervals"][1]
        bars = np.c_[sure["lower"], sure["upper"], [np.nan] * 14]
        assert near(bars.ravel()) in lines(page, ".comparison")
    fits_a_phone(page)
