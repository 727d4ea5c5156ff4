"""What is left under `min_events` of all that is not a table: warnings, settings and the rest."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from core.errors import Notice, describe
from core.futures.future import MAIN
from core.messages import worded
from core.messages.redacting import without_counts
from core.tables.mask import Mask
from core.tables.result import Result
from core.tables.scenarios import blocks_of
from core.tables.table import Block, Json

# Whatever is not named here is withheld.
_ABOUT = ("periods", "dates", "origins", "earlier", "later", "units", "changed_cells")
_PROVENANCE = ("version",)
_MARKS = ("shocks", "breaks")
# The text of a setting only names things. Its numbers are shown if its name ends in one of these.
_SETTINGS = (
    *("hierarchy", "sheet", "header_row", "header_height", "scale", "per", "event_size"),
    *("suppressed_max", "completeness", "horizon", "step", "model", "intervals", "seed"),
    *("indicators", "reliable", "assumptions", "alert_rate", "sex_ratio_at_birth"),
    *("population_totals", "regressors", "max_delay"),
)
_ENDINGS = tuple(f"_{name}" for name in _SETTINGS)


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
        settings=_settings(shown, shown.settings),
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


def _settings(shown: Result, asked: Json, future: str = MAIN) -> Json:
    """Those of the request, or of one of its scenarios."""
    kept = {
        name: it if f"_{name}".endswith(_ENDINGS) else _no_numbers(it) for name, it in asked.items()
    }
    if asked.get("scenarios"):
        kept["scenarios"] = [_settings(shown, it, it["name"]) for it in asked["scenarios"]]
    if asked.get("control_totals") and shown.blocks("forecasts"):
        [forecasts] = blocks_of(shown, "forecasts", future)
        kept["control_totals"] = [_control(shown, forecasts, it) for it in asked["control_totals"]]
    return kept


def may_hold_counts(name: str, value: Any) -> bool:
    """Of a setting by its dotted name: whether `min_events` would take numbers out of it."""
    return not f"_{name.partition('.')[0]}".endswith(_ENDINGS) and _no_numbers(value) != value


def _control(shown: Result, forecasts: Block, total: Json) -> Json:
    """A control total is its node's forecast, so it is shown only where that is."""
    assert shown.hierarchy is not None
    blank = np.isnan(forecasts.entry["point"].values[:, shown.hierarchy.find(total["key"])])
    known = set(compress(forecasts.periods, ~blank.any(axis=0)))
    values = {period: it if period in known else None for period, it in total["values"].items()}
    return total | {"values": values}


def _no_numbers(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _no_numbers(member) for name, member in value.items()}
    if isinstance(value, list | tuple):
        return [*map(_no_numbers, value)]
    return value if isinstance(value, str | bool) else None
