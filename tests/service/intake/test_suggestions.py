"""Invented files in the layouts of agencies' downloads, sent bare."""

from itertools import product

import numpy as np
import pytest

from tests.service.intake.formats import as_px
from tests.service.intake.tables import YEARS, as_csv, as_xlsx, look, made_up, only, read

ROWS = made_up()
DEATHS, PEOPLE = np.sum([row[3:] for row in ROWS[1:]], axis=0).tolist()


def draw(*means, seed=0):
    """A row of counts over the years for each mean."""
    return np.random.default_rng(seed).poisson(np.array(means)[:, None], (len(means), len(YEARS)))


def long(series, name="area"):
    body = [[it, *pair] for it, row in series.items() for pair in zip(YEARS, row, strict=True)]
    return as_csv([[name, "year", "deaths"], *body])


def wide(names, columns, *above):
    return as_csv([*above, ["Year", *names], *zip(YEARS, *columns, strict=True)])


def sure(file, **fields):
    """The validation of a suggestion that is neither refused nor doubted."""
    found = look(file, **fields)
    assert (found.problem, found.doubts) == (None, [])
    return found


def doubted(file, phrase, **fields):
    found = look(file, **fields)
    assert any(phrase in doubt.detail for doubt in found.doubts), found.doubts or found.problem
    assert any(phrase in warning.detail for warning in found.warnings)
    return found


def codes(found):
    return {warning.code for warning in found.warnings}


@pytest.mark.parametrize("spell", ["{:.5%}", "{:.6f}", "{0:.5f} ({0:.4f}-{0:.3f})"])
def test_a_figure_that_differs_on_every_row_is_no_level(spell):
    rows = [[*ROWS[0], "Osuus"], *([*row, spell.format(row[3] / row[4])] for row in ROWS[1:])]
    rows += [["", "North", "", 9, 99, "1"]]
    found = doubted(as_csv(rows), "hold 9 events")
    assert len(found.doubts) == 1
    assert found.suggested["hierarchy"]["dimensions"] == [["state"], ["sex"]]
    assert found.totals.events == DEATHS


@pytest.mark.parametrize(
    "name", ["Décès pour 1 000 habitants", "Defunciones por mil habitantes", "deaths_per100k_pop"]
)
def test_a_rate_is_no_exposure(name):
    [deaths] = draw(500)
    assert sure(wide(["Deaths", name], [deaths, deaths / 61])).settings["measure"] == "count"


@pytest.mark.parametrize(
    "odd", ["Exposure to forces of nature", "Lower respiratory infections", "Birth trauma", "SE"]
)
def test_a_cause_across_is_a_series_whatever_its_words(odd):
    values = draw(300, 40, 900, 70)
    found = sure(wide(["Malaria", odd, "Cancer", "Drowning"], values))
    assert (found.totals.events, found.levels[-1].nodes) == (values.sum(), 4)


@pytest.mark.parametrize(
    "names",
    [
        ["Male deaths", "Female deaths", "Total deaths"],
        ["Hommes", "Femmes", "Ensemble"],
        ["Mies", "Nainen", "Deaths"],
    ],
)
def test_a_row_total_is_counted_once_and_a_rate_beside_it_never(names):
    a, b = draw(300, 400)
    found = sure(wide([*names, "Crude rate"], [a, b, a + b, (a + b) / 77]))
    assert (found.totals.events, found.columns[-1].role) == ((a + b).sum(), "unused")


def test_the_totals_of_events_and_of_exposure_go_together():
    a, b, c, d = draw(300, 400, 30_000, 50_000)
    names = [f"{who} {what}" for what in ("deaths", "population") for who in ("M", "F", "Total")]
    found = sure(wide(names, [a, b, a + b, c, d, c + d]))
    assert (found.totals.events, found.totals.exposure) == ((a + b).sum(), (c + d).sum())


def test_rival_columns_of_events_are_asked_about():
    file = wide(["Cancer", "Stroke", "Population"], draw(300, 400, 90_000))
    doubted(file, "'Stroke'")
    assert sure(file, columns={"events": "Stroke"}).suggested["columns"]["exposure"] == "Population"


