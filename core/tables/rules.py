"""What the mask hides of each column, beyond the values that rest on too few events.

A column that says which events it rests on is safe under `min_events`. Under `secondary` it is
shown only once it has a rule here, which says which observed counts it is computed from.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.arrays import Bools, Ints
from core.futures.future import MAIN
from core.tables.mask import Mask
from core.tables.observations import Reading
from core.tables.repeats import FEWEST_OF_REPEATING
from core.tables.result import Result
from core.tables.scenarios import LABEL, blocks_of, of_scenarios
from core.tables.table import Block

Rule = dict[str, Bools]
"""From a column's place in its entry, such as `history.values`, to the values to withhold."""

EVERY = "*"
"""In a rule, for the columns that it does not name; after a member's name, for all of its own."""

_NONE = np.zeros((1, 1, 1), np.bool_)


def rule_of(result: Result, mask: Mask | None, table: str, block: Block, least: float) -> Rule:
    for name, rule in _RULES.items():
        if mask and table in (name, of_scenarios(name)):
            return rule(mask, block)
    if result.kind == "reconciliation" and table in ("forecasts", "base"):
        # It was sent no observed count.
        return _estimate(_NONE) | {"events": _NONE}
    if table == "revisions" and not repeats_small_counts(result, least):
        causes = (f"causes.{name}" for name in block.entry["causes"])
        return dict.fromkeys(("earlier", "later", *causes), _NONE)
    return {}


def repeats_small_counts(revision: Result, least: float) -> bool:
    """A revision has no history to protect, so then `secondary` leaves none of its figures."""
    return bool(revision.marks.get(FEWEST_OF_REPEATING, np.inf) < least)


def _estimate(hidden: Bools, name: str = "") -> Rule:
    ends = ("point", "intervals.lower", "intervals.upper")
    return {f"{name}.{end}".lstrip("."): hidden for end in ends}


def _history(mask: Mask, block: Block) -> Rule:
    return dict.fromkeys(("observed", "events"), mask.cells[None, :, : mask.seen.fitted])


def repeating(mask: Mask, block: Block) -> Bools:
    """The forecasts of a block's own future, and of the main one that it differs from."""
    result, name = mask.seen.result, block.labels.get(LABEL, MAIN)
    main, own = (mask.forecasts(blocks_of(result, "forecasts", it)[0]) for it in (MAIN, name))
    return main | own


def _forecasts(mask: Mask, block: Block) -> Rule:
    hidden, observed = repeating(mask, block), mask.cells[None, :, mask.seen.fitted :]
    return {
        **_estimate(hidden),
        **_estimate(hidden, "difference"),
        "events": hidden,
        "_observed": observed,
    }


def _base(mask: Mask, block: Block) -> Rule:
    return {"point": mask.forecasts(block)}


def _effects(mask: Mask, block: Block) -> Rule:
    """A regressor that is 1 in a single period would give away that period's count."""
    hierarchy = mask.seen.hierarchy
    hidden = np.asarray(mask.cells[:, : mask.seen.fitted].any(axis=1))
    if mask.secondary:
        # A parent's effect leans on its series' counts, and not only on what is shown of it.
        hidden |= hierarchy.summing @ (1.0 * hidden[hierarchy.bottom_nodes]) > 0
    own = hidden[None, :, None]
    return _estimate(own, "ratio") | {"reference": own[..., 0], "_reference": own}


def _nowcasts(mask: Mask, block: Block) -> Rule:
    late = np.isin(mask.seen.periods, block.periods)
    points, reports = mask.cells[None, :, late], mask.reports[None, :, late]
    return _estimate(reports, "events") | {"events.point": points, "reported": reports}


class _Hidden(NamedTuple):
    """Of an indicator: methods, or 1, by its nodes by spans."""

    past: Bools
    observed: Bools
    ahead: Bools
    labels: NDArray[np.str_]
    """Of the `past` spans."""
    past_bounds: Bools
    observed_bounds: Bools
    """These hold the error of a nowcast too."""

    def since(self, labels: NDArray[np.str_] | str) -> Bools:
        """In one past span for each node."""
        return np.asarray((self.past & (self.labels == labels)).any(axis=2, keepdims=True))


