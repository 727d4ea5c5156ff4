"""The table of the regressors' effects."""

from collections.abc import Sequence

import numpy as np

from core.arrays import Floats
from core.evaluate.effects import Ratios
from core.tables.table import Block, Column, Figures, estimate, spelled


def effects_table(
    found: Sequence[Ratios], events: Floats, coverage: Sequence[float], methods: list[str]
) -> Figures:
    """An effect rests on all of its node's past, whose fewest `events` are given by node.

    Effects are estimated before any reconciliation, so all methods have the same.
    """
    blocks, fewest = [], events[None, :, None]
    for own in found:
        at = np.tile(own.term.at, (1, len(events), 1))
        reference = own.reference[None]
        # A curve's lowest point is an estimate, and a reference that was asked for is none.
        is_found = own.term.reference is None
        entry = {
            "at": Column(at, "at", []),
            "reference": Column(reference, None, [fewest[..., 0]] if is_found else []),
            "_reference": Column(
                reference[..., None] + 0 * at, "reference", [fewest] if is_found else []
            ),
            "ratio": estimate(
                own.point[None], (own.lower[None], own.upper[None]), coverage, [fewest], "ratio"
            ),
            "ahead": "given" if own.is_given else "forecast",
        }
        blocks.append(
            Block(
                entry=entry,
                nodes=np.arange(len(events)),
                periods=[*map(spelled, own.term.at)],
                methods=methods,
                labels={"name": own.term.column},
                timeless=True,
            )
        )
    return Figures(blocks, file="effects")