def with_rates(name, per=100_000):
    body = ([*row[:3], row[4], round(per * row[3] / row[4], 4)] for row in ROWS[1:])
    return as_csv([[*ROWS[0][:3], "Population", name], *body])


def test_a_population_beside_a_rate_is_its_exposure():
    found = sure(with_rates("Rate per 100,000"))
    assert found.suggested["columns"]["rate"] == "Rate per 100,000"
    assert (found.totals.events, found.totals.exposure) == (pytest.approx(DEATHS), PEOPLE)
    doubted(with_rates("Crude Rate", 1000), "`per`")
    assert sure(with_rates("Crude Rate", 1000), per=1000).totals.events == pytest.approx(
        DEATHS, 1e-5
    )
    doubted(with_rates("Age-adjusted rate"), "no counts")
    assert sure(with_rates("Growth rate")).totals.events == PEOPLE


def test_the_unit_of_rates_that_the_caller_names_is_never_guessed_silently():
    stated = sure(with_rates("r per 100,000"), columns={"rate": "r per 100,000"})
    assert (stated.settings["per"], stated.totals.events) == (100_000, pytest.approx(DEATHS))
    doubted(with_rates("r"), "`per`", columns={"rate": "r"})
    given = sure(with_rates("r"), columns={"rate": "r"}, per=100_000)
    assert given.totals.events == pytest.approx(DEATHS)


def test_a_unit_that_goes_against_the_name_of_the_rates_is_not_taken_silently():
    name = "Rate per 1,000"
    doubted(with_rates(name, 1000), "set `per` to 1000", per=100_000)
    [warning] = sure(with_rates(name, 1000), columns={"rate": name}, per=100_000).warnings
    assert (warning.code, warning.suggested) == ("rate_unit_differs", {"per": 1000})


@pytest.mark.parametrize("name", ["mean population", "average staff"])
def test_an_exposure_that_the_caller_names_is_used_whatever_it_is_called(name):
    found = sure(as_csv([[*ROWS[0][:4], name], *ROWS[1:]]), columns={"exposure": name})
    assert (found.settings["measure"], found.totals.exposure) == ("rate", PEOPLE)


@pytest.mark.parametrize("rival", ["persons", "residents"])
def test_a_second_file_gives_the_exposure_that_the_caller_names(rival):
    people = [
        [*ROWS[0][:3], rival, "insured"],
        *([*it[:3], it[4], 2 * it[4]] for it in ROWS[1:]),
    ]
    found = look(as_csv(ROWS), exposure_file=as_csv(people), columns={"exposure": "insured"})
    job = read(as_csv(ROWS), exposure_file=as_csv(people), **found.suggested)
    assert found.totals.exposure == job.panel.exposure.sum() == 2 * PEOPLE


def test_rates_across_with_an_exposure_file():
    people, deaths = draw(50_000, 60_000), draw(500, 700)
    rates, people = ([*it, it.sum(axis=0)] for it in (deaths, people))
    names = ["Female", "Male", "Total"]
    file = wide(names, np.round(np.divide(rates, people), 6), ["Death rates"], [])
    found = doubted(file, "`per`", exposure_file=wide(names, people))
    assert found.totals.events == pytest.approx(deaths.sum(), 1e-4)


@pytest.mark.parametrize(
    ("column", "count", "other"),
    [
        ("Characteristics", "Number of deaths", "Age-specific mortality rate per 100,000"),
        ("Merkmal", "Gestorbene", "Gestorbene je 1 000 Einwohner"),
        ("tabellinnehåll", "Döda", "Dödstal"),
        ("Tipo", "Defunciones", "Tasa bruta"),
        ("what", "Deaths", "Population"),
        ("metric", "Number", "Percent"),
    ],
)
def test_of_several_measures_the_count_is_picked(column, count, other):
    body = [[*row[:3], count, "n", row[3]] for row in ROWS[1:]]
    body += [
        [*row[:3], other, "x", row[4] if column == "what" else row[3] / 7.3] for row in ROWS[1:]
    ]
    found = sure(as_csv([[*ROWS[0][:3], column, "kind", "value"], *body]))
    assert (found.totals.events, found.levels[-1].nodes) == (DEATHS, 8)
    assert "rows_filtered" in codes(found)


