"""Agencies' files, as they were published."""

import numpy as np
import pytest

from tests.service.intake.tables import look, read, refused, warned
from tests.shared import shared

WONDER = {"period": "Year", "events": "Deaths", "exposure": "Population"}


def published(name):
    return shared(f"data/as_published/{name}").read_bytes()


def by(*columns, **more):
    return {"dimensions": [[column] for column in columns], **more}


def test_total_rows_with_blank_keys():
    job = read(published("cdc_wonder_totals.txt"), hierarchy=by("State", "Gender"), columns=WONDER)
    assert job.panel.events.sum() == 276_983
    assert list(warned(job)) == ["blank_keys"]
    assert "613" in warned(job)["blank_keys"]


def test_suppressed_cells_are_read_and_three_periods_are_too_few():
    file = published("cdc_wonder_suppressed.txt")
    hierarchy = by("Five-Year Age Groups", "Gender", "Race", "Hispanic Origin")
    refused(file, "too_few_periods", "3 periods", "too few", hierarchy=hierarchy, columns=WONDER)


def test_the_cause_and_not_an_identifier_tells_rows_apart():
    file, cause = published("statcan_cancer_deaths.csv"), "Cause of death (ICD-10)"
    fields = {
        "hierarchy": by("Age group", "Sex"),
        "columns": {"period": "REF_DATE", "events": "VALUE"},
        "measure": "count",
    }
    error = refused(file, "duplicate_rows", cause, "`filter`", **fields)
    assert "VECTOR" not in error.detail
    assert "COORDINATE" not in error.detail
    job = read(file, filter={cause: ["Malignant neoplasms [C00-C97]"]}, **fields)
    assert job.panel.events.shape == (40, 20)
    assert (
        job.panel.events[job.panel.hierarchy.bottom.index(("90 years and over", "Females")), -1]
        == 4056
    )


@pytest.mark.parametrize("totals", [{}, {"column_1": ["Insgesamt"], "column_2": ["Insgesamt"]}])
def test_years_across_with_totals_and_dashes(totals):
    hierarchy = by("column_1", "column_2", totals=totals)
    job = read(published("destatis_12613-0003.csv"), hierarchy=hierarchy, measure="count")
    assert job.panel.events.sum() == 60_526_932
    assert " in 2016, 2017;" in warned(job)["total_differs"]
    assert "dash_as_zero" in warned(job)


def test_packed_keys_and_flags():
    file = published("eurostat_tps00001.tsv")
    assert "'EU28'" in warned(read(file, hierarchy=by("geo"), measure="count"))["possible_total"]
    totals = {"geo": ["EA18", "EA19", "EU27_2007", "EU27_2020", "EU28", "FX"]}
    panel = read(file, hierarchy=by("geo", totals=totals), measure="count").panel
    assert panel.events.shape == (49, 12)
    np.testing.assert_array_equal(panel.events[0, 3:8], [78115, 78115, 76246, np.nan, np.nan])


def test_a_date_of_update_is_not_the_period():
    found = look(published("eurostat_sdmx_eq_pop04.csv"))
    assert found.suggested["columns"] == {"period": "TIME_PERIOD", "events": "OBS_VALUE"}
    assert found.problem.code == "too_few_periods"


def test_rates_alone_have_no_exposure():
    file = published("worldbank_death_rate.csv")
    refused(file, "missing_column", "no exposure", hierarchy=by("Country Name"))
    assert "values_look_like_rates" in [warning.code for warning in look(file).warnings]


def test_stacked_blocks_are_named_and_can_be_marked():
    file, fields = published("ons_weekly_deaths_2020.xlsx"), {"measure": "count"}
    refused(file, "sheet_needed", "12 sheets", "'Weekly figures 2020'", **fields)
    fields["sheet"] = "Weekly figures 2020"
    for column in ("column_2", "Week ended"):
        refused(file, "unsupported_layout", "stacked", hierarchy=by(column), **fields)
    assert any("Deaths by region" in it.detail for it in look(file, **fields).doubts)
    marked = {"range": "B6:BC6,B38:BC81", "columns": {"headings": "sex"}}
    panel = read(file, hierarchy=by("sex", "column_1"), **marked, **fields).panel
    persons = read(file, hierarchy=by("column_1"), range="B6:BC6,B18:BC37", **fields).panel
    assert panel.events.reshape(2, 20, 14).sum(axis=0).tolist() == persons.events.tolist()


@pytest.mark.parametrize(
    ("name", "dimensions", "series"),
    [
        ("australia_infant", [["sex"], ["state"]], 16),
        ("us_suicide", [["sex"], ["region", "division", "state"]], 102),
        ("us_crime", [["region", "state"], ["offence_group", "offence"]], 306),
        ("aus_unemployment", [["sex"], ["state"]], 16),
        ("germany_meningococcal", [["state"]], 16),
        ("aus_deaths_age", [["sex"], ["state"], ["age_band", "age"]], 1424),
        ("aus_tourism", [["purpose"], ["state", "region"]], 304),
    ],
)
def test_a_tidy_panel_is_understood_unaided(name, dimensions, series):
    found = look(shared(f"data/{name}.csv").read_bytes())
    assert sorted(found.suggested["hierarchy"]["dimensions"]) == sorted(dimensions)
    assert (found.levels[-1].nodes, found.doubts) == (series, [])
    assert {it.code for it in found.warnings if not it.code.startswith("estimated_")} <= {
        "unusual_periods"
    }


def test_a_pair_aligned_by_spaces_is_understood_unaided():
    found = look(published("hmd_deaths.txt"), exposure_file=published("hmd_exposures.txt"))
    assert [level.nodes for level in found.levels] == [1, 111, 2, 222]
    assert found.totals.events == pytest.approx(10_228_442.08, abs=0.005)
    assert found.totals.exposure == pytest.approx(1_336_075_017.35, abs=0.005)
    assert not found.doubts
    assert "total_differs" not in [warning.code for warning in found.warnings]


def test_counts_beside_rates_of_the_same_names():
    file = published("hmd_stmf.csv")
    found = look(file)
    assert (round(found.totals.events), found.levels[-1].nodes, found.doubts) == (1_586_671, 10, [])
    columns = {"period": ["Year", "Week"], "across": "age"}
    panel = read(file, hierarchy=by("Sex", "age"), columns=columns, measure="count").panel
    assert (round(panel.events.sum()), panel.timeline.frequency) == (1_586_671, "week")


def test_a_rate_and_a_life_expectancy_are_never_added():
    file = published("ine_rates.csv")
    found = look(file)
    assert found.suggested["filter"] == {"Funciones": ["Tasa de mortalidad"]}
    assert "values_look_like_rates" in [warning.code for warning in found.warnings]
    hierarchy = by("Funciones", "Sexo", "Edad")
    columns = {"period": "Periodo", "events": "Total"}
    refused(file, "mixed_measures", hierarchy=hierarchy, columns=columns, measure="count")


def test_a_cube_with_totals_in_three_dimensions():
    file = published("ine_labour.px")
    assert "overlap" in look(file).doubts[0].detail
    found = look(file, filter={"Relacion con la actividad economica": ["Parados"]})
    assert (found.periods.frequency, found.levels[-1].nodes, found.doubts) == ("quarter", 8, [])
    assert "total_differs" not in [warning.code for warning in found.warnings]
