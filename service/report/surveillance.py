"""What a report draws of nowcasts and alerts."""

from collections.abc import Iterator

import numpy as np

from core.arrays import Floats, Ints
from core.data.aggregate import ratio
from core.data.hierarchy import Hierarchy
from core.tables.result import Result
from core.tables.table import Block, Json
from service.report.packing import Arrays

# The complete periods that lead up to a nowcast in its own chart.
_LEAD_IN = 26


def nowcast(result: Result) -> tuple[Json, Arrays] | None:
    """In events, with the periods before it as its history."""
    for block in result.blocks("nowcasts"):
        periods, values, exposure = _seen(result)
        events, first = values * exposure, periods.index(block.periods[0])
        before = slice(max(first - _LEAD_IN, 0), first)
        arrays = {"history": events[..., before], "reported": block.entry["reported"].values}
        about: Json = {"periods": block.periods, "pastPeriods": periods[before], "unit": "events"}
        about["isCertain"] = not block.entry["events"]["intervals"]
        about["asOf"] = result.settings.get("as_of")
        for name, own in _estimate(block.entry["events"]).items():
            arrays[name] = np.repeat(own, len(result.methods), axis=0)
        return about, arrays
    return None


def beside_history(result: Result) -> tuple[Json, Arrays]:
    """For the main chart, in the job's own unit."""
    for block in result.blocks("nowcasts"):
        periods, _, exposure = _seen(result)
        sizes = exposure[..., np.isin(periods, block.periods)]
        own = _estimate(block.entry["events"]) | {"reported": block.entry["reported"].values}
        arrays = {
            f"nowcast.{name}": ratio(it, sizes if it.ndim == 3 else sizes[:, :, None], np.nan)
            for name, it in own.items()
        }
        return {"nowcastPeriods": block.periods}, arrays
    return {}, {}


def of_indicator(block: Block) -> tuple[Json, Arrays]:
    """With the bounds of an excess, which the nowcast's error widens."""
    if not (own := block.entry.get("nowcast")):
        return {}, {}
    named = {"nowcast": own} | {it: block.entry.get(it) for it in ("excess", "relative_excess")}
    arrays = {
        f"{name}.{part}": values
        for name, estimate in named.items()
        if estimate
        for part, values in _estimate(estimate).items()
    }
    return {"nowcastPeriods": own["periods"]}, arrays


def alerts(result: Result, hierarchy: Hierarchy, nodes: Ints) -> Json | None:
    """Each row has its node's position among `nodes`, in place of its key."""
    if "alerts" not in result.tables:
        return None
    position: dict[int | None, int] = {node: at for at, node in enumerate(nodes.tolist())}

    def placed(table: str) -> Iterator[Json]:
        for row in result.rows(table):
            rest = {name: it for name, it in row.items() if name not in ("key", "level")}
            yield rest | {"node": position[hierarchy.find(row["key"])]}

    rows = {"found": [*placed("alerts")], "notAssessed": [*placed("not_assessed")]}
    return rows | {"rate": result.settings["alert_rate"]}


def _estimate(entry: Json) -> Arrays:
    ends = ("lower", "upper") if entry["intervals"] else ()
    bounds = {end: np.stack([it[end].values for it in entry["intervals"]], 2) for end in ends}
    return {"point": entry["point"].values} | bounds


def _seen(result: Result) -> tuple[list[str], Floats, Floats]:
    """All periods of the data, their values, and what makes events of those."""
    [history], [ahead] = result.blocks("history"), result.blocks("forecasts")
    parts = [(history, "observed"), *([(ahead, "_observed")] if "_observed" in ahead.entry else [])]
    values = np.dstack([block.entry[name].values for block, name in parts])
    exposure = np.ones(values.shape)
    if "exposure" in history.entry:
        exposure = np.dstack([block.entry["exposure"].values for block, _ in parts])
        exposure = exposure / result.settings["per"]
    return [period for block, _ in parts for period in block.periods], values, exposure
