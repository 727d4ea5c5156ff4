"""The models, the methods, the intervals and the `preset`."""

from dataclasses import replace
from importlib.util import find_spec
from typing import Any

from core.errors import refused
from core.models import family_of
from core.options import IntervalOptions, ModelOptions, Options
from core.procedures import PRESETS
from core.procedures.procedure import Procedure
from core.study.draft import Draft, Settings
from core.study.temporal import spans_of

MODELS = ("model", "exposure_model")


def resolve(draft: Draft) -> None:
    settings = draft.settings
    for name in MODELS:
        model = settings[name]
        model["season_length"] = model["season_length"] or draft.panel.timeline.season_length
        family_of(options := model_of(settings, name)).check(options, draft.panel.hierarchy)
        if (options.family, options.engine) == ("arima", "pmdarima") and not find_spec("pmdarima"):
            raise refused(f"/{name}/engine", "invalid_request.engine_not_installed")
    if settings["exposure_model"]["transform"] == "logit":
        raise refused("/exposure_model/transform", "invalid_request.logit_of_exposure")
    if settings["model"]["transform"] == "logit" and settings["measure"] != "proportion":
        raise refused("/model/transform", "invalid_request.logit_of_rate")


def with_preset(request: dict[str, Any]) -> dict[str, Any]:
    """A request as it was sent, with the fields of its `preset` under the caller's own."""
    name = request.get("preset")
    if not isinstance(name, str) or name not in PRESETS:
        return request
    merged = {**PRESETS[name].defaults, **request}
    for field, default in PRESETS[name].defaults.items():
        if isinstance(default, dict) and isinstance(merged[field], dict):
            merged[field] = default | merged[field]
    return merged


def procedure_of(settings: Settings) -> Procedure:
    asked, model = settings["intervals"], model_of(settings, "model")
    intervals = asked | {
        "coverage": tuple(asked["coverage"]),
        "replicates": asked["replicates"] or 1,
    }
    options = replace(
        reconciling(settings, settings["horizon"]),
        proportions=settings["proportions"],
        model=replace(
            model,
            spans=spans_of(settings, model.family),
            spans_asked=settings["temporal"] != "auto",
            events_are=settings["events_are"],
            person_years=settings["exposure_is"] == "person_years",
        ),
        exposure_model=model_of(settings, "exposure_model"),
        intervals=IntervalOptions(**intervals),
        seed=settings["seed"],
    )
    return (
        PRESETS[settings["preset"]].procedure(options) if settings["preset"] else Procedure(options)
    )


def reconciling(settings: Settings, horizon: int) -> Options:
    """The options that base forecasts from elsewhere have too."""
    order = settings["split_order"]
    return Options(
        horizon=horizon,
        measure=settings["measure"],
        methods=tuple(settings["methods"]),
        middle_level=settings["middle_level"],
        split_order=None if order is None else tuple(order),
        fixed=tuple(settings["fixed"]),
        nonnegative=settings["nonnegative"],
        intervals=IntervalOptions(coverage=tuple(settings["intervals"]["coverage"])),
    )


def model_of(settings: Settings, name: str) -> ModelOptions:
    """`name` is one of `MODELS`."""
    asked = settings[name]
    # pmdarima has only ARIMA, so to ask for it is to ask for that family.
    family = (
        "arima" if (asked["family"], asked["engine"]) == ("auto", "pmdarima") else asked["family"]
    )
    resolved = asked | {"family": family, "season_length": asked["season_length"] or 1}
    return ModelOptions(of_exposure=name == "exposure_model", **resolved)
