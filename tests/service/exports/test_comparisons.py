"""Histories, comparisons and decompositions as tables, and what `min_events` leaves of them."""

from dataclasses import replace

import numpy as np
import orjson
import pandas as pd
import pytest

from core.errors import InputError
from core.tables.selection import View
from ratecast._keywords import given_request
from schemas.results import load_result, result_json
from service.exports import FORMATS
from tests.core.indicators.panels import comparison, entry
from tests.panels import rows
from tests.pipeline import stored_blobs
from worker import stages

KEYS = [{"area": area, "age": age} for area in ("isle", "town") for age in ("0-84", "85+")]
# The isle has too few events in 2001, and too few young ones always. The town has once.
EVENTS = np.array([[3.0] * 10, [40, 2, *[40] * 8], [50, 50, 4, *[50] * 7], [90] * 10])
EVENTS += np.arange(10) % 2
TYPED = [
    "rate,compare=area,decompose,since=2003,levels=area",
    "events,decompose,since=2002,levels=area",
    "standardised_rate,standard=segi,compare=area=isle:area=town",
    "life_expectancy,decompose",
]


@pytest.fixture(scope="module")
def blob():
    request = {
        "hierarchy": {"dimensions": [["area"], ["age"]]},
        "horizon": 2,
        "model": {"family": "naive"},
        "intervals": {"paths": 20, "calibrate": False},
        "series": rows(KEYS, EVENTS, np.array([[900], [300], [9000], [600]]), range(2000, 2010)),
        "scenarios": [{"name": "high", "control_totals": [{"values": {"2010": 0.03}}]}],
    }
    return stored_blobs("forecast", request | given_request({"indicator": TYPED}))[stages.RESULT]


def as_json(blob, **view):
    return orjson.loads(b"".join(result_json(View(**view)(load_result(blob)))))


def table(blob, folder, name, history=False, format="parquet", **view):
    form = replace(FORMATS[format], table=name, history=history, view=View(**view))
    form.write(blob, folder / "table")
    if format == "xlsx":
        return pd.read_excel(folder / "table", engine="calamine")
    return getattr(pd, f"read_{format}")(folder / "table")


def blank(values):
    return [at for at, value in enumerate(values) if value is None]


@pytest.mark.parametrize("format", FORMATS)
def test_the_history_comes_before_the_forecast(blob, tmp_path, format):
    found = table(blob, tmp_path, "indicators", True, format)
    assert list(found.columns[-3:]) == ["unreliable", "is_observed", "scenario"]
    own = found.query("name == 'rate' and area == 'isle' and scenario == 'main'")
    whole = entry(as_json(blob), "rate", area="isle")
    past = whole["history"]
    assert own["period"].astype(str).tolist() == past["periods"] + whole["periods"]
    assert own["is_observed"].tolist() == [True] * 10 + [False] * 2
    assert own["unreliable"][:10].tolist() == past["unreliable"] == [False, True] + [False] * 8
    np.testing.assert_allclose(own["point"], past["values"] + whole["point"])
    bounds = past["intervals"][1]["upper"] + whole["intervals"][1]["upper"]
    np.testing.assert_allclose(own["upper_95"], bounds)


def test_the_table_of_comparisons_has_the_numbers_of_the_json(blob, tmp_path):
    found, result = table(blob, tmp_path, "comparisons", True), as_json(blob)
    assert set(found["with"]) == {"total", "area=town"}
    for scenario, own in (("main", result), ("high", result["scenarios"][0])):
        pair = comparison(own, "standardised_rate", {"area": "town"}, area="isle")
        lines = found[(found["with"] == "area=town") & (found["scenario"] == scenario)]
        assert lines["ratio"].tolist() == pair["history"]["ratio"] + pair["ratio"]["point"]
        assert lines["higher"][10:].tolist() == pair["higher"]
        lower = pair["difference"]["intervals"][0]["lower"]
        past = pair["history"]["difference_intervals"][0]["lower"]
        assert lines["difference_lower_80"].tolist() == past + lower


def test_the_table_of_a_decomposition_has_a_row_for_each_part(blob, tmp_path):
    found = table(blob, tmp_path, "decomposition", scenario="high")
    lines = found.query("name == 'events' and area == 'town' and since == '2002'")
    parts = entry(as_json(blob)["scenarios"][0], "events", area="town")["decomposition"]
    assert lines.groupby("part")["value"].agg(list).to_dict() == parts
    assert (
        parts["risk"][0] > entry(as_json(blob), "events", area="town")["decomposition"]["risk"][0]
    )


def test_a_table_that_has_nothing_says_what_to_ask_for(blob, tmp_path):
    with pytest.raises(InputError, match="`compare`"):
        table(blob, tmp_path, "comparisons", levels=["total"])


def test_confidence_intervals_and_marks_are_withheld_with_their_counts(blob, tmp_path):
    shown = as_json(blob, min_events=10)
    history = entry(shown, "rate", area="isle")["history"]
    assert blank(history["unreliable"]) == blank(history["intervals"][0]["upper"]) == [1]
    # With only two age groups, the interval of a standardised rate would give both counts.
    for area, hidden in (("isle", [*range(10)]), ("town", [2])):
        history = entry(shown, "standardised_rate", area=area)["history"]
        assert blank(history["intervals"][0]["lower"]) == hidden
    lines = table(blob, tmp_path, "indicators", True, min_events=10)
    lines = lines.query("area == 'isle' and period == '2001'")
    assert lines.loc[:, "point":"unreliable"].isna().all(axis=None) and len(lines) == 8


def test_a_comparison_is_withheld_with_either_of_its_nodes(blob):
    pair = comparison(as_json(blob, min_events=10), "rate", {}, area="isle")
    assert blank(pair["history"]["ratio"]) == blank(pair["history"]["difference"]) == [1]
    assert blank(pair["history"]["ratio_intervals"][0]["upper"]) == [1]
    assert blank(pair["higher"]) == []
    pair = comparison(as_json(blob, min_events=60), "rate", {}, area="isle")
    assert blank(pair["higher"]) == blank(pair["ratio"]["intervals"][0]["upper"]) == [0, 1]


def test_a_decomposition_is_withheld_with_any_of_its_groups(blob, tmp_path):
    shown = as_json(blob, min_events=10)
    hidden = {
        (it["name"], it["key"]["area"])
        for it in shown["indicators"]
        if it["level"] == "area" and any(map(blank, it.get("decomposition", {}).values()))
    }
    assert hidden == {
        *((name, "isle") for name in ("rate", "events", "life_expectancy")),
        ("events", "town"),
    }
    lines = table(blob, tmp_path, "decomposition", min_events=10, levels=["area"])
    assert {*lines.dropna(subset="value")[["name", "area"]].itertuples(False, None)} == {
        ("rate", "town"),
        ("life_expectancy", "town"),
    }
