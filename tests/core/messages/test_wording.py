"""From an entry and its values to parts, which no text of a user's can pass for."""

import pickle

from core.errors import InputError, Notice, refused
from core.messages import Message, Part, catalogue, quotes_no_counts, worded

# The warnings whose whole text is shown under `min_events`.
SHOWN = """
    age_without_exposure encoding_assumed too_short_for_span
    assumption_gives_way ages_not_read blank_keys columns_left_out columns_not_periods
    empty_periods_dropped estimated_cells estimated_end estimated_exposure estimated_start
    exposure_recomputed exposure_repeats exposure_unused exposure_without_cohorts
    formulas_not_calculated future_exposure_jump indicator_not_reached labels_filled_down
    labels_unified long_horizon mase_undefined model_fallback month_read_as_week no_exposure_cells
    no_future_exposure only_child_merged only_shocks overlapping_ages parents_without_parts
    periods_absent periods_interpreted periods_left_out periods_set_aside point_outside_interval
    possible_renaming possible_total protected_alone repeats_counts provisional_periods
    rate_unit_differs rates_above_one
    rows_filtered rows_without_values scores_missing season_too_long setting_unused
    short_rows short_series summed_parts_change territory_changed total_found
    total_not_found totals_set_aside units_changed values_clipped values_look_like_rates
    weeks_may_be_mmwr wide_age_groups
    ages_regrouped exposure_too_short label_not_found other_population weeks_on_sunday
    exposure_added_up year_in_doubt headings_read exposure_by_year
    merged_without_exposure
"""
# Later ones, which tell of no cell either.
SHOWN += """
    changes_cut later_ends_sooner not_compared series_differ unit_converted
    exposure_is_found open_group_low since_not_observed standardised_ratio_strata
    effect_unknown regressor_beyond_past regressor_constant regressor_forecast regressor_gaps
    regressor_in_step
    migration_unused change_from_shock
"""


def test_a_setting_is_a_part_of_its_own_with_its_value():
    message = worded("invalid_request.exposure_of_count", field="exposure_file")
    assert (message.code, message.problem) == (
        "invalid_request",
        (Part("A count has no exposure."),),
    )
    assert str(message).endswith('Leave `exposure_file` out, or set "measure": "rate".')
    named = [(part.name, part.value) for part in message.remedy if part.name]
    assert named == [("exposure_file", None), ("measure", '"rate"')]


def test_a_users_backticks_and_braces_stay_text():
    message = worded("invalid_request.name_of_excess", name="`shocks` {x}")
    assert "'`shocks` {x}'" in str(message)
    assert not any(part.name for part in message.parts)


def test_counts_are_marked_wherever_they_stand():
    message = worded("gaps_may_be_suppressed.floor", most=9.0)
    assert [part.text for part in message.parts if part.counted] == ["9", "9"]


def test_an_empty_value_leaves_no_space():
    assert str(worded("only_shocks.pooled", until="", named="A")).startswith("Every value of these")


def test_only_the_warnings_that_were_safe_are_safe():
    codes = {name.partition(".")[0] for name in catalogue()} | {"from_a_later_release"}
    assert {*filter(quotes_no_counts, codes)} == {*SHOWN.split()}


def test_a_warning_comes_back_from_its_json_and_an_old_one_is_plain_text():
    notice = Notice(worded("gaps_may_be_suppressed.floor", most=9.0), {"sex": "F"}, {"per": 1})
    assert Notice.from_json(notice.as_json()) == notice
    old = Notice.from_json({"code": "old", "detail": "Set `per`.", "key": {}})
    assert old.message == Message("old", (Part("Set `per`."),))


def test_an_error_crosses_processes_whole():
    sent = refused("/horizon", "invalid_request.horizon_of_excess")
    received = pickle.loads(pickle.dumps(sent))
    assert isinstance(received, InputError)
    assert (received.message, received.faults) == (sent.message, sent.faults)
