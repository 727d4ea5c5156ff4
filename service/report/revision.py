"""What the report of a revision draws from. Like any payload, it holds only what was selected."""

import json

import numpy as np

from core.tables.redaction import may_hold_counts
from core.tables.result import Result
from core.tables.table import Json
from service import explanation
from service.report.common import levels_of, orders, placed, refuse_too_many
from service.report.packing import encoded


def revision_payload(result: Result) -> Json:
    hierarchy, about, blocks = result.hierarchy, result.about, result.blocks("revisions")
    assert hierarchy is not None
    nodes = np.unique(np.concatenate([np.empty(0, np.int64), *(it.nodes for it in blocks)]))
    levels = list(levels_of(hierarchy, nodes))
    arrays = [{it.header or "": it.values for it in block.columns} for block in blocks]
    refuse_too_many(arrays)
    changes = [_passed_on(result, row) for row in result.rows("changes")]
    headlines = explanation.headlines(result.entries("revisions"), result.methods)
    return {
        "unit": about["units"][0]["text"],
        "levels": levels,
        "order": dict(orders(hierarchy, levels)),
        "methods": result.methods,
        "causes": list(explanation.CAUSE_TITLES.items()),
        "figures": [
            block.labels
            | {
                "unit": explanation.unit_text(about, block.labels),
                "nodes": np.searchsorted(nodes, block.nodes).tolist(),
                "periods": block.periods,
                "arrays": encoded(own, exact=True),
            }
            for block, own in zip(blocks, arrays, strict=True)
        ],
        "summary": [explanation.why(about, entry) for entry in headlines],
        "differences": " ".join(explanation.what_differs(about, changes)),
        "changes": changes,
        "minEvents": result.min_events,
        "warnings": [placed(warning) for warning in result.warnings],
    }


def _passed_on(result: Result, change: Json) -> Json:
    """A control total is a value of its node, which may not be among those selected."""
    texts = [it for it in (change["earlier_setting"], change["later_setting"]) if it]
    if result.whole and any(may_hold_counts(change["name"], json.loads(text)) for text in texts):
        return change | {"earlier_setting": None, "later_setting": None}
    return change
