"""Finding the column of ages."""

import re

from core.data.ages import Ages
from core.data.hierarchy import Hierarchy

_RANGE = re.compile(r"(\d{1,3})(?:-(\d{1,3})|(\+))?")


def find_ages(hierarchy: Hierarchy) -> Ages | None:
    """A dimension's finest column that is called age, with labels like `0`, `1-4` and `85+`."""
    for *_, column in hierarchy.dimensions:
        at = hierarchy.columns.index(column)
        found = [_RANGE.fullmatch(label) for label in {row[at] for row in hierarchy.bottom}]
        if column.lower() == "age" and all(found):
            groups = sorted(filter(None, found), key=lambda group: int(group[1]))
            return Ages(
                column=column,
                labels=tuple(group[0] for group in groups),
                starts=tuple(int(group[1]) for group in groups),
                stops=tuple(None if it[3] else int(it[2] or it[1]) + 1 for it in groups),
            )
    return None
