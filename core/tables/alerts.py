"""The tables of an excess job's alerts, and of what it could not judge."""

from dataclasses import replace

import numpy as np

from core.data.hierarchy import Hierarchy
from core.evaluate.alerts import Assessment
from core.tables.mask import Mask
from core.tables.result import Result
from core.tables.table import Json, Records

_OF_THE_FORECAST = ("expected", "threshold", "p_value")
_FIGURES = ("observed", *_OF_THE_FORECAST)


def alert_tables(
    found: Assessment, hierarchy: Hierarchy, periods: list[str], methods: list[str]
) -> dict[str, Records]:
    """Rows are in the order of their periods."""

    def place(node: int) -> Json:
        level = hierarchy.levels[hierarchy.level_of[node]]
        return {"key": hierarchy.keys[node], "level": level.name}

    alerts = [
        place(node)
        | {"method": method, "period": periods[step]}
        | dict(zip(_FIGURES, figures, strict=True))
        for method, own in zip(methods, found.alerts, strict=False)
        for node, step, *figures in zip(*(it.tolist() for it in own), strict=True)
    ]
    skipped = [
        place(node) | {"period": periods[step], "reason": reason}
        for reason, cells in found.not_assessed.items()
        for node, step in np.argwhere(cells).tolist()
    ]
    for rows in (alerts, skipped):
        rows.sort(key=lambda row: row["period"])
    texts = dict.fromkeys(("level", "method", "period"), "string")
    reasons = dict.fromkeys(("level", "period", "reason"), "string")
    return {
        "alerts": Records(alerts, texts | dict.fromkeys(_FIGURES, "float64"), file="alerts"),
        "not_assessed": Records(skipped, reasons, file="not_assessed"),
    }


def beside_forecasts(alerts: Records, shown: Result, mask: Mask) -> Records:
    """Under `min_events`, where the forecasts are withheld already.

    An alert says that its count is over the threshold, so it goes wherever that count does.
    A threshold depends on all the counts of its period, and a p-value may on the events so far.
    """
    [block], hierarchy, rows = shown.blocks("forecasts"), shown.hierarchy, []
    assert hierarchy is not None
    step_of = {period: step for step, period in enumerate(block.periods)}
    blank_periods = np.asarray(mask.cells[:, mask.seen.fitted :].any(axis=0) & mask.secondary)
    reports = mask.reports[:, mask.seen.fitted :]
    for row in alerts.rows:
        layer = block.methods.index(row["method"])
        cell = hierarchy.find(row["key"]), step_of[row["period"]]
        observed, expected = (block.entry[it].layer(layer)[cell] for it in ("_observed", "events"))
        hidden = {"threshold": blank_periods[cell[1]], "p_value": reports[cell]}
        if not np.isnan(observed):
            blanks = (it for it in _OF_THE_FORECAST if np.isnan(expected) or hidden.get(it))
            rows.append(row | dict.fromkeys(blanks))
    return replace(alerts, rows=rows)
