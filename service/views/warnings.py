"""Warnings for a result whose small cells are withheld."""

from schemas.results import Json

# These name labels, periods and settings, but no cell's events, not even that they are zero.
# Any other code loses its text, so a new warning is safe until it is listed here.
_WITHOUT_EVENTS = """
    age_without_exposure ages_not_read blank_keys columns_left_out columns_not_periods
    empty_periods_dropped estimated_cells estimated_end estimated_exposure estimated_start
    exposure_recomputed exposure_repeats exposure_unused exposure_without_cohorts
    formulas_not_calculated future_exposure_jump indicator_not_reached labels_filled_down
    labels_unified long_horizon mase_undefined model_fallback month_read_as_week no_exposure_cells
    no_future_exposure only_child_merged only_shocks overlapping_ages parents_without_parts
    periods_absent periods_interpreted periods_left_out periods_set_aside point_outside_interval
    possible_renaming possible_total provisional_periods rate_unit_differs rates_above_one
    rows_filtered rows_without_values runaway_forecast scores_missing season_too_long setting_unused
    short_rows short_series sparse_series summed_parts_change territory_changed total_found
    total_not_found totals_set_aside units_changed values_clipped values_look_like_rates
    weeks_may_be_mmwr wide_age_groups
"""


def without_figures(warning: Json) -> Json:
    if warning["code"] in _WITHOUT_EVENTS.split():
        return warning
    detail = (
        f"There is a warning of the kind `{warning['code']}`. Its text could give away a small "
        "count, so it is shown only without `min_events`."
    )
    return warning | {"detail": detail, "message": {"problem": [{"text": detail}], "remedy": []}}
