"""The default's heuristics, each with the values that switch it off."""

from dataclasses import replace
from math import inf

import orjson

from core.study import study_of
from schemas.limits import Limits
from service.intake.preparation import prepare

# By their places in `Options`. A limit that multiplies a zero must be finite.
OF_POINTS = {
    "mortality_prior": {"priors.long_run.mortality.kept": 1.0},
    "passing_rise": {"priors.long_run.other.slow_rise": 0.0},
    "fading_trend": {"priors.long_run.other.lasting": inf},
    "own_causes": {"priors.combination.pools_causes": True},
    "apc_member": {
        "priors.combination.apc_at_an_age": 0.0,
        "priors.combination.apc_above_ages": 0.0,
    },
    "double_weight": {"priors.combination.apc_at_an_age": 1 / 2},
    "fading_cohort": {"priors.by_age.cohort_ages": (0.0, 20.0, 200.0, 201.0)},
    "age_smoothing": {"priors.combination.smooths_ages": False},
    "mix": {"model.standardise_parents": False},
    "shared_bias": {"priors.shared_bias": 0.0},
    "rough_parent": {"priors.structural.roughest_difference": 1e99},
    "steady_child": {"priors.structural.farthest_difference": 1e99},
    "rare_burst": {"priors.structural.rare_share": 0.0},
    "jump": {"priors.structural.jump": 1e9},
    "wild_level": {"priors.structural.wild_variance": 1e9},
    "seasonal_noise": {"priors.structural.deepest_trough": 1e3},
    "closed_season": {"priors.structural.closed_events": inf},
    "cohorts": {"priors.cohort.fewest_years": 10**9},
    "census_revision": {"priors.cohort.fewest_steps": 10**9},
    "migration_swing": {"priors.cohort.most_persistence": 0.0},
    "unusual_periods": {"priors.unusual.fewest_errors": 10**9},
    "unusual_parts": {"priors.unusual.least_in_part": inf},
    "habits": {"priors.unusual.habit_shocks": 10**9},
}
OF_INTERVALS = {
    "calibration": {"priors.calibration.log_deviation": 0.05},
    "total_factor": {"priors.calibration.factor_of_a_total": 1.0},
    "count_noise": {"priors.paths.small_count": 0},
    "own_trend": {"priors.paths.own_trend": 0.0},
    "lasting_errors": {"priors.paths.lasting_errors": False},
}
SWITCHES = OF_POINTS | OF_INTERVALS


def study_from(kind, request, file=None):
    uploads = {"file": file.read_bytes()} if file else {}
    job = prepare(kind, orjson.dumps(request, option=orjson.OPT_SERIALIZE_NUMPY), uploads, Limits())
    return study_of(job.panel, job.settings.model_dump(mode="json"))


def without(heuristic, study):
    """The study with that heuristic switched off, or as it is for None."""
    for place, value in SWITCHES[heuristic].items() if heuristic else ():
        study = _replaced(study, f"procedure.options.{place}", value)
    return study


def _replaced(tree, place, value):
    name, _, rest = place.partition(".")
    return replace(tree, **{name: _replaced(getattr(tree, name), rest, value) if rest else value})
