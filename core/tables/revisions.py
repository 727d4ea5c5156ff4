"""The table `revisions`: the difference between two forecasts, split by cause."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from core.arrays import Floats, Ints
from core.data.hierarchy import Hierarchy
from core.errors import Notice
from core.indicators.kinds import KINDS
from core.messages import worded
from core.reading.cells.table import listed
from core.study.between import CAUSES, Run, same_series
from core.study.draft import Settings, unit
from core.study.indicators import indicators_of
from core.tables.changes import MOST_CELLS, all_series, changes_table, event_size
from core.tables.repeats import FEWEST_OF_REPEATING, resting_on_repeats
from core.tables.result import Result
from core.tables.table import Block, Column, Figures

# A run with other intervals, or another horizon, can differ in the last digits.
_ROUNDING = 1e-13
_NEGLIGIBLE = 1e-10
_COMPARED = {"forecasts": ("point", "events"), "indicators": ("point",)}

Name = tuple[str, str]
"""Of a figure: its `of` and its `name`."""


def points_of(result: Result) -> Result:
    """A forecast's result, with no more than a revision compares."""
    tables: dict[str, Figures] = {
        table: Figures(
            [
                replace(block, entry={name: block.entry[name] for name in names})
                for block in result.blocks(table)
            ]
        )
        for table, names in _COMPARED.items()
    }
    kept = {name: getattr(result, name) for name in ("levels", "methods", "hierarchy", "kind")}
    return Result(tables={**tables}, provenance=result.provenance, **kept)


@dataclass(frozen=True)
class _Step:
    """One forecast on the way from the earlier job to the later one."""

    result: Result
    settings: Settings

    @property
    def figures(self) -> dict[Name, tuple[Block, Column]]:
        [block] = self.result.blocks("forecasts")
        own = {("forecast", name): (block, block.entry[name]) for name in _COMPARED["forecasts"]}
        indicators = self.result.blocks("indicators")
        return own | {
            ("indicator", it.labels["name"]): (it, it.entry["point"]) for it in indicators
        }

    def nodes_in(self, hierarchy: Hierarchy) -> Ints:
        assert self.result.hierarchy is not None
        return np.array([hierarchy.find(key) for key in self.result.hierarchy.keys], np.int64)


def revision_result(
    jobs: tuple[Run, Run],
    published: tuple[Result, Result],
    runs: Mapping[str, Run],
    found: Mapping[str, Result],
    reading: set[str],
) -> Result:
    """With `E` and `L` as they were `published`, and `R0` to `R4` as they were `found` today:

        release = (R0 - E) + (L - R4),  revised_data = R1 - R0,  ...,  settings = R4 - R3

    so the causes add up to `L - E`. Rates are in the later job's unit.
    """
    earlier, later = runs["release"], runs["settings"]
    hierarchy = all_series(earlier.panel.hierarchy, later.panel.hierarchy)
    found = {
        it: resting_on_repeats(replace(found[it], settings=dict(runs[it].settings)))
        for it in CAUSES
    }
    fewest = [
        found[it].marks[FEWEST_OF_REPEATING] / event_size(runs[it].settings)
        for it in CAUSES
        if FEWEST_OF_REPEATING in found[it].marks
    ]
    steps = [
        _Step(published[0], earlier.settings),
        *(_Step(found[cause], runs[cause].settings) for cause in CAUSES),
        _Step(published[1], later.settings),
    ]
    methods = _methods(earlier.settings["methods"], later.settings["methods"])
    nodes = [step.nodes_in(hierarchy) for step in steps]
    blocks = [
        block
        for name in _shared(earlier, later)
        if (block := _block(name, steps, nodes, methods, _rescaling(name, earlier, later)))
    ]
    changes, counts = changes_table(jobs, runs, hierarchy, reading)
    compared = {block.labels["name"] for block in blocks if block.labels["of"] == "indicator"}
    return Result(
        tables={"revisions": Figures(blocks, file="revisions"), "changes": changes},
        hierarchy=hierarchy,
        levels=[level.name for level in hierarchy.levels],
        methods=list(methods),
        about={"periods": blocks[0].periods, "changed_cells": counts},
        marks={FEWEST_OF_REPEATING: min(fewest)} if fewest else {},
        warnings=[it.as_json() for it in _notices(earlier, later, compared, counts)],
    )


def _methods(earlier: list[str], later: list[str]) -> dict[str, str]:
    """From the later job's methods to the earlier one's. A change of the main one is a setting."""
    first, second = (next((it for it in own if it != "base"), "base") for own in (earlier, later))
    return {it: it if it in earlier else first for it in later if it in earlier or it == second}


def _shared(earlier: Run, later: Run) -> Iterator[Name]:
    """A sum from the origin on is another sum once the origin has moved."""
    yield from (("forecast", name) for name in _COMPARED["forecasts"])
    before = {asked["name"]: asked for asked in earlier.settings["indicators"]}
    moved = earlier.ahead.start != later.ahead.start
    for asked in later.settings["indicators"]:
        other = before.get(asked["name"])
        if not other or other["kind"] != asked["kind"]:
            continue
        if not (moved and "cumulative" in (other["over"], asked["over"])):
            yield "indicator", asked["name"]


