"""Fits that were made group by group go back to their own series."""

import numpy as np
import pytest

from core.models.fits import Fits


@pytest.mark.parametrize("count", [1, 2, 3])
def test_merged_fits_lie_as_their_series_did_however_many_parts_they_come_in(count):
    groups = np.array([2, 0, 1, 0, 2, 1])
    fitted = np.array([[1.0], [3.0], [2.0], [5.0], [0.0], [4.0]])
    parts = [Fits.certain(it, periods=4) for it in np.split(fitted, count)]
    assert Fits.merge(parts, groups).mean.ravel().tolist() == [0, 1, 2, 3, 4, 5]
