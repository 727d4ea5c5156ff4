"""What the mask hides of each column, beyond the values that rest on too few events.

A column that says which events it rests on is safe under `min_events`. Under `secondary` it is
shown only once it has a rule here, which says which observed counts it is computed from.
"""

from collections.abc import Callable

import numpy as np

from core.arrays import Bools
from core.futures.future import MAIN
from core.tables.mask import Mask
from core.tables.result import Result
from core.tables.scenarios import LABEL, blocks_of, of_scenarios
from core.tables.table import Block

Rule = dict[str, Bools]
"""From a column's place in its entry, such as `history.values`, to the values to withhold."""

_NONE = np.zeros((1, 1, 1), np.bool_)


def rule_of(result: Result, mask: Mask | None, table: str, block: Block) -> Rule:
    for name, rule in _RULES.items():
        if mask and table in (name, of_scenarios(name)):
            return rule(mask, block)
    if result.kind == "reconciliation" and table in ("forecasts", "base"):
        # It was sent no observed count.
        return _estimate(_NONE) | {"events": _NONE}
    return {}


def _estimate(hidden: Bools, name: str = "") -> Rule:
    ends = ("point", "intervals.lower", "intervals.upper")
    return {f"{name}.{end}".lstrip("."): hidden for end in ends}


def _history(mask: Mask, block: Block) -> Rule:
    return dict.fromkeys(("observed", "events"), mask.cells[None, :, : mask.seen.fitted])


def _repeating(mask: Mask, block: Block) -> Bools:
    """The forecasts of a block's own future, and of the main one that it differs from."""
    result, name = mask.seen.result, block.labels.get(LABEL, MAIN)
    main, own = (mask.forecasts(blocks_of(result, "forecasts", it)[0]) for it in (MAIN, name))
    return main | own


def _forecasts(mask: Mask, block: Block) -> Rule:
    hidden, observed = _repeating(mask, block), mask.cells[None, :, mask.seen.fitted :]
    return {
        **_estimate(hidden),
        **_estimate(hidden, "difference"),
        "events": hidden,
        "_observed": observed,
    }


def _base(mask: Mask, block: Block) -> Rule:
    return {"point": mask.forecasts(block)}


def _indicators(mask: Mask, block: Block) -> Rule:
    past = observed = ahead = then = _NONE
    if reading := mask.seen.readings.get(block.labels["name"]):
        past, observed, begun = mask.indicator(block.labels["name"])
        ahead = begun | mask.indicator_ahead(reading, _repeating(mask, block))
        for chance in (it for it in block.entry["probabilities"] if "since" in it):
            then = then | (past & (chance["since"].values == reading.past)).any(2, keepdims=True)
    return {
        **_estimate(ahead),
        **_estimate(ahead, "difference"),
        "history.values": past,
        "observed": observed,
        **_estimate(observed | ahead, "excess"),
        **_estimate(observed | ahead, "relative_excess"),
        "probabilities.values": ahead | then,
    }


_RULES: dict[str, Callable[[Mask, Block], Rule]] = {
    "history": _history,
    "forecasts": _forecasts,
    "base": _base,
    "indicators": _indicators,
}
