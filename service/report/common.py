"""What the payloads of all kinds of report are made of: nodes and warnings."""

from collections.abc import Iterator

from core.arrays import Ints
from core.data.hierarchy import Hierarchy
from core.errors import refused
from core.messages import Message
from core.reading.ages.spellings import span_of
from core.tables.table import Json
from service.report.packing import Arrays
from service.wording import CONFIRMING

# In base 64, half of the longest text that browsers can hold.
_MOST_VALUES = 25_000_000
# The section that a warning stands in. Any other goes with the first chart.
_PLACES = {
    code: place
    for place, codes in {
        "ages": ("exposure_without_cohorts", "unknown_age"),
        "indicators": (
            *("wide_age_groups", "open_group_empty", "open_group_low", "age_without_exposure"),
            *("since_not_observed", "standardised_ratio_strata", "exposure_is_found"),
            "change_from_shock",
        ),
        "effects": ("regressor_gaps", "regressor_in_step", "effect_unknown"),
        "nowcast": ("late_reports_left",),
        "changes": ("values_clipped",),
        "warnings": CONFIRMING,
    }.items()
    for code in codes
} | {"protected_alone": "warnings"}  # The note at the top has said it.


def refuse_too_many(groups: list[Arrays]) -> None:
    size = sum(values.nbytes for arrays in groups for values in arrays.values()) // 8
    if size > _MOST_VALUES:
        raise refused("", "result_too_large.report", size=size, most=_MOST_VALUES)


def levels_of(hierarchy: Hierarchy, nodes: Ints) -> Iterator[Json]:
    for at, level in enumerate(hierarchy.levels):
        if own := (nodes[hierarchy.level_of[nodes] == at] - level.start).tolist():
            labels = [level.labels[row] for row in own]
            yield {"name": level.name, "columns": level.columns, "labels": labels}


def labels_in(levels: list[Json], column: str) -> set[str]:
    return {
        labels[level["columns"].index(column)]
        for level in levels
        if column in level["columns"]
        for labels in level["labels"]
    }


def orders(hierarchy: Hierarchy, levels: list[Json]) -> Iterator[tuple[str, list[str]]]:
    """The columns whose labels are mostly ages, bands of them too, with those from the youngest."""
    for column in hierarchy.columns:
        labels = labels_in(levels, column)
        if hierarchy.ages and column == hierarchy.ages.column:
            yield column, [label for label in hierarchy.ages.labels if label in labels]
            continue
        starts = sorted((span.start, label) for label in labels if (span := span_of(label)))
        if 2 * len(starts) > len(labels):
            yield column, [label for _, label in starts]


def placed(warning: Json) -> Json:
    code, parts = warning["code"], [part._asdict() for part in Message.from_json(warning).parts]
    return {"code": code, "parts": parts, "place": _PLACES.get(code)}
