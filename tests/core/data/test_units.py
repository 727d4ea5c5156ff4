"""Units that are split, merged or new, and cells that are estimated."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from core.errors import InputError
from schemas.limits import Limits
from service.intake.preparation import prepare
from tests.core.pipeline.checks import assert_sound, codes, forecast, node, numbers
from tests.panels import rows
from tests.pipeline import run
from tests.shared import shared

POINTS = {"intervals": {"method": "none"}}
BY_REGION = {"dimensions": [["region"]]}
SIZES = {"East": 4e6, "North": 3e6, "Mountain": 1e6, "Pacific": 2e6}


def regions(names_at, years=20):
    """Rows in which `names_at(year)` gives the labels that some regions are reported under."""
    rng, cells = np.random.default_rng(0), {}
    for year in range(2000, 2000 + years):
        for region, size in SIZES.items():
            exposure = round(size * 1.01 ** (year - 2000))
            cell = cells.setdefault((names_at(year).get(region, region), year), np.zeros(2))
            cell += rng.poisson(exposure * 0.001), exposure
    return [
        {"region": region, "period": year, "events": events, "exposure": exposure}
        for (region, year), (events, exposure) in cells.items()
    ]


WEST = {"Mountain": "West", "Pacific": "West"}
CHANGES = {
    "split": lambda year: WEST if year < 2012 else {},
    "merged": lambda year: {} if year < 2012 else WEST,
    "carved out": lambda year: {"Mountain": "Pacific"} if year < 2012 else {},
    "absorbed": lambda year: {} if year < 2012 else {"Mountain": "Pacific"},
}


@pytest.mark.parametrize("measure", ["rate", "count"])
@pytest.mark.parametrize("change", CHANGES)
def test_a_unit_that_others_took_over_is_not_estimated(change, measure):
    fields = {"hierarchy": BY_REGION, "measure": measure, "horizon": 1, **POINTS}
    whole, changed = (forecast(regions(it), **fields) for it in (lambda _: {}, CHANGES[change]))
    assert node(changed, {})["events"] == pytest.approx(node(whole, {})["events"], rel=0.03)
    [warning] = [it for it in changed["warnings"] if it["code"] == "units_changed"]
    assert "`hierarchy.merge`" in warning["detail"]
    assert not codes(changed) & {"estimated_start", "estimated_end", "zero_filled"}


@pytest.mark.parametrize("change", CHANGES)
def test_merging_the_labels_gives_the_forecast_of_the_joined_unit(change):
    hierarchy = BY_REGION | {"merge": {"Region": {"West": ["Mountain", "Pacific"]}}}
    merged = forecast(regions(CHANGES[change]), hierarchy=hierarchy, **POINTS)
    joined = forecast(regions(lambda _: WEST), hierarchy=BY_REGION, **POINTS)
    assert merged["forecasts"] == joined["forecasts"]
    assert list(merged["settings"]["hierarchy"]["merge"]) == ["region"]


@pytest.mark.parametrize("change", CHANGES)
def test_a_merged_part_needs_no_values_outside_its_life(change):
    series = regions(CHANGES[change])
    future = [it | {"period": 2020} for it in series if it["period"] == 2019]
    hierarchy = BY_REGION | {"merge": {"region": {"West": ["Mountain", "Pacific"]}}}
    fields = {"hierarchy": hierarchy, "missing": "error", "horizon": 1, **POINTS}
    result = forecast(series, future_exposure=future, **fields)
    assert node(result, {})["exposure"] == [sum(it["exposure"] for it in future)]
    assert not codes(result)
    with pytest.raises(InputError, match="no value"):
        forecast(series[:6] + series[7:], **fields)
    with pytest.raises(InputError, match="must cover"):
        forecast(series, future_exposure=future[:-1], **fields)


def projected(names, factor=1):
    """The year 2020, with some regions under other `names`."""
    last = [it for it in regions(lambda _: names) if it["period"] == 2019]
    return [it | {"period": 2020, "exposure": factor * it["exposure"]} for it in last]


def with_projection(series, future, member="West"):
    hierarchy = BY_REGION | {"merge": {"region": {member: ["Mountain", "Pacific"]}}}
    return forecast(series, hierarchy=hierarchy, future_exposure=future, horizon=1, **POINTS)


@pytest.mark.parametrize("beside_its_parts", [False, True])
@pytest.mark.parametrize("change", [*CHANGES, "none"])
def test_a_projection_may_give_a_merged_member_under_its_own_label(change, beside_its_parts):
    series, future = regions(CHANGES.get(change, lambda _: {})), projected(WEST)
    future += projected({})[2:] * beside_its_parts
    result = with_projection(series, future)
    assert node(result, {"region": "West"})["exposure"] == [pytest.approx(3e6 * 1.01**19)]
    assert not codes(result)


def test_a_label_that_is_also_a_living_part_does_not_stand_for_the_whole():
    with pytest.raises(InputError, match="no value for region='Mountain'"):
        with_projection(regions(lambda _: {}), projected({"Mountain": "Pacific"}), "Pacific")
    result = with_projection(regions(CHANGES["absorbed"]), projected({}), "Pacific")
    assert node(result, {"region": "Pacific"})["exposure"] == [pytest.approx(3e6 * 1.01**19)]
    assert not codes(result)


def test_a_merged_members_projection_is_compared_with_all_its_parts():
    future = projected(WEST)[:2] + projected(WEST, 0.5)[2:]
    [warning] = with_projection(regions(lambda _: {}), future)["warnings"]
    assert "1 series: region='West' from 3624327 to" in warning["detail"]


def test_a_state_that_changed_its_region_is_projected_once():
    series = [
        it | {"side": "old" if it["region"] == "North" and it["period"] < 2012 else "new"}
        for it in regions(lambda _: {})
    ]
    hierarchy = {"dimensions": [["side", "region"]], "merge": {"side": {"new": ["old"]}}}
    result = forecast(
        series, hierarchy=hierarchy, future_exposure=projected({}), horizon=1, **POINTS
    )
    assert node(result, {})["exposure"] == [pytest.approx(1e7 * 1.01**19)]


def with_populations(events, populations, member="West", **fields):
    """From two files."""
    files = {
        name: pd.DataFrame(table).drop(columns=other).to_csv(index=False).encode()
        for name, table, other in [
            ("file", events, "exposure"),
            ("exposure_file", populations, "events"),
        ]
    }
    hierarchy = BY_REGION | {"merge": {"region": {member: ["Mountain", "Pacific"]}}}
    request = {"hierarchy": hierarchy, "horizon": 1, **fields}
    return prepare("forecast", json.dumps(request).encode(), files, Limits())


@pytest.mark.parametrize("missing", ["estimate", "zero", "error"])
@pytest.mark.parametrize("change", [*CHANGES, "none"])
def test_past_exposure_may_give_a_merged_member_under_its_own_label(change, missing):
    joined = regions(lambda _: WEST)
    job = with_populations(regions(CHANGES.get(change, lambda _: {})), joined, missing=missing)
    for name in ("events", "exposure"):
        expected = pd.DataFrame(joined).pivot(index="region", columns="period", values=name)
        assert_allclose(getattr(job.panel, name), expected)
    assert not job.warnings


def test_a_gap_in_a_part_stays_a_gap_under_the_members_exposure():
    events = [
        it for it in regions(lambda _: {}) if (it["region"], it["period"]) != ("Pacific", 2005)
    ]
    panel = with_populations(events, regions(lambda _: WEST)).panel
    assert np.argwhere(np.isnan(panel.events)).tolist() == [[2, 5]]
    assert panel.exposure[2, 5] == pytest.approx(3e6 * 1.01**5)


def test_past_exposure_under_a_parts_label_is_not_taken_for_the_members():
    events = regions(CHANGES["absorbed"])
    with pytest.raises(InputError, match="'Mountain' has no exposure"):
        with_populations(events, [it for it in events if it["region"] != "Mountain"], "Pacific")


def test_a_unit_that_stops_reporting_is_still_estimated():
    series = [it for it in regions(lambda _: {}) if it["region"] != "North" or it["period"] < 2018]
    result = forecast(series, hierarchy=BY_REGION, **POINTS)
    assert codes(result) == {"estimated_end"}
    assert node(result, {})["exposure"][0] == pytest.approx(1e7 * 1.01**20, rel=0.005)


@pytest.mark.parametrize(
    ("members", "says"),
    [
        ({"West": ["Pacfic"]}, "Did you mean 'Pacific'"),
        ({"West": ["Pacific"], "Coast": ["Pacific"]}, "belongs to both"),
        ({"Top": ["North", "Pacific"]}, "different members of 'side'"),
    ],
)
def test_a_merge_that_cannot_be_made_is_refused(members, says):
    series = [row | {"side": WEST.get(row["region"], "Rest")} for row in regions(lambda _: {})]
    with pytest.raises(InputError, match=says):
        forecast(
            series, hierarchy={"dimensions": [["side", "region"]], "merge": {"region": members}}
        )


@pytest.mark.parametrize("family", ["auto", "arima", "ets", "drift", "naive"])
@pytest.mark.parametrize("exposure", [None, 1e5])
def test_zeros_before_a_units_start_are_not_learnt_from(family, exposure):
    events = np.random.default_rng(1).poisson(2000, (3, 9))
    events[2] = [0] * 6 + [652, 710, 735]
    fields = {"measure": "rate" if exposure else "count", "model": {"family": family}, "horizon": 2}
    series = rows([{"region": it} for it in "ABC"], events, exposure)
    result = forecast(series, hierarchy=BY_REGION, **fields)
    assert_sound(result)
    assert_allclose(node(result, {"region": "C"})["events"], 730, rtol=0.15)
    assert_allclose(node(result, {"region": "A"})["events"], 2000, rtol=0.1)
    assert "new_units" in codes(result)


def test_series_with_many_gaps_get_wider_intervals_on_average():
    rng = np.random.default_rng(0)
    events = (5000 * np.exp(rng.normal(0, 0.05, (300, 30)).cumsum(axis=1))).round()
    gapped = events.copy()
    gapped[:100, 1:-1][:, np.arange(28) % 3 > 0] = np.nan
    keys = [{"region": f"R{at:03d}"} for at in range(300)]
    intervals = {"paths": 300, "calibrate": False}
    fields = {"hierarchy": BY_REGION, "methods": ["base"], "intervals": intervals}
    whole, holed = (forecast(rows(keys, it, 1e6), **fields) for it in (events, gapped))
    widths = [np.log(numbers(it, "upper") / numbers(it, "lower"))[1:101] for it in (whole, holed)]
    assert widths[1].mean() > widths[0].mean()


def test_a_few_events_without_exposure_are_estimated_under_the_default_only():
    exposure = np.full((10, 20), 1000.0)
    exposure[3, -1] = 0
    series = rows(
        [{"region": str(at)} for at in range(10)],
        np.full((10, 20), 30) + np.arange(20) % 3,
        exposure,
    )
    series[79]["events"] = 20
    result = forecast(series, hierarchy=BY_REGION, **POINTS)
    assert "estimated_exposure" in codes(result)
    assert_allclose(node(result, {"region": "3"})["exposure"], 1000)
    with pytest.raises(InputError, match="20 events but no exposure"):
        forecast(series, hierarchy=BY_REGION, missing="zero")


def test_icelands_oldest_ages_are_read():
    request = {"hierarchy": {"dimensions": [["sex"], ["age"]]}, "horizon": 1, **POINTS}
    result = run(
        "forecast", request | {"model": {"family": "naive"}}, shared("data/iceland_deaths.csv")
    )
    [warning] = [it for it in result["warnings"] if it["code"] == "estimated_exposure"]
    assert "age='104'" in warning["detail"]