def test_two_counts_down_one_column_are_asked_about():
    file = long(dict(zip(["Marriages", "Divorces"], draw(500, 200), strict=True)), "event")
    doubted(file, "different measures")
    sure(file, filter={"event": ["Marriages"]})


def test_a_member_may_be_called_a_rate():
    values = draw(50, 80, 90)
    series = dict(zip(["Heart rate disorders", "Upper limb", "Falls"], values, strict=True))
    assert sure(long(series, "cause")).totals.events == values.sum()


def nested_areas(first, codes=False):
    """Forty districts in regions, under a country: too many to solve for in twelve years."""
    values, series = draw(*range(200, 1000, 20)), {}
    for region, part in zip("NSEWC", np.split(values, [12, 20, 31, 39]), strict=True):
        own = {f"X{region}" if codes else f"Region {region}": part.sum(axis=0)}
        districts = {
            f"X{region}{at:02}" if codes else f"{at}{region}": it for at, it in enumerate(part)
        }
        series |= own | districts if first else districts | own
    whole = {"X" if codes else "Ruritania": values.sum(axis=0)}
    return whole | series if first else series | whole, values.sum()


@pytest.mark.parametrize("first", [True, False])
def test_regions_listed_among_their_districts(first):
    series, events = nested_areas(first)
    found = sure(long(series))
    assert (found.totals.events, found.levels[-1].nodes) == (events, 40)
    assert "total_differs" not in codes(found)


def test_codes_that_hold_each_other_in_any_order_of_rows():
    series, events = nested_areas(True, codes=True)
    assert (
        sure(long(dict(sorted(series.items(), key=lambda it: it[0][::-1])))).totals.events == events
    )
    inexact = {label: row + 25 * (len(label) < 3) for label, row in series.items() if label != "XC"}
    doubted(long(inexact), "'XN'")


def test_members_that_exceed_their_total_are_asked_about():
    a, b, c, some = draw(500, 700, 900, 300)
    file = long({"a": a, "b": b, "c": c, "Coast": some, "Total": a + b + c})
    doubted(file, "more than their published total")
    sure(file, filter={"area": ["a", "b", "c", "Total"]})


def test_a_range_of_codes_that_holds_another_is_asked_about():
    labels = ("Cancer (C00-C97)", "Lung (C33-C34)", "Stroke (I60-I69)")
    doubted(long(dict(zip(labels, draw(900, 200, 500), strict=True))), "'Cancer (C00-C97)'")


def test_a_part_of_another_member_is_set_aside():
    values = draw(900, 200, 500)
    series = dict(zip(["Cancer", "of which: lung", "Stroke"], values, strict=True))
    assert sure(long(series)).totals.events == values[::2].sum()


@pytest.mark.parametrize("label", ["Összesen", "Всего", "Σύνολο", "합계", "Båda könen", "Toplam"])
@pytest.mark.parametrize("base", [3, 5, 10])
def test_totals_that_were_rounded_at_random(label, base):
    parts, random = draw(14, 30, 22, 45), np.random.default_rng(1)
    exact = np.vstack([parts, parts.sum(axis=0)])
    rounded = (exact + random.integers(0, base, exact.shape)) // base * base
    file = long(dict(zip([*"abcd", label], rounded, strict=True)))
    found = sure(file)
    assert found.totals.events == rounded[:4].sum()
    assert "total_differs" not in codes(found)


@pytest.mark.parametrize("scale", [0.3, 2, 40])
def test_chance_makes_no_subtotal_among_many_members(scale):
    values = draw(*np.random.default_rng(2).uniform(1, 4, 600) * scale)
    assert look(long({f"{at} town": it for at, it in enumerate(values)})).levels[-1].nodes == 600


def test_a_panel_of_gaps_is_doubted():
    rows = [[f"case {at}", row[0], row[3]] for at, row in enumerate(ROWS[1:])]
    doubted(as_csv([["name", "year", "deaths"], *rows]), "of the cells have no events")


