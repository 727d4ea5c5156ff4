"""The keyword for each field of a request, and the service's messages in those words."""

import json
import re
from collections.abc import Callable
from itertools import zip_longest
from typing import Any

Json = dict[str, Any]
Wording = Callable[[Json], str]
"""The words for one part of a message."""

# The field of the request that each flag sets.
FIELDS = {
    "by": "hierarchy.dimensions",
    "period": "columns.period",
    "events": "columns.events",
    "exposure": "columns.exposure",
    "rate": "columns.rate",
    **{name: f"columns.{name}" for name in ("population", "deaths", "births")},
    **{name: f"columns.{name}" for name in ("net_migration", "immigration", "emigration")},
    "sex": "hierarchy.sex.column",
    "female": "hierarchy.sex.female",
    "reported": "columns.reported",
    "age": "hierarchy.age",
    "open_age": "hierarchy.open_age",
    "shock": "shocks",
    "break_": "breaks",
    "indicator": "indicators",
    "control_total": "control_totals",
    "assumption": "assumptions",
    "add_scenario": "scenarios",
    "regressor": "regressors",
    "future_regressor": "future_regressors",
    "shared_exposure": "hierarchy.shared_exposure",
    "total": "hierarchy.totals",
    "rename": "hierarchy.rename",
    "method": "methods",
    "model": "model.family",
    "intervals": "intervals.method",
    "coverage": "intervals.coverage",
    "actual_exposure": "exposure",
} | {
    name: name
    for name in (
        *("measure", "per", "filter", "first_period", "last_period", "missing", "sheet"),
        "suppressed_max",
        *("range", "header_height", "period_format", "events_scale", "exposure_scale"),
        *("horizon", "preset", "seed", "label", "first_origin", "step", "baseline_end"),
        *("completeness", "exposure_is", "events_are", "temporal", "alert_rate"),
        "regressors_ahead",
        *("population_at", "sex_ratio_at_birth"),
        *("reported_as", "as_of", "max_delay"),
    )
}
FLAG_OF = {field: flag for flag, field in FIELDS.items()}
# A dict for one of these sets the fields that it names, and leaves the others.
OBJECTS = ("hierarchy", "columns", "model", "exposure_model", "intervals", "reliable")
SECOND_FILES = ("exposure_file", "future_exposure_file", "regressor_file", "future_regressors_file")
COMPONENT_FILES = ("deaths_file", "births_file", "migration_file", "population_totals_file")
# What else a message may name: a form's part, a parameter, or a field by a short name.
_KEYWORD_OF = FLAG_OF | {
    **{name: name for name in (*SECOND_FILES, "request", "level", "table", "min_events")},
    **{name: name for name in COMPONENT_FILES},
    "population_totals": "population_totals_file",
    "hierarchy.sex": "sex",
    "scenario": "scenario",
    "history": "history",
    "secondary": "secondary",
    "file": "data",
    "future_exposure": "future_exposure_file",
    "future_regressors": "future_regressors_file",
    "regressor_series": "regressor_file",
    "hierarchy": "by",
    "shared_exposure": "shared_exposure",
}
_SET = re.compile(r"\b[Ss]et $")


def json_or_text(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text


def in_words(said: Json, wording: Wording) -> str:
    """A problem, a fault or a warning. Those of release 1.1 and before have no parts."""
    if not (message := said.get("message")):
        return str(said["detail"])
    # In a request, a `key` names a node. As a parameter, it selects.
    is_parameter = said.get("pointer", "")[:1].isalpha()

    def words(part: Json) -> str:
        selects = is_parameter and part.get("name") == "key"
        return wording({"text": "`where`", "keyword": "where"} if selects else part)

    def joined(half: list[Json]) -> str:
        text = ""
        for part, after in zip_longest(half, half[1:], fillvalue={"text": ""}):
            own = words(part)
            # The flag --set is added, and not set.
            if "name" in part and own.startswith("--set ") and (verb := _SET.search(text)):
                text = text[: verb.start()] + ("Add " if verb[0].istitle() else "add ")
                if "value" not in part and after["text"].startswith(" to "):
                    own += ", with VALUE equal"
            text += own
        return text

    return " ".join(joined(half) for half in (message["problem"], message["remedy"]) if half)


def keyword_of(name: str) -> tuple[str | None, bool]:
    """The keyword that gives a field, and whether the field is only a place inside that."""
    steps = name.split(".")
    # Most fields of `hierarchy` are not inside `by`.
    for end in range(len(steps), 0, -1):
        if keyword := (FLAG_OF if steps[end:] else _KEYWORD_OF).get(".".join(steps[:end])):
            return keyword, end < len(steps)
    return None, False


def in_python(part: Json) -> str:
    name, text = part.get("name", ""), str(part["text"])
    keyword, is_inside = keyword_of(name)
    if is_inside:
        return text if keyword == name.partition(".")[0] else f"{text} (from `{keyword}`)"
    value = repr(json_or_text(part["value"])) if "value" in part else None
    if keyword == "actual_exposure" and value:
        value = str(value == "'actual'")
    if not keyword:
        keyword, *steps = name.split(".")
        is_object = keyword in OBJECTS or keyword.endswith("_columns")
        if not (is_object if steps else value) or any(map(str.isdecimal, steps)):
            return text
        for step in reversed(steps):
            value = f"{{{step!r}: {value or '...'}}}"
    return f"`{keyword}={value}`" if value else f"`{keyword}`"
