"""What conditioning did to a DEM."""

from __future__ import annotations

import numpy as np

from ..grid.windows import Grid, View, masked
from .dem import Dem


def height_change(before: Dem, after: Dem) -> Grid:
    """`after - before` as Float64, masked on NoData."""
    change = View(difference, (before.heights, after.heights), np.dtype(np.float64))
    return masked(change, after.nodata)


def difference(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """`after - before` as Float64, without overflow."""
    if before.dtype.kind == "f" or after.dtype != before.dtype or before.itemsize < 8:
        with np.errstate(invalid="ignore"):
            return np.subtract(after, before, dtype=np.float64)
    # The difference of 64-bit integers may overflow, but is right when read as unsigned.
    size = (np.maximum(before, after) - np.minimum(before, after)).view(np.uint64).astype(float)
    return np.where(after < before, -size, size)
