"""The arrays that the statistics pass around."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# Of one horizon: a few such arrays fit in a core's own cache.
VALUES_AT_ONCE = 2**15


def by_rows(function: Callable[..., Floats], *arrays: Floats, spent: bool = False) -> Floats:
    """`function(*arrays)`, a few series at a time, so that its steps never leave the cache.

    Arrays are horizons by series by anything, and the result has the shape of the first. If that
    one is `spent`, the result may take its place.
    """
    _, series, columns = arrays[0].shape
    size = max(VALUES_AT_ONCE // columns, 1)
    if series <= size:
        return function(*arrays)
    out = arrays[0] if spent else np.empty(arrays[0].shape)
    for first in range(0, series, size):
        rows = np.s_[:, first : first + size]
        out[rows] = function(*(each[rows] for each in arrays))
    return out
