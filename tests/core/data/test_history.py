"""What a history masks, finds and says, without any model."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from core.data.ages import Ages
from core.data.event_size import guess_event_size
from core.data.hierarchy import Hierarchy
from core.data.history import History
from core.data.notices import data_notices
from core.data.panel import Panel
from core.data.timeline import Timeline
from core.options import Options, Repairs
from core.past import Past, Shock

OPTIONS = Options(horizon=1)
UNDECLARED = Past()
STATES = Hierarchy((("state",),), tuple((it,) for it in "ABCD"))


def yearly(seed=0):
    """1990 to 2019."""
    rng = np.random.default_rng(seed)
    rate = 0.01 * np.exp(rng.normal(-0.01, 0.015, 30).cumsum())
    exposure = np.full((4, 30), 1e6)
    return Panel(STATES, Timeline("year", 1990, 30), 1.0 * rng.poisson(rate * exposure), exposure)


def monthly(winters):
    """From January 2010. Each winter's peak is that much above the summer's level."""
    months = np.arange(12 * (len(winters) - 1))
    peak = np.array(winters)[(months + 6) // 12] * np.cos(months * np.pi / 12) ** 6
    events = np.random.default_rng(1).poisson(np.tile(5000 * (1 + peak), (4, 1)))
    return Panel(STATES, Timeline("month", 12 * 2010, len(months)), 1.0 * events)


def times(panel, factor, cells, what="events"):
    values = getattr(panel, what).copy()
    values[cells] *= factor
    return replace(panel, **{what: values})


def history_of(panel, past=UNDECLARED, options=OPTIONS):
    return History.of(panel, past, options)


def notices_of(panel, past=UNDECLARED, options=OPTIONS, baseline=None):
    return data_notices(panel, history_of(panel, past, options), past, options, baseline)


def unusual(panel, past=UNDECLARED, options=OPTIONS):
    return next(
        (it for it in notices_of(panel, past, options) if it.code == "unusual_periods"), None
    )


def masked_periods(panel, past=UNDECLARED, node=0):
    return np.flatnonzero(history_of(panel, past).masked[node]).tolist()


def span(first, last, **key):
    return {"shocks": [{"first": str(first), "last": str(last)} | ({"key": key} if key else {})]}


@pytest.mark.parametrize(
    ("factor", "cells", "suggested", "says", "masked"),
    [
        (1.3, np.s_[:, 15], span(2005, 2005), "no weight", [15]),
        (1.2, np.s_[:, 25:28], span(2015, 2017), "no weight", [25, 26, 27]),
        (1.2, np.s_[:, 28:], span(2018, 2019), "has not ended", []),
        (1.2, np.s_[:, 18:], {"breaks": [{"period": "2008"}]}, "did not come back", []),
        (0.3, np.s_[:, 29], span(2019, 2019), "70% below", []),
        (0.5, np.s_[:, 0], span(1990, 1990), "no weight", [0]),
        (2.0, np.s_[2, 10:12], span(2000, 2001, state="C"), "state='C'", []),
    ],
    ids=["spike", "shock", "ongoing", "step", "partial", "first", "local"],
)
def test_what_is_found_and_what_is_masked_in_the_total(factor, cells, suggested, says, masked):
    panel = times(yearly(), factor, cells)
    assert unusual(panel).suggested == suggested
    assert says in unusual(panel).detail
    assert masked_periods(panel) == masked


def test_a_found_shock_is_replaced_for_the_models_and_kept_for_the_scores():
    ordinary, history = yearly(), history_of(times(yearly(), 2, np.s_[2, 10:12]))
    assert np.argwhere(history.masked).tolist() == [[3, 10], [3, 11]]
    assert not history.shocked.any()
    assert history.past.shocks == (Shock(2000, 2001, {"state": "C"}, declared=False),)
    assert_allclose(history.events[1:], ordinary.events, rtol=0.04)
    assert_array_equal(history.actual_events[3, 10:12], 2 * ordinary.events[2, 10:12])


def test_an_origin_inside_a_shock_does_not_know_that_it_will_end():
    panel = times(yearly(), 1.3, np.s_[:, 20:23])
    assert [masked_periods(panel.head(end)) for end in (23, 24)] == [[], [20, 21, 22]]


def test_the_papers_preset_is_warned_but_masks_nothing():
    panel = times(times(yearly(), 1.3, np.s_[:, 15]), np.nan, np.s_[0, 3])
    paper = replace(OPTIONS, repairs=Repairs(masks=False))
    assert not history_of(panel, options=paper).masked.any()
    assert "preset" in unusual(panel, options=paper).detail


def test_a_suggestion_keeps_what_was_declared():
    panel = times(yearly(), 1.3, np.s_[:, [10, 20]])
    notice = unusual(panel, Past(shocks=(Shock(2000, 2000, {}),)))
    assert "2000" not in notice.detail
    assert [it["first"] for it in notice.suggested["shocks"]] == ["2000", "2010"]


def test_ordinary_panels_are_seldom_warned_about():
    assert sum(unusual(yearly(seed)) is not None for seed in range(100)) < 5


def test_a_bad_winter_keeps_its_weight_and_a_summer_of_that_size_does_not():
    panel = monthly([0.3, 0.25, 0.3, 0.3, 0.55, 0.3, 0.1, 0.3, 0.3])
    assert unusual(panel) is None
    assert masked_periods(times(panel, 1.25, np.s_[:, 66:68])) == [66, 67]


def test_outbreaks_that_keep_coming_keep_their_weight():
    assert masked_periods(times(yearly(), 2, np.s_[:, 3::6])) == []


def test_a_change_in_the_mix_of_ages_is_not_unusual():
    ages = Ages(column="age", labels=("0", "65"), starts=(0, 65), stops=(65, None))
    exposure = np.full((2, 30), 1e6)
    exposure[1, 20:] *= 1.6
    events = 1.0 * np.random.default_rng(3).poisson(exposure * [[0.002], [0.04]])
    crude = Panel(Hierarchy((("age",),), (("0",), ("65",))), yearly().timeline, events, exposure)
    assert unusual(crude) is not None
    assert unusual(replace(crude, hierarchy=replace(crude.hierarchy, ages=ages))) is None


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_an_exposure_in_another_unit(factor):
    inside, last = (times(yearly(), factor, it, "exposure") for it in (np.s_[1, 9], np.s_[:, 29]))
    assert "1999, the exposure of state='B' is about 1,000 times" in unusual(inside).detail
    assert_allclose(history_of(inside).populations, 1e6)
    assert unusual(last).suggested == {"last_period": "2018"}


def test_stand_ins_follow_the_season():
    panel = monthly([0.4] * 7)
    past = Past(shocks=(Shock(12 * 2014, 12 * 2015 + 11, {}),))
    history = history_of(times(panel, 5, np.s_[:, 48:]), past)
    assert_allclose(history.events[0], panel.events.sum(axis=0), rtol=0.04)


def test_estimates_are_masked_unless_censored_or_needed():
    panel = times(times(yearly(), np.nan, np.s_[0, 5:7]), np.nan, np.s_[1, :27])
    assert [masked_periods(panel, node=node) for node in (1, 2, 3)] == [[5, 6], [*range(22)], []]
    assert masked_periods(panel, Past(suppressed_max=1e5), node=1) == []


@pytest.mark.parametrize("base", [1, 3, 5, 10])
@pytest.mark.parametrize("unit", [1, 0.001, 37.5])
def test_rounded_counts_are_still_single_events(base, unit):
    counts = np.random.default_rng(4).poisson(np.geomspace(1, 900, 20)[:, None], (20, 20))
    assert guess_event_size(unit * base * np.round(counts / base)) == pytest.approx(unit)


def test_a_proportion_near_one_is_not_taken_for_rounded():
    trials = np.full((10, 30), 50.0)
    events = 1.0 * np.random.default_rng(5).binomial(50, 0.8, trials.shape)
    assert guess_event_size(events, trials) == 1


def test_small_counts_that_are_left_out_are_not_taken_for_units_that_come_and_go():
    rng = np.random.default_rng(6)
    events = 1.0 * rng.poisson(rng.uniform(8, 14, (50, 1)), (50, 30))
    events[events < 10] = np.nan
    hierarchy = Hierarchy((("state",),), tuple((f"{at:02d}",) for at in range(50)))
    assert not history_of(Panel(hierarchy, yearly().timeline, events)).filled.vacant.any()


def test_a_yearly_epidemic_that_varies_in_size_and_timing_is_not_unusual():
    rng, weeks = np.random.default_rng(7), np.arange(416)
    peaks = 52 * np.arange(8) + rng.integers(4, 14, 8)
    waves = np.exp(-0.5 * ((weeks - peaks[:, None]) / 3) ** 2)
    events = 1.0 * rng.poisson(rng.lognormal(1.5, 1.2, (30, 8)) @ waves)
    hierarchy = Hierarchy((("state",),), tuple((f"{at:02d}",) for at in range(30)))
    assert unusual(Panel(hierarchy, Timeline("week", 105000, 416), events)) is None


def test_a_shock_that_has_nearly_faded_is_no_step():
    calm = np.random.default_rng(0).normal(0, 0.01, 30)
    calm[-4:] = 0.15, 0.055, 0.028, 0.026
    panel = replace(yearly(), events=np.tile(np.rint(1e5 * np.exp(calm)), (4, 1)))
    assert unusual(panel).suggested == {"shocks": [{"first": "2016", "last": "2017"}]}


def test_gaps_are_named_by_their_runs_and_by_the_nodes_that_have_them():
    hierarchy = Hierarchy((("state",), ("sex",)), (("A", "F"), ("A", "M"), ("B", "F"), ("B", "M")))
    panel = times(replace(yearly(), hierarchy=hierarchy), np.nan, np.s_[2:, 3:9])
    panel = times(panel, np.nan, np.s_[0, [12, 14, 15]])
    says = "for state='B' in 1993 to 1998; for state='A', sex='F' in 2002, 2004 to 2005."
    [notice] = notices_of(panel)
    assert says in notice.detail


def suppressed_max_suggested(events, past=UNDECLARED):
    panel = Panel(STATES, yearly().timeline, events)
    notices = notices_of(panel, past)
    return [it.suggested["suppressed_max"] for it in notices if it.code == "gaps_may_be_suppressed"]


def test_counts_that_stop_short_at_a_small_number_are_taken_for_suppressed():
    counts = np.random.default_rng(9).poisson([[9], [10], [12], [300]], (4, 30))
    events = np.where(counts < 10, np.nan, counts)
    assert suppressed_max_suggested(events) == [9]
    assert suppressed_max_suggested(events, Past(suppressed_max=9)) == []


def test_small_counts_with_gaps_by_chance_are_seldom_taken_for_suppressed():
    rng = np.random.default_rng(10)
    counts = rng.poisson([[10], [12], [14], [300]], (40, 4, 30))
    panels = np.where(rng.random(counts.shape) < 0.1, np.nan, counts)
    assert sum(bool(suppressed_max_suggested(it)) for it in panels) <= 1


def test_a_shock_after_an_excess_jobs_baseline_is_not_warned_of():
    panel = times(yearly(), 1.3, np.s_[:, [10, 27]])
    [notice] = notices_of(panel, baseline=history_of(panel.head(25)))
    assert notice.suggested == span(2000, 2000)


def test_sums_of_decimals_keep_their_step():
    parts = np.random.default_rng(8).integers(1, 300, (3, 10, 30)) / 100
    assert guess_event_size(parts.sum(axis=0)) == pytest.approx(0.01)
