import numpy as np
from numpy.testing import assert_array_equal

from core.data.hierarchy import Hierarchy
from core.data.panel import Panel
from core.data.timeline import Timeline
from core.reading.regroup import regroup

_ = np.nan
WEST = {"Mountain": "West", "Pacific": "West"}


def panel(dimensions, rows, shared=()):
    labels = sorted(rows)
    events, *exposure = np.array([rows[it] for it in labels], float).transpose(1, 0, 2)
    hierarchy = Hierarchy(dimensions, tuple(labels), shared)
    return Panel(hierarchy, Timeline("year", 2000, events.shape[1]), events, *exposure)


def split_west():
    rows = {
        ("East",): ([_, 1, 1, 1, 1], [_, 9, 9, 9, 9]),
        ("Mountain",): ([_, _, 2, _, 2], [_, _, 20, 20, 20]),
        ("Pacific",): ([_, _, 3, 3, 3], [_, _, 30, 30, 30]),
        ("West",): ([5, 5, _, _, _], [50, 50, _, _, _]),
    }
    return panel((("region",),), rows)


def test_parts_add_up_while_they_exist_and_a_gap_stays_a_gap():
    merged = regroup(split_west(), "region", WEST)
    assert merged.hierarchy.bottom == (("East",), ("West",))
    assert_array_equal(merged.events, [[_, 1, 1, 1, 1], [5, 5, 5, _, 5]])
    assert_array_equal(merged.exposure, [[_, 9, 9, 9, 9], [50] * 5])


def test_a_blank_part_holds_what_the_request_says():
    assert regroup(split_west(), "region", WEST, "zero").events[1, 3] == 3
    assert regroup(split_west(), "region", WEST, suppressed_max=4).events[1, 3] == 5


def test_a_shared_population_is_added_over_regions_and_not_over_causes():
    rows = {
        ("Mountain", "new"): ([_, 1], [20, 20], [21, 22]),
        ("Mountain", "old"): ([2, _], [20, 20], [21, 22]),
        ("Pacific", "old"): ([3, 3], [30, 30], [31, 32]),
    }
    given = panel((("region",), ("cause",)), rows, ("cause",))
    regions = regroup(given, "region", WEST)
    assert_array_equal(regions.exposure, [[50, 50], [50, 50]])
    assert_array_equal(regions.future_exposure, [[52, 54], [52, 54]])
    causes = regroup(given, "cause", {"new": "old"})
    assert_array_equal(causes.events, [[2, 1], [3, 3]])
    assert_array_equal(causes.exposure, [[20, 20], [30, 30]])


def test_a_state_that_changed_its_region_becomes_one_series():
    rows = {
        ("Mountain", "UT"): ([_, 2],),
        ("West", "CA"): ([7, 8],),
        ("West", "UT"): ([1, _],),
    }
    merged = regroup(panel((("region", "state"),), rows), "region", WEST)
    assert merged.hierarchy.bottom == (("West", "CA"), ("West", "UT"))
    assert_array_equal(merged.events, [[7, 8], [1, 2]])