@pytest.mark.parametrize("country", ["Ruritania", "Total"])
def test_a_region_without_districts_beside_a_country_without_them(country):
    a, b, c, d = draw(300, 400, 900, 200)
    keys = [("N", "n1"), ("N", "n2"), ("N", ""), ("Capital", ""), ("Isle", ""), (country, "")]
    values = [a, b, a + b, c, d, a + b + c + d + 9]
    body = [
        [*key, *it]
        for key, row in zip(keys, values, strict=True)
        for it in zip(YEARS, row, strict=True)
    ]
    found = sure(as_csv([["region", "district", "year", "deaths"], *body]))
    assert (found.totals.events, found.levels[-1].nodes) == ((a + b + c + d).sum(), 4)


@pytest.mark.parametrize("save", [as_csv, as_xlsx])
@pytest.mark.parametrize(
    "header",
    [
        [["", "", "Male", "", "Female", ""], ["Area", "Year", "young", "old", "young", "old"]],
        [["Area", "Year", "Male", "", "Female", ""], ["", "", "young", "old", "young", "old"]],
        [["", "", "Male", "Male", "Female", "Female"], ["Area", "Year", *["young", "old"] * 2]],
        [
            ["", "", "Deaths"],
            ["", "", "Male", "", "Female"],
            ["Area", "Year", *["young", "old"] * 2],
        ],
    ],
)
def test_two_rows_of_header(save, header):
    values = draw(*range(50, 450, 50)).reshape(2, 4, -1)
    body = [
        [area, *row]
        for area, it in zip("AB", values.tolist(), strict=True)
        for row in zip(YEARS, *it, strict=True)
    ]
    file = save([["Admissions"], [], *header, *body])
    assert sure(file).totals.events == values.sum()
    panel = read(
        file,
        hierarchy={"dimensions": [["Area"], ["sex"], ["age"]]},
        columns={"period": "Year", "across": ["sex", "age"]},
        measure="count",
    ).panel
    at = panel.hierarchy.bottom.index(("B", "Female", "young"))
    assert panel.events[at].tolist() == values[1, 2].tolist()


def test_counts_and_rates_under_an_upper_header():
    a, b = draw(300, 400)
    above = ["", "Number", "", "", "Rate per 1,000", "", ""]
    file = wide(["Male", "Female", "Total"] * 2, [a, b, a + b, a / 31, b / 33, (a + b) / 64], above)
    assert sure(file).totals.events == (a + b).sum()


def test_estimated_counts_and_their_rates_under_the_same_names():
    a, b = draw(300, 400) + 0.25
    flag = [0] * 9 + [1] * 3
    file = wide(
        [*["0-64", "65+", "Total"] * 2, "Split"], [a, b, a + b, a / 9e3, b / 9e3, a / 8e3, flag]
    )
    found = sure(file)
    assert found.totals.events == (a + b).sum()
    assert [it.role for it in found.columns[1:]] == ["events"] * 3 + ["unused"] * 4


@pytest.mark.parametrize(
    ("name", "parts", "last"),
    [
        (
            "Monat",
            [
                "Januar",
                "Februar",
                "März",
                "April",
                "Mai",
                "Juni",
                "Juli",
                "August",
                "September",
                "Oktober",
                "November",
                "Dezember",
            ],
            "2012-12",
        ),
        ("Month", range(1, 13), "2012-12"),
        ("Part", ["Q1", "Q2", "Q3", "Q4"], "2012-Q4"),
        ("Week", range(1, 54), "2012-W52"),
    ],
)
def test_parts_of_the_year_down_and_years_across(name, parts, last):
    values = draw(*[300] * len(parts)).astype(object)
    values[52:, [year not in (2004, 2009) for year in YEARS]] = 0
    body = [[part, *(it or "" for it in row)] for part, row in zip(parts, values, strict=True)]
    found = sure(as_csv([[name, *YEARS], *body, ["Total", *values.sum(axis=0)]]))
    assert (found.totals.events, found.periods.last) == (values.sum(), last)


