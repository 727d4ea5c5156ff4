"""How numbers and intervals are written."""

import math
from collections.abc import Callable

from ratecast._errors import Json

Figure = Callable[[float | None], str]


def figures_of(kind: str, settings: Json) -> Figure:
    """How to write the values of a measure, or of a kind of indicator."""
    counted = kind in ("count", "events") and (settings.get("event_size") or 1) >= 1
    return as_count if counted else as_figure


def as_count(value: float | None) -> str:
    """Whole from ten up, and wherever it is whole: six cases are not 6.000."""
    if value is not None and 1 <= abs(value) < 1e15:
        return f"{value:,.{0 if abs(value) >= 10 else 2}f}".removesuffix(".00")
    return as_figure(value)


def as_figure(value: float | None) -> str:
    """Four significant digits, and all that are before the point."""
    if value is None:
        return "-"
    if not value or not 1e-5 <= abs(value) < 1e15:
        return f"{value:.3g}"
    return f"{value:,.{max(3 - math.floor(math.log10(abs(value))), 0)}f}"


def as_share(value: float | None, form: str = ".0%") -> str:
    return "-" if value is None else format(value, form)


def band_of(estimate: Json, at: int, figure: Figure) -> list[str]:
    first = estimate["intervals"][:1]
    return [f"{figure(it['lower'][at])} to {figure(it['upper'][at])}" for it in first]
