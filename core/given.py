"""Base forecasts that were made elsewhere."""

from dataclasses import dataclass

from core.arrays import Floats
from core.hierarchy import Hierarchy


@dataclass(frozen=True)
class GivenForecasts:
    """Values are plain rates (`per` is 1) or counts."""

    hierarchy: Hierarchy
    point: Floats  # nodes by horizon
    exposure: Floats | None  # populations by horizon
    residuals: Floats | None  # nodes by periods, aligned at the end, NaN before a node's first
    paths: Floats | None  # horizon by nodes by paths
