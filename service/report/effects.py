"""The regressors' effects, for the report."""

import numpy as np

from core.tables.result import Result
from core.tables.table import Json
from service.report.packing import Arrays
from service.wording import effect_in_words


def effects_of(result: Result) -> list[tuple[Json, Arrays]]:
    """Of each regressor. Its arrays are nodes by values, and the bounds by coverage between."""
    found = []
    specs = {it["column"]: it for it in result.settings.get("regressors", ())}
    for block in result.blocks("effects"):
        spec, ratio = specs[block.labels["name"]], block.entry["ratio"]
        arrays = {"point": ratio["point"].values, "reference": block.entry["reference"].values}
        for end in ("lower", "upper"):
            bounds = [it[end].values for it in ratio["intervals"]]
            arrays[end] = np.stack(bounds, axis=2) if bounds else np.empty(0)
        about = {"name": spec["column"], "at": spec["at"], "isCurve": spec["shape"] == "curve"}
        about["isGiven"] = block.entry["ahead"] == "given"
        found.append((about | {"unit": effect_in_words(spec, result.settings)}, arrays))
    return found
