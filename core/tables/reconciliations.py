"""The tables of a reconciliation: a forecast's, with further entries for each coarser span."""

from dataclasses import replace

import numpy as np

from core.pipeline.reconcile import ReconciledSpans
from core.study.given import GivenForecasts
from core.tables.forecasts import published
from core.tables.result import Result
from core.tables.table import Block, Column, Figures, Json, with_columns

SPAN = "span"


def reconciliation_result(found: ReconciledSpans, given: GivenForecasts, settings: Json) -> Result:
    periods = settings["periods"]
    result = published(found, given.hierarchy, periods, settings).result()
    if not given.spans:
        return result
    [by_period] = result.blocks("forecasts")
    blocks = [replace(by_period, labels={SPAN: 1})]
    for span, own in found.spans.items():
        sums = published(own, given.hierarchy, run_labels(periods, span), settings).result()
        blocks.append(_of_sent(sums.blocks("forecasts")[0], given.spans[span], span))
    return replace(result, tables=result.tables | {"forecasts": Figures(blocks, file="forecasts")})


def run_labels(periods: list[str], span: int) -> list[str]:
    """A run goes by its last period, as an indicator's window does."""
    return periods[span - 1 :: span]


def _of_sent(block: Block, given: GivenForecasts, span: int) -> Block:
    nodes = np.flatnonzero(given.sent)

    def part(column: Column) -> Column:
        rests_on = column.rests_on and [events.take(nodes, axis=1) for events in column.rests_on]
        return Column(column.values.take(nodes, axis=1), column.header, rests_on)

    entry = {"periods": block.periods} | with_columns(block.entry, part)
    return replace(block, entry=entry, nodes=nodes, labels={SPAN: span})
