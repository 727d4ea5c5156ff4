"""`hierarchy.sum_over`, against sums that pandas makes."""

import numpy as np
import orjson
import pandas as pd
import pytest

from core.errors import InputError
from schemas.limits import Limits
from service.example import EXAMPLE_FILE
from service.exports.repeating import request_json
from service.intake.preparation import prepare
from service.wording import title_of
from tests.pipeline import run

ROWS = pd.read_csv(EXAMPLE_FILE)
NESTED = [["region", "state"], ["sex"]]


def request_for(rows, **hierarchy):
    return {
        "hierarchy": hierarchy,
        "columns": {"period": "year", "events": "deaths", "exposure": "population"},
        "horizon": 2,
        "model": {"family": "drift"},
        "series": rows.to_dict("records"),
    }


def job_of(rows, **hierarchy):
    return prepare("forecast", orjson.dumps(request_for(rows, **hierarchy)), {}, Limits())


def panel_of(rows, **hierarchy):
    return job_of(rows, **hierarchy).panel


@pytest.mark.parametrize(
    ("summed", "left"),
    [
        (["Sex"], [["region", "state"]]),
        (["state"], [["region"], ["sex"]]),
        (["region"], [["state"], ["sex"]]),
        (["sex", "state", "region"], []),
    ],
)
def test_the_panel_is_that_of_the_rows_added_up(summed, left):
    by = ["year", *(column for columns in left for column in columns)]
    added = ROWS.groupby(by, as_index=False)[["deaths", "population"]].sum()
    found = panel_of(ROWS, dimensions=NESTED, sum_over=summed)
    expected = panel_of(added, dimensions=left)
    assert found.hierarchy == expected.hierarchy
    np.testing.assert_array_equal(found.events, expected.events)
    np.testing.assert_array_equal(found.exposure, expected.exposure)


@pytest.mark.parametrize("summed", [["cause"], ["chapter"], ["chapter", "cause"]])
def test_a_total_and_a_shared_population_count_once(summed):
    causes = [("I", "a", 1), ("I", "b", 2), ("II", "c", 4), ("All", "All", 7)]
    rows = pd.concat(
        ROWS.assign(chapter=chapter, cause=cause, deaths=ROWS["deaths"] * times)
        for chapter, cause, times in causes
    )
    panel = panel_of(
        rows,
        dimensions=[*NESTED, ["chapter", "cause"]],
        totals={"chapter": ["All"]},
        shared_exposure=["cause"],
        sum_over=summed,
    )
    assert panel.events.sum() == 7 * ROWS["deaths"].sum()
    assert panel.hierarchy.per_population(panel.exposure).sum() == ROWS["population"].sum()


def test_a_result_has_no_level_for_it_and_its_settings_and_input_repeat_the_run():
    request = request_for(ROWS, dimensions=NESTED, sum_over=["sex", "state"])
    result = run("forecast", request)
    assert {it["level"] for it in result["forecasts"]} == {"total", "region"}
    assert title_of("forecast", result["settings"]) == "Forecast by region"
    again = run("forecast", result["settings"] | {"series": request["series"]})
    assert again["forecasts"] == result["forecasts"]
    stored = request_json(job_of(ROWS, **request["hierarchy"]))
    assert run("forecast", orjson.loads(b"".join(stored)))["forecasts"] == result["forecasts"]


def test_a_part_that_starts_late_is_named():
    rows = ROWS.query("not (year < 1990 and sex == 'male' and state == 'Alder')")
    [warning] = job_of(rows, dimensions=NESTED, sum_over=["sex"]).warnings
    assert warning.code == "summed_parts_change"
    assert "state='Alder', sex='male'." in warning.detail
    assert not job_of(ROWS, dimensions=NESTED, sum_over=["sex"]).warnings


def test_a_sum_without_values_and_a_column_outside_the_hierarchy_are_refused():
    alternate = (ROWS["year"] % 2 == 0) == (ROWS["sex"] == "male")
    rows = ROWS.assign(deaths=ROWS["deaths"].astype(object).where(alternate, None))
    with pytest.raises(InputError, match="a gap in every period"):
        panel_of(rows, dimensions=NESTED, sum_over=["sex"])
    with pytest.raises(InputError, match="not among the groups"):
        panel_of(ROWS, dimensions=NESTED, sum_over=["year"])
