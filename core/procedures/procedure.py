"""How a forecast is made: its models, its reconciliation and its paths."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from core.intervals.paths import AROUND_POINTS, Sampler
from core.options import Options


@dataclass(frozen=True)
class Procedure:
    options: Options
    """The repairs to the data, the models with their priors, and the methods of reconciliation."""
    sampler: Sampler = AROUND_POINTS
    plain_quantiles: bool = False
    """The bounds are the paths' quantiles as they stand. Else those of a small count are whole
    numbers, and each interval reaches its point, as a sparse count's mean can lie outside it."""


@dataclass(frozen=True)
class Preset:
    defaults: Mapping[str, Any]
    """Fields of a request, which the caller's own override."""
    procedure: Callable[[Options], Procedure]