@pytest.mark.parametrize("layout", ["long", "values first", "series across", "years across"])
def test_values_that_look_like_years(layout):
    values = np.random.default_rng(0).integers(1990, 2012, (5, len(YEARS)))
    cells = [
        [year, area, values[at, t]]
        for (at, area), (t, year) in product(enumerate("ABCDE"), enumerate(YEARS))
    ]
    file = {
        "long": as_csv([["Aasta", "Maakond", "Surmad"], *cells]),
        "values first": as_csv([["Surmad", "Maakond", "Aasta"], *(row[::-1] for row in cells)]),
        "series across": wide("ABCDE", values),
        "years across": as_csv([["Area", *YEARS], *zip("ABCDE", *values.T, strict=True)]),
    }[layout]
    found = sure(file)
    assert (found.totals.events, found.periods.first) == (values.sum(), "2001")


def test_a_title_with_the_words_of_a_header():
    file = as_csv(
        [
            ["Year", "Exposure", "Events", "Period", "state", "sex"],
            [],
            *only(ROWS, "year", "state", "sex", "deaths"),
        ]
    )
    assert sure(file).table.header_row == 3


def test_second_files_with_other_names_and_variants():
    events = as_csv(only(ROWS, *ROWS[0][:4]))
    names = ["Time", "Location", "Gender", "Persons"]
    people = as_csv([names, *only(ROWS, *ROWS[0][:3], "population")[1:]])
    last = [row for row in ROWS if row[0] == 2012]
    variants = {"Low": 0.99, "Medium": 1, "High": 1.01}
    body = [
        [year, row[1], row[2].upper(), row[4] * factor, variant]
        for year, row, (variant, factor) in product((2013, 2014, 2015), last, variants.items())
    ]
    files = {"exposure_file": people, "future_exposure_file": as_csv([[*names, "Variant"], *body])}
    found = sure(events, **files)
    assert found.suggested["future_exposure_filter"] == {"Variant": ["Medium"]}
    panel = read(events, **found.suggested, **files).panel
    assert panel.exposure.sum() == PEOPLE
    np.testing.assert_array_equal(panel.future_exposure, panel.exposure[:, [-1] * 3])


def test_the_column_that_the_caller_names_is_the_events():
    a, b = draw(300, 400)
    file = wide(["Male deaths", "Female deaths", "Total deaths"], [a, b, a + b])
    assert sure(file, columns={"events": "male deaths"}).totals.events == a.sum()


def test_what_a_cube_declares_is_taken_as_true():
    found = sure(
        as_px('CONTVARIABLE="sex"', 'ELIMINATION("state")="North"'), filter={"sex": ["male"]}
    )
    assert found.suggested["hierarchy"] == {
        "dimensions": [["state"]],
        "totals": {"state": ["North"]},
    }
    doubted(as_px('CONTVARIABLE="sex"'), "different measures")


def test_weeks_that_are_named_as_mmwr_weeks():
    body = [[2025, week, 100 + week % 7] for week in range(40, 54)]
    found = sure(as_csv([["MMWR Year", "MMWR Week", "Deaths"], *body]))
    assert (found.periods.frequency, found.periods.count) == ("mmwr_week", 14)


def test_an_excess_job_is_suggested_no_horizon():
    found = sure(as_csv(ROWS), baseline_end=2009)
    assert ("horizon" in found.suggested, found.settings["baseline_end"]) == (False, "2009")


@pytest.mark.parametrize("layout", ["years over sexes", "sexes over years", "in one row"])
def test_several_columns_to_a_period(layout):
    values = draw(300, 400, 500, 650).reshape(2, 2, -1)
    values = np.concatenate([values, values.sum(axis=1, keepdims=True)], axis=1)
    sexes, gaps = ["M", "F", "Total"], [""] * (len(YEARS) - 1)
    header = {
        "years over sexes": [
            ["", *(it for year in YEARS for it in (year, "", ""))],
            ["Area", *sexes * len(YEARS)],
        ],
        "sexes over years": [
            ["Area", *(it for sex in sexes for it in (sex, *gaps))],
            ["", *[*YEARS] * 3],
        ],
        "in one row": [["Area", *(f"{sex}en {year}" for sex in sexes for year in YEARS)]],
    }[layout]
    cells = values.transpose(0, 2, 1) if layout == "years over sexes" else values
    body = [[area, *it.ravel()] for area, it in zip("AB", cells, strict=True)]
    file = as_csv([["Deaths"], *header, *body, [], ["Source: the registry"]])
    panel = read(file, **sure(file).suggested).panel
    assert panel.hierarchy.columns == ("Area", "series")
    np.testing.assert_array_equal(panel.events, values[:, [1, 0]].reshape(4, -1))