def _rescaling(name: Name, earlier: Run, later: Run) -> float:
    """What turns a figure in the earlier job's `per` into one in the later job's."""
    factor = unit(later.settings) / unit(earlier.settings)
    if name[0] == "forecast" or factor == 1:
        return factor if name[1] == "point" else 1.0
    hierarchy = later.panel.hierarchy
    [asked] = (it for it in indicators_of(later.settings, hierarchy.ages) if it.name == name[1])
    people, values = np.full((hierarchy.size, 1), 1e6), []
    for per in (1.0, 2.0):
        formula = KINDS[asked.kind].formula(replace(asked, per=per), hierarchy)
        values.append(np.nansum(formula.value(*formula.cells.sums(people / 100, people))))
    return 1.0 if values[0] == values[1] else factor


def _block(
    name: Name,
    steps: Sequence[_Step],
    node_of: Sequence[Ints],
    methods: Mapping[str, str],
    rescaling: float,
) -> Block | None:
    """The last two `steps` have the later job's settings, and the others the earlier one's."""
    if any(name not in step.figures for step in steps):
        return None
    blocks, columns = zip(*(step.figures[name] for step in steps), strict=True)
    own_nodes = [places[block.nodes] for places, block in zip(node_of, blocks, strict=True)]
    nodes = reduce(np.intersect1d, own_nodes)
    in_all = set.intersection(*(set(block.periods) for block in blocks))
    periods = [period for period in blocks[-1].periods if period in in_all]
    if not (len(nodes) and periods):
        return None
    values, rests_on = [], []
    for at, (step, block, column) in enumerate(zip(steps, blocks, columns, strict=True)):
        is_later, order = at >= len(steps) - 2, np.argsort(own_nodes[at])
        cells = np.ix_(
            [block.methods.index(it) for it in (methods if is_later else methods.values())],
            order[np.searchsorted(own_nodes[at], nodes, sorter=order)],
            [block.periods.index(period) for period in periods],
        )
        values.append(column.values[cells] * (1.0 if is_later else rescaling))
        for events in [np.array(np.nan)] if column.rests_on is None else column.rests_on:
            behind = np.broadcast_to(events, column.values.shape)[cells]
            rests_on.append(behind / event_size(step.settings))
    # The figures of an entry follow from each other, so they are withheld together.
    running = any(block.running for block in blocks)
    if rests_on and not running:
        rests_on = [np.minimum.reduce(rests_on)]
    figures = {"earlier": values[0], "later": values[-1]}
    entry = {header: Column(it, header, rests_on) for header, it in figures.items()}
    causes = {cause: Column(it, cause, rests_on) for cause, it in _causes(values).items()}
    return Block(
        entry={"periods": periods, **entry, "causes": causes},
        nodes=nodes,
        periods=periods,
        methods=list(methods),
        labels={"of": name[0], "name": name[1]},
        running=running,
    )


def _causes(values: Sequence[Floats]) -> dict[str, Floats]:
    """From the earlier job's figures, those of the five runs, and the later job's."""
    moves = np.diff(values, axis=0)
    largest = np.arange(len(moves)).reshape(-1, 1, 1, 1) == np.abs(moves).argmax(axis=0)
    # Rounding is no cause. It goes with the largest move, so that the causes still add up.
    is_rounding = np.abs(moves) <= _ROUNDING * np.abs(values[1:])
    rounding = np.where(is_rounding, moves, 0).sum(axis=0)
    rounding[is_rounding.all(axis=0) & (np.abs(rounding) < _NEGLIGIBLE)] = 0
    moves = np.where(is_rounding, 0, moves) + np.where(largest, rounding, 0)
    moves[0] += moves[-1]
    return dict(zip(CAUSES, moves, strict=False))


def _notices(
    earlier: Run, later: Run, compared: set[str], counts: Mapping[str, int]
) -> Iterator[Notice]:
    old, new = earlier.panel.hierarchy, later.panel.hierarchy
    if not same_series(old, new):
        only = {
            side: own.named(
                own.bottom_nodes.start + at
                for at, key in enumerate(own.bottom_keys)
                if other.find(key) is None
            )
            or "none"
            for side, own, other in (("earlier", old, new), ("later", new, old))
        }
        yield Notice(worded("series_differ.bottom", **only))
    if later.ahead.start < earlier.ahead.start:
        ends = {"earlier": earlier.settings["last_period"], "later": later.settings["last_period"]}
        yield Notice(worded("later_ends_sooner.data", **ends))
    if unit(earlier.settings) != unit(later.settings):
        units = {"earlier": unit(earlier.settings), "later": unit(later.settings)}
        yield Notice(worded("unit_converted.per", **units))
    asked = (it["name"] for run in (earlier, later) for it in run.settings["indicators"])
    if left_out := [name for name in dict.fromkeys(asked) if name not in compared]:
        yield Notice(worded("not_compared.indicators", names=listed(left_out)))
    if max(counts.values()) > MOST_CELLS:
        yield Notice(worded("changes_cut.cells", most=MOST_CELLS))
