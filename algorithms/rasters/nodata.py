"""Which values of a band are NoData."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.terrain.window import as_stored, matches

_LIKELY_NODATA = {-999999, -99999, -32768, -32767, -9999, -999, 32767, 65535, -(2**31), 2**31 - 1}


@dataclass(frozen=True)
class NoDataRules:
    """What the user says is NoData, besides what the file says."""

    value: float | None = None
    ranges: tuple[tuple[float, float], ...] = ()
    use_declared: bool = True


def extremes_of(values: np.ndarray) -> np.ndarray:
    """The least and the largest value, or NaN if there is one. Nothing for no values."""
    return np.array([values.min(), values.max()] if values.size else [], values.dtype)


def may_hold(extremes: np.ndarray, nodata: float) -> bool:
    """False if values with these extremes need not be searched for `nodata`."""
    low, high = extremes.tolist()
    return not (nodata < low or nodata > high) or bool(matches(extremes, nodata).any())


def within(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """QGIS leaves an open end of a range as NaN."""
    if low == high:
        return matches(values, low)
    limits = [-math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high]
    if values.dtype.kind == "f":
        limits = [as_stored(limit, values.dtype) for limit in limits]
    return (values >= limits[0]) & (values <= limits[1])


def likely_nodata(extremes: np.ndarray) -> set[float]:
    return {value for value in extremes.tolist() if value in _LIKELY_NODATA or abs(value) >= 1e30}
