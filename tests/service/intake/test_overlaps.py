"""Wholes beside some of their parts, rival columns, and populations in unstated thousands."""

import numpy as np
import pytest

from tests.service.intake.tables import YEARS, as_csv, look
from tests.service.intake.test_suggestions import codes, doubted, draw, long, sure, wide

A, B, C, D, REST = draw(5000, 7000, 3000, 2000, 9000)


def by_age(series):
    rows = [
        [area, age, year, own[age, t]]
        for area, own in series.items()
        for age in range(len(own))
        for t, year in enumerate(YEARS)
    ]
    return as_csv([["unit", "age", "year", "deaths"], *rows])


@pytest.mark.parametrize(
    ("whole", "parts", "unlisted"),
    [
        ("00 Sverige", ["Uppsala", "Gotland"], REST),
        ("Canada, place of residence", ["Quebec", "Alberta"], REST),
        ("United Kingdom", ["Wales", "Scotland"], REST),
        ("South Asia", ["Nepal", "Bhutan"], REST),
        ("AT", ["AT11", "AT22"], REST),
        ("Ruritania", ["a", "b", "c"], 3 * REST),
        ("Lietuvos Respublika", ["Kaunas", "Utena"], REST),
        ("Nordic region", ["Norway", "Denmark"], REST),
        ("Harju", ["..Tallinn"], REST),
        ("Killed or injured", ["Killed"], REST),
        ("Any opioid", ["Heroin", "Fentanyl"], REST),
    ],
)
def test_a_whole_beside_some_of_its_parts_is_a_doubt_with_two_remedies(whole, parts, unlisted):
    series = dict(zip(parts, (A, B, C), strict=False))
    held = sum(series.values())
    [doubt] = doubted(file := long({whole: held + unlisted} | series), "wider area").doubts
    assert "hierarchy.dimensions" in doubt.settled_by
    named = {"measure": "count", "horizon": 1, "columns": {"period": "year", "events": "deaths"}}
    for field, events in (("totals", held), ("members", 2 * held + unlisted)):
        hierarchy = {"dimensions": [["area"]], field: {"area": [whole]}}
        found = look(file, hierarchy=hierarchy, **named)
        assert (found.totals.events, "may_not_add_up" in codes(found)) == (events.sum(), False)


@pytest.mark.parametrize(
    "labels",
    [
        ["England", "Wales", "Scotland"],
        ["Germany", "Austria", "Kärnten"],
        ["Spain", "Foreign", "Unknown"],
        ["Europe", "Sweden", "Rest of the world"],
        ["NY", "NYC", "NJ"],
        ["Continente", "Açores", "Madeira"],
    ],
)
def test_a_member_is_no_whole_merely_for_being_the_largest(labels):
    sure(long(dict(zip(labels, (3 * REST, A, B), strict=True))))


def test_codes_in_another_column_show_which_area_holds_which():
    areas = [("0200000", "Slask", A + B + REST), ("0201000", "Olesno", A), ("0202000", "Nysa", B)]
    body = [[*key, *it] for *key, row in areas for it in zip(YEARS, row, strict=True)]
    doubted(as_csv([["Kod", "Nazwa", "year", "deaths"], *body]), "'Slask' seems to be a wider")


def test_members_that_make_up_their_total_hold_no_others():
    series = {"Mexico": 4 * REST, "Colima": A, "Tlaxcala": B}
    doubted(long(series), "wider area")
    sure(long(series | {"Total": sum(series.values())}))


