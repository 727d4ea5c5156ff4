"""Reasons not to run a suggestion until someone has looked at it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from core.data.panel import Panel
from core.errors import Notice
from core.messages import Message, worded

# Whoever names the groups has seen the file, and a call that release 1.1.0 ran rightly must run.
NAMED = "hierarchy.dimensions"
_TOTALS = ("hierarchy.totals", "hierarchy.members")
_VALUES = ("measure", "columns.events", "columns.rate")
# The warnings that a wrong guess causes, and the fields with which a caller overrules them.
_TELLING = {
    "possible_total": _TOTALS,
    "values_look_like_rates": _VALUES,
    "overlapping_ages": ("hierarchy.age", *_TOTALS),
    "weeks_may_be_mmwr": ("frequency",),
    "rates_above_one": ("measure", "columns.events", "columns.exposure", "exposure_scale"),
    "events_left_out": (NAMED, "hierarchy.totals"),
    "may_not_add_up": (NAMED, *_TOTALS),
    "year_in_doubt": (NAMED,),
    "scale_in_doubt": ("per", "exposure_scale", "events_scale"),
    "other_population": ("columns.exposure", "exposure_filter", NAMED),
}


@dataclass(frozen=True)
class Doubt:
    """A caller who gives any of the fields in `settled_by` has decided the matter."""

    message: Message
    settled_by: tuple[str, ...]


def doubts_about(panel: Panel, warnings: Sequence[Notice]) -> Iterator[Doubt]:
    """What speaks against a panel that was read by a guess."""
    for notice in warnings:
        # One series of rates is added to nothing.
        harmless = notice.code == "values_look_like_rates" and len(panel.events) == 1
        # Counts in thousands are forecast in thousands.
        harmless |= notice.code == "scale_in_doubt" and panel.exposure is None
        if notice.code in _TELLING and not harmless:
            yield Doubt(notice.message, _TELLING[notice.code])
    if (gaps := np.isnan(panel.events).mean()) > 0.5:
        message = worded("doubtful_guess.gaps", share=gaps)
        yield Doubt(message, ("hierarchy.dimensions", "missing", "suppressed_max"))
