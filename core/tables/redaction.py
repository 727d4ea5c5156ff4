"""What is left under `min_events` of all that is not a table: warnings, settings and the rest."""

from dataclasses import replace

import numpy as np

from core.errors import Notice, describe
from core.futures.future import MAIN
from core.messages import worded
from core.messages.redacting import without_counts
from core.tables.mask import Mask
from core.tables.result import Result
from core.tables.scenarios import blocks_of
from core.tables.table import Json

# Whatever is not named here is withheld.
_ABOUT = ("periods", "dates", "origins")
_PROVENANCE = ("version",)
_MARKS = ("shocks", "breaks")


def redacted(shown: Result, mask: Mask | None) -> Result:
    """`shown` has its tables withheld already."""
    warnings = [_warning(it, shown.secondary) for it in shown.warnings]
    if shown.secondary:
        warnings.append(Notice(worded("protected_alone.job", least=shown.min_events)).as_json())
    return replace(
        shown,
        about={name: value for name, value in shown.about.items() if name in _ABOUT},
        marks={
            name: [mark for mark in marks if not _tells(mark, mask)]
            for name, marks in shown.marks.items()
            if name in _MARKS
        },
        warnings=warnings,
        settings=_settings(shown),
        # With a digest of the data, a few blanks can be found by trying.
        provenance={
            name: it if name in _PROVENANCE else "" for name, it in shown.provenance.items()
        },
    )


def _warning(warning: Json, secondary: bool) -> Json:
    notice = Notice.from_json(warning)
    message = without_counts(notice.message, strictly=secondary)
    if message == notice.message:
        return warning
    # Each would say again what was taken out of the text.
    key = notice.key if describe(notice.key) in str(message) else {}
    is_told = not secondary and message.remedy == notice.message.remedy and message.remedy
    return Notice(message, key, notice.suggested if is_told else None).as_json()


def _tells(mark: Json, mask: Mask | None) -> bool:
    """A shock that was found says that its counts are unusual, which few small ones can be."""
    if not (mask and mask.secondary) or mark.get("declared", True):
        return False
    periods = np.array(mask.seen.periods)
    during = (mark["first"] <= periods) & (periods <= mark["last"])
    return bool(mask.cells[mask.seen.hierarchy.find(mark["key"]), during].any())


def _settings(shown: Result) -> Json:
    """A control total is its node's forecast, so it is shown only where that is."""
    if "control_totals" not in shown.settings or shown.hierarchy is None:
        return shown.settings
    own = [_of_future(shown, it, it["name"]) for it in shown.settings.get("scenarios", ())]
    return _of_future(shown, shown.settings, MAIN) | ({"scenarios": own} if own else {})


def _of_future(shown: Result, asked: Json, name: str) -> Json:
    """The settings of the main future or of a scenario."""
    assert shown.hierarchy is not None
    totals = []
    for total in asked["control_totals"] or ():
        node, known = shown.hierarchy.find(total["key"]), set()
        for block in blocks_of(shown, "forecasts", name):
            blank = np.isnan(block.entry["point"].values[:, node]).any(axis=0)
            known = {period for period, it in zip(block.periods, blank, strict=True) if not it}
        values = {period: it if period in known else None for period, it in total["values"].items()}
        totals.append(total | {"values": values})
    return asked | {"control_totals": totals} if totals else asked
