"""For a file: a table whose rows start with the observed periods."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.arrays import Floats
from core.tables.table import FLAGS, Block, Column, Json, spelled

IS_OBSERVED = "is_observed"


def with_history(block: Block) -> Block:
    """Its history goes in the columns of its points and their bounds. Nothing is withheld here,
    so the block must be one that may be shown as it is."""
    history = block.entry["history"]
    past, length = _by_header(history), len(history["periods"])

    def joined(header: str, ahead: NDArray[Any], otherwise: float = np.nan) -> Column:
        shape = (*ahead.shape[:2], length)
        before = np.broadcast_to(past.get(header, otherwise), shape).astype(ahead.dtype)
        return Column(np.concatenate([before, ahead], axis=2), header)

    entry: Json = {it.header: joined(it.header, it.values) for it in block.columns if it.header}
    flags = np.zeros((1, len(block.nodes), len(block.periods)), FLAGS)
    # Without paths, only the history has bounds.
    bounds = (it for it in past if ("lower_" in it or "upper_" in it) and it not in entry)
    entry |= {it: joined(it, np.full(flags.shape, np.nan)) for it in bounds}
    if "values" in history:
        entry["unreliable"] = joined("unreliable", flags * np.nan)
    entry[IS_OBSERVED] = joined(IS_OBSERVED, flags, 1)
    if nowcast := block.entry.get("nowcast") or block.entry.get("_nowcast"):
        entry[IS_OBSERVED].values[..., :length] = ~np.isin(history["periods"], nowcast["periods"])
    return replace(block, entry=entry, periods=[*history["periods"], *block.periods])


def _by_header(history: Json) -> dict[str, Floats]:
    past = {
        "point" if name == "values" else name: member.values
        for name, member in history.items()
        if isinstance(member, Column)
    }
    for name in (name for name in history if name.endswith("intervals")):
        for interval, end in product(history[name], ("lower", "upper")):
            header = f"{name.removesuffix('intervals')}{end}_{spelled(interval['coverage'])}"
            past[header] = interval[end].values
    return past