def test_shared_noise_shows_a_whole_under_any_name_and_shared_shocks_do_not():
    random = np.random.default_rng(0)
    means = np.linspace(200, 900, 20)[:, None] * random.lognormal(0, 0.1, len(YEARS))
    a, b, c, rest = random.poisson([means, means, means / 2, 2 * means])
    doubted(by_age({"x": a + b + rest, "a": a, "b": b}), "'x' rises and falls")
    doubted(by_age({"x": a + c, "a": a, "b": b, "z": 3 * rest}), "'x' rises and falls with 'a'")
    sure(by_age({"x": random.poisson(4 * means), "a": a, "b": b}))
    # Figures in tens are steadier than chance allows, all of them.
    sure(by_age({"x": rest // 10, "a": a // 10, "b": b // 10}))


def test_a_grand_total_under_a_parent_of_its_own_is_checked():
    rows = [
        ("Total", "Total", A + B + C + D // 2),
        ("Way", "a", A),
        ("Way", "b", B),
        ("Site", "c", C),
    ]
    body = [[*key, *it] for *key, row in rows for it in zip(YEARS, row, strict=True)]
    doubted(as_csv([["up", "down", "year", "deaths"], *body]), "events that no member has")


@pytest.mark.parametrize(
    ("column", "labels"),
    [
        ("Indicator", ["Abc", "Def", "Ghi"]),
        ("Source", ["Abc", "Def", "Ghi"]),
        ("what", ["Registered births", "Registered deaths", "Moves"]),
    ],
)
def test_labels_that_may_be_measures_are_a_doubt_that_a_filter_settles(column, labels):
    file = long(dict(zip(labels, (A, B, D), strict=True)), column)
    doubted(file, "no total shows")
    assert sure(file, filter={column: labels[:1]}).totals.events == A.sum()


def test_a_few_columns_beside_a_column_of_places_may_be_measures():
    rows = [
        [it, *row]
        for it in "ab"
        for row in zip(YEARS, *draw(900, 30, 1200, seed=ord(it)), strict=True)
    ]
    doubted(as_csv([["Kraj", "Rok", "Nehody", "Mrtvi", "Zraneni"], *rows]), "no total shows")


def test_a_rival_under_an_unknown_name_is_a_doubt_unless_it_cannot_be_the_events():
    file = wide(["Cases", "Hospitalizace"], [A, D])
    doubted(file, "any of 'Hospitalizace'")
    assert sure(file, columns={"events": "Hospitalizace"}).totals.events == D.sum()
    for other in (D / 7, D - 2000, [310] * 5 + [311] * 7, A):
        assert sure(wide(["Cases", "Jine"], [A, other])).totals.events == A.sum()


def test_neither_a_steady_column_nor_a_balance_is_taken_for_events():
    found = sure(wide(["Num sites", "Num deaths"], [[310] * 3 + [311] * 9, A]))
    assert found.totals.events == A.sum()
    doubted(wide(["Szuletes", "Halal", "Egyenleg"], [A, B, A - B]), "'Egyenleg' were left out")


def test_sexes_in_a_header_and_a_standard_population_are_no_doubt():
    header = ["area", *(f"Deaths {sex} {year}" for sex in ("Males", "Females") for year in YEARS)]
    assert sure(as_csv([header, ["x", *A, *B]])).totals.events == (A + B).sum()
    file = wide(["Deaths", "Standard population", "Population"], [A, [10**6] * 12, 90 * B])
    assert sure(file).totals.exposure == 90 * B.sum()


def test_confirming_the_series_does_not_add_their_population_to_them():
    file = wide(["Male", "Female", "Population"], [A, B, 90 * REST])
    assert "columns.across" in doubted(file, "any of").doubts[0].settled_by
    found = look(file, columns={"across": "sex"})
    assert (found.problem, found.totals.events) == (None, (A + B).sum())


def test_fractions_that_are_alike_in_all_places_may_be_rates():
    def file(*means):
        return long(dict(zip("abcde", draw(*means) / 7, strict=True))).replace(
            b"deaths", b"Hodnota"
        )

    doubted(alike := file(700, 800, 900, 650, 1000), "as rates are")
    sure(alike, columns={"events": "Hodnota"})
    sure(file(70, 800, 9000, 650, 3000))


@pytest.mark.parametrize(("column", "label"), [("sex", "Female"), ("age", "65+")])
def test_one_file_of_some_people_beside_one_of_all_is_a_doubt(column, label):
    def file(name, values, *own):
        return wide([name, *own[:1]], [values, *([it] * 12 for it in own[1:])])

    some = file("deaths", A, column, label), file("population", 90 * B, column, label)
    doubted(some[0], f"`file` has only '{label}'", exposure_file=file("population", 90 * B))
    doubted(file("deaths", A), f"`exposure_file` has only '{label}'", exposure_file=some[1])
    sure(some[0], exposure_file=some[1])


def test_sums_of_twelve_months_show_in_their_steps():
    counts = np.random.default_rng(0).poisson(400, (3, 83))
    months = [f"{2015 + at // 12}-{at % 12 + 1:02}" for at in range(72)]

    def file(window):
        sums = (np.convolve(it, np.ones(window, int), "valid")[:72] for it in counts)
        rows = [
            [at, *it]
            for at, row in zip("abc", sums, strict=True)
            for it in zip(months, row, strict=True)
        ]
        return as_csv([["area", "month", "deaths"], *rows])

    doubted(file(12), "the last 12 periods")
    sure(file(1))


@pytest.mark.parametrize("sexes", [("Male", "Female"), ("Male", "Female", "Total")])
def test_births_by_age_go_with_the_women(sexes):
    ages = [f"{it}-{it + 4}" for it in range(15, 45, 5)]
    births = [
        [age, *it]
        for age, row in zip(ages, draw(*[900] * 6), strict=True)
        for it in zip(YEARS, row, strict=True)
    ]
    sizes = {"Male": 31_000, "Female": 30_000, "Total": 61_000}
    people = [[*row[:2], sex, sizes[sex] + int(row[0][:2])] for row in births for sex in sexes]
    found = sure(
        as_csv([["age", "year", "births"], *births]),
        exposure_file=as_csv([["age", "year", "sex", "population"], *people]),
    )
    assert found.totals.exposure == sum(row[3] for row in people if row[2] == "Female")


def test_a_rate_under_an_unknown_name_is_known_by_its_steady_population():
    [cases] = draw(200)
    rates = np.round(1e5 * cases / np.linspace(81_000, 82_000, 12), 2)
    found = sure(wide(["Inzidenz", "Fallzahl"], [rates, cases]))
    assert (found.totals.events, found.totals.exposure) == (cases.sum(), None)


JITTER = np.random.default_rng(0).integers(-90, 90, 12)


@pytest.mark.parametrize(
    ("names", "mean", "people", "phrase"),
    [
        (["Count", "Population"], 400, 900 + JITTER, "very high"),
        (["Count", "Population"], 200, np.linspace(4000, 4100, 12).round(), "very high"),
        (["Suicides", "Population"], 2000, 60_000 + 9 * JITTER, "very high"),
        (["Count", "Population", "Rate per 100,000"], 90, 60_000 + JITTER, "a thousand times"),
    ],
)
def test_signs_of_a_population_in_thousands(names, mean, people, phrase):
    [events] = draw(mean)
    file = wide(names, [events, people, np.round(100 * events / people, 4)][: len(names)])
    doubted(file, phrase)
    assert sure(file, exposure_scale=1000).totals.exposure == 1000 * people.sum()
    sure(file, per=1000)


def test_countries_of_a_few_thousand_people_are_in_thousands():
    def file(*places):
        rows = [
            [it, year, n, 5000 + at * 900 + year % 7 * 40]
            for at, it in enumerate(places)
            for year, n in zip(YEARS, draw(30, seed=at)[0], strict=True)
        ]
        return as_csv([["place", "year", "cases", "population"], *rows])

    doubted(file("Norway", "Finland", "Denmark"), "very small for countries")
    sure(file("Alby", "Berg", "Dala"))


def test_a_rate_above_one_is_a_doubt_though_most_ages_are_below_it():
    rows = [
        [age, year, n, 400 + year % 9]
        for age, own in zip(("0-29", "30-59", "60+"), draw(20, 300, 5000), strict=True)
        for year, n in zip(YEARS, own, strict=True)
    ]
    doubted(as_csv([["age", "year", "count", "exposure"], *rows]), "very high")


def test_counts_in_thousands_run_with_a_warning():
    file = wide(["Deaths"], [A / 10], ["In thousands"], [])
    assert "scale_in_doubt" in codes(sure(file))
    assert "scale_in_doubt" not in codes(sure(file, events_scale=1000))


def test_the_measure_that_is_picked_for_the_events_is_not_asked_of_the_exposure():
    rates = dict(zip(["Deaths", "Deaths per 1,000"], (A, A / 613), strict=True))
    people = long({"Residents": 90 * B}, "measure").replace(b"deaths", b"value")
    found = sure(long(rates, "measure").replace(b"deaths", b"value"), exposure_file=people)
    assert (found.totals.events, found.totals.exposure) == (A.sum(), 90 * B.sum())
