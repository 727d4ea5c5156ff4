"""A job's scenarios: for some of its tables, another one whose blocks are labelled by scenario."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from core.errors import refused
from core.futures.future import MAIN
from core.intervals.reducers import Estimate
from core.reading.cells.table import listed, nearest, quoted
from core.tables.result import Result
from core.tables.table import Block, Column, Figures, Json, columns_in, estimate, with_columns

LABEL = "scenario"
_PREFIX = "scenarios/"
_OF_THE_FUTURE = ("forecasts", "base", "indicators", "comparisons", "decomposition", "paths")


def of_scenarios(table: str) -> str:
    """The name of the table that has the scenarios' part of this one."""
    return _PREFIX + table


def with_scenario(
    result: Result, name: str, own: Result, differences: Mapping[str, Sequence[Estimate]]
) -> Result:
    """With one more scenario: its `own` result, and the differences of some tables' blocks."""
    tables = dict(result.tables)
    for table in (it for it in _OF_THE_FUTURE if it in own.tables):
        blocks = [
            _labelled(_beside(block, main), name)
            for block, main in zip(own.blocks(table), result.blocks(table), strict=True)
        ]
        for at, difference in enumerate(differences.get(table, ())):
            blocks[at] = _with_difference(blocks[at], difference)
        earlier = result.blocks(of_scenarios(table))
        tables[of_scenarios(table)] = Figures([*earlier, *blocks], in_json=False)
    return replace(result, tables=tables, scenarios=[*result.scenarios, name])


def blocks_of(result: Result, table: str, name: str) -> list[Block]:
    """One scenario's, as the table itself would have them."""
    if name == MAIN:
        return result.blocks(table)
    own = [it for it in result.blocks(of_scenarios(table)) if it.labels[LABEL] == name]
    return [
        replace(block, labels=main.labels, entry=main.entry | block.entry)
        for block, main in zip(own, result.blocks(table), strict=False)
    ]


def entries_of(result: Result, table: str, name: str) -> Iterator[Json]:
    return replace(result, tables={table: Figures(blocks_of(result, table, name))}).entries(table)


def stacked(result: Result, table: str) -> list[Block]:
    """For a file: the main future's blocks and then the scenarios', or those that were picked."""
    if not (result.scenarios or result.scenario):
        return result.blocks(table)
    names = [result.scenario] if result.scenario else [MAIN, *result.scenarios]
    return [_labelled(block, name) for name in names for block in blocks_of(result, table, name)]


def picked(result: Result, name: str) -> Result:
    """Without the other scenarios. The main future stays, as differences are from it."""
    if not result.scenarios:
        raise refused("scenario", "invalid_parameter.no_scenarios")
    if name not in (offered := [MAIN, *result.scenarios]):
        offer = {
            "name": quoted(name),
            "near": nearest(name, offered),
            "offered": listed(offered, 50),
        }
        raise refused("scenario", "invalid_parameter.choice", what="scenario", **offer)
    narrowed = {
        table: Figures(
            [it for it in result.blocks(table) if it.labels[LABEL] == name], in_json=False
        )
        for table in result.tables
        if table.startswith(_PREFIX)
    }
    kept = [it for it in result.scenarios if it == name]
    return replace(result, tables=result.tables | narrowed, scenarios=kept, scenario=name)


def _beside(block: Block, main: Block) -> Block:
    """A scenario's figure is the main one's times a factor, so it is withheld where that is.

    What was observed is kept only once, in the main table.
    """
    entry = {name: member for name, member in block.entry.items() if name != "history"}
    theirs = columns_in({name: main.entry[name] for name in entry})

    def resting_on_both(column: Column) -> Column:
        other = next(theirs).rests_on
        if column.rests_on is None or other is None:
            return replace(column, rests_on=None)
        return replace(column, rests_on=[*column.rests_on, *other])

    return replace(block, entry=with_columns(entry, resting_on_both))


def _with_difference(block: Block, difference: Estimate) -> Block:
    coverage = [interval["coverage"] for interval in block.entry["intervals"]]
    lower, upper = (it.transpose(0, 2, 3, 1) for it in (difference.lower, difference.upper))
    rests_on = block.entry["point"].rests_on
    own = estimate(difference.point.mT, (lower, upper), coverage, rests_on, "difference")
    return replace(block, entry=block.entry | {"difference": own})


def _labelled(block: Block, name: str) -> Block:
    return replace(block, labels=block.labels | {LABEL: name})
