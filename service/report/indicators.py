"""What a report draws beside an indicator's own forecast."""

import numpy as np

from core.tables.table import Block, Json
from service.report.packing import Arrays


def certainty(block: Block) -> tuple[Json, Arrays]:
    """The history's widest confidence interval, and its marks.

    The events of an excess job have charts of their own, which show neither.
    """
    history = block.entry["history"]
    counted = "excess" in block.entry and block.labels["name"] in ("period", "year", "cumulative")
    if counted or not history.get("intervals"):
        return {}, {}
    about, arrays = _widest(history["intervals"])
    return about, arrays | {"unreliable": (history["unreliable"].values == 1).astype(np.uint8)}


def _widest(intervals: list[Json]) -> tuple[Json, Arrays]:
    if not intervals:
        return {}, {}
    widest = max(intervals, key=lambda interval: interval["coverage"])
    arrays = {f"confidence.{end}": widest[end].values for end in ("lower", "upper")}
    return {"confidenceLevel": widest["coverage"]}, arrays


def decomposition(block: Block) -> tuple[Json, Arrays]:
    """The parts are methods by nodes by parts by periods."""
    if not (parts := block.entry.get("decomposition")):
        return {}, {}
    about = {"partNames": [*parts], "partsSince": block.entry["since"].values.ravel().tolist()}
    return about, {"parts": np.stack([part.values for part in parts.values()], axis=2)}


def comparison(block: Block) -> tuple[Json, Arrays]:
    """The chart has the difference of two life expectancies, and the ratio of anything else."""
    entry, by_years = block.entry, block.labels["kind"] == "life_expectancy"
    drawn, other = ("difference", "ratio") if by_years else ("ratio", "difference")
    about, arrays = _widest(entry["history"].get(f"{drawn}_intervals"))
    arrays |= {"higher": entry["higher"].values, "history": entry["history"][drawn].values}
    if "observed" in entry:
        arrays["observed"] = entry["observed"][drawn].values
    for prefix, estimate in (("", entry[drawn]), ("other.", entry[other])):
        arrays[f"{prefix}point"] = estimate["point"].values
        for end in ("lower", "upper") if estimate["intervals"] else ():
            arrays[prefix + end] = np.stack([it[end].values for it in estimate["intervals"]], 2)
    about |= {"name": block.labels["name"], "against": [*entry["with"].items()], "drawn": drawn}
    return about | {"periods": block.periods, "pastPeriods": entry["history"]["periods"]}, arrays
