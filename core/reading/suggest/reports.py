"""Finding the column that says when each row was reported."""

import re
from collections.abc import Sequence

from core.reading.cells.table import Table, group
from core.reading.cells.text import fold
from core.reading.suggest.profile import Profile

_OF_REPORTS = re.compile(r"report|vintage|as.?of|issue|releas|notif|regist|receiv|publi|meld")
_OF_RUNNING_TOTALS = re.compile(r"cumul|kumul")
# Reports and periods cross: each has this many of the other, on average, at least.
_CROSSED = 1.5


def report_column(
    table: Table, profiles: Sequence[Profile], named: str | None, periods: Sequence[str]
) -> Profile | None:
    """The one that the caller `named`; or dates that are called so, and cross another column's."""
    if table.across:
        return None
    if named:
        return next((it for it in profiles if it.index == table.find(named)), None)
    dated = [it for it in profiles if it.content == "period"]
    taken = {table.find(name) for name in periods}
    for column in (it for it in dated if _OF_REPORTS.search(fold(it.name))):
        others = [it for it in dated if it is not column]
        if others and column.index not in taken:
            period = max(others, key=lambda it: it.distinct)
            pairs = group(table.codes[:, [column.index, period.index]].T, len(table))[1]
            if pairs >= _CROSSED * max(column.distinct, period.distinct):
                return column
    return None


def beside_reports(
    profiles: Sequence[Profile], reports: Profile, events: str | None
) -> list[Profile]:
    """The other columns. Running totals beside the additions are no exposure."""
    others = [it for it in profiles if it is not reports]
    if events and is_running_total(events):
        return [it for it in others if fold(it.name) == fold(events) or "events" not in it.hints]
    added = [it for it in others if not is_running_total(it.name)]
    return added if any(it.numeric and "events" in it.hints for it in added) else others


def is_running_total(name: str) -> bool:
    return bool(_OF_RUNNING_TOTALS.search(fold(name)))