def test_a_column_that_names_the_level_of_each_area():
    a, b, c, d = draw(300, 400, 900, 200)
    areas = {"Ruritania": a + b + c + d, "N": a + c, "S": b + d, "a": a, "b": b, "c": c, "d": d}
    levels = ["Country", *["Region"] * 2, *["District"] * 4]
    body = [
        [level, area, *it]
        for level, (area, row) in zip(levels, areas.items(), strict=True)
        for it in zip(YEARS, row, strict=True)
    ]
    found = sure(as_csv([["level", "area", "year", "deaths"], *body]))
    assert (found.totals.events, found.levels[-1].nodes) == (areas["Ruritania"].sum(), 4)


def test_columns_of_unlike_figures_are_not_added_as_series():
    a, b, c = draw(300, 40_000, 900)
    doubted(wide(["mx", "lx", "dx"], [a / 9001, b, c]), "different measures")
    doubted(wide(["Births", "Deaths"], [c, a]), "infant")
    file = wide(["suicides", "population", "gdp", "jobless"], [a, b, 31 * b, c / 70])
    assert sure(file).totals.events == a.sum()
    file = wide(["Country", "North", "South", "East"], [[4080] * len(YEARS), a, c, b // 10])
    assert sure(file).totals.events == (a + c + b // 10).sum()


def test_ages_that_lie_inside_others_are_filtered_out():
    infant, child, young, old = draw(70, 30, 500, 3000)
    series = {"Under 1": infant, "0-14": infant + child, "15-64": young, "65+": old}
    found = sure(long(series | {"Total": infant + child + young + old}, "age"))
    assert found.totals.events == (infant + child + young + old).sum()
    assert codes(found) == {"rows_filtered", "totals_set_aside"}


def test_text_in_the_population_is_shown_and_does_not_make_a_count():
    rows = [[*row[:4], "ei tietoa"] if row[1] == "North" else row for row in ROWS]
    assert "'ei tietoa' is not a number" in look(as_csv(rows)).problem.detail


def test_a_last_row_of_totals_does_not_make_the_ages_a_series():
    a, b = draw(300, 400)
    body = [[year, age, a[t] + age, b[t]] for t, year in enumerate(YEARS) for age in range(3)]
    found = sure(as_csv([["Year", "Age", "Female", "Male"], *body, ["Total", 36, 9999, 9999]]))
    assert found.totals.events == 3 * (a + b + 1).sum()


def test_members_in_a_column_called_series_are_added():
    values = draw(50, 80, 90) + np.array([[0.5], [0], [0]])
    assert sure(long(dict(zip("xyz", values, strict=True)), "series")).totals.events == values.sum()


def test_a_date_of_update_is_no_period():
    rows = [["LAST UPDATE", "geo", "TIME_PERIOD", "OBS_VALUE"]]
    rows += [["08/05/26 11:00:00", area, 2024, 35.5 + at] for at, area in enumerate("ABCDEF")]
    assert look(as_csv(rows)).suggested["columns"] == {
        "period": "TIME_PERIOD",
        "events": "OBS_VALUE",
    }


def test_rates_across_with_no_exposure_are_doubted():
    body = [
        [area, "Death rate (per 1,000)", *it / 70]
        for area, it in zip("AB", draw(500, 600), strict=True)
    ]
    doubted(as_csv([["Country", "Indicator", *YEARS], *body]), "do not add up")


def test_a_suggestion_that_is_refused_keeps_its_doubts():
    body = [[year, area, 8.5 + year % 3, 40_000] for year in (2020, 2021, 2022) for area in "AB"]
    found = doubted(as_csv([["Year", "Area", "Death rate", "Population"], *body]), "`per`")
    assert found.problem.code == "too_few_periods"