def _hidden(mask: Mask, block: Block, reading: Reading) -> _Hidden:
    past, observed, begun = mask.indicator(reading)
    ahead = begun | mask.indicator_ahead(reading, repeating(mask, block))
    early, late = np.split(mask.nowcast_errors(reading), [len(reading.past)], axis=2)
    return _Hidden(past, observed, ahead, reading.past, past | early, observed | late)


def _indicators(mask: Mask, block: Block, reading: Reading) -> Rule:
    own, entry = _hidden(mask, block, reading), block.entry
    then = next(
        (own.since(it["since"].values) for it in entry["probabilities"] if "since" in it), _NONE
    )
    rule = {
        **_estimate(own.ahead),
        **_estimate(own.ahead, "difference"),
        **_estimate(own.past_bounds, "history"),
        **dict.fromkeys(("history.values", "history.unreliable"), own.past),
        "observed": own.observed,
        **_estimate(own.observed_bounds | own.ahead, "excess"),
        **_estimate(own.observed_bounds | own.ahead, "relative_excess"),
        **dict.fromkeys(("excess.point", "relative_excess.point"), own.observed | own.ahead),
        "probabilities.values": own.ahead | then,
    }
    if "nowcast" in entry:
        spans = np.isin([*own.labels, *block.periods], entry["nowcast"]["periods"])
        hidden = np.dstack([own.past, own.observed])[..., spans]
        bounds = np.dstack([own.past_bounds, own.observed_bounds])[..., spans]
        rule |= _estimate(bounds, "nowcast") | {"nowcast.point": hidden}
    if "decomposition" in entry:
        parts = _hidden(mask, block, reading.of_parts)
        hidden = parts.ahead | parts.since(entry["since"].values)
        rule |= {f"decomposition.{name}": hidden for name in entry["decomposition"]}
    return rule


def _comparisons(mask: Mask, block: Block, reading: Reading) -> Rule:
    other = np.array([mask.seen.hierarchy.find(block.entry["with"])])
    rows, against = (_rows(reading, nodes) for nodes in (block.nodes, other))
    own = _hidden(mask, block, reading)
    past, bounds, observed, ahead = (
        it[:, rows] | it[:, against] for it in (own.past, own.past_bounds, own.observed, own.ahead)
    )
    rule = {"higher": ahead}
    for name in ("ratio", "difference"):
        rule |= _estimate(ahead, name) | {f"history.{name}": past, f"observed.{name}": observed}
        rule |= {f"history.{name}_intervals.{end}": bounds for end in ("lower", "upper")}
    return rule


def _decomposition(mask: Mask, block: Block, reading: Reading) -> Rule:
    parts = _hidden(mask, block, reading.of_parts)
    hidden = parts.ahead | parts.since(block.labels["since"])
    return {"value": hidden[:, _rows(reading, block.nodes)]}


def _rows(reading: Reading, nodes: Ints) -> Ints:
    return np.searchsorted(reading.formula.nodes, nodes)


def _of_indicator(rule: Callable[[Mask, Block, Reading], Rule]) -> Callable[[Mask, Block], Rule]:
    def of_block(mask: Mask, block: Block) -> Rule:
        if reading := mask.seen.readings.get(block.labels["name"]):
            return rule(mask, block, reading)
        # An exposure reads no count at all.
        return {EVERY: _NONE}

    return of_block


_RULES: dict[str, Callable[[Mask, Block], Rule]] = {
    "history": _history,
    "forecasts": _forecasts,
    "base": _base,
    "effects": _effects,
    "nowcasts": _nowcasts,
    "indicators": _of_indicator(_indicators),
    "comparisons": _of_indicator(_comparisons),
    "decomposition": _of_indicator(_decomposition),
}
