"""Counts of the inland cells that a result leaves with no way down."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from osgeo import gdal_array

from flatdrain.core import d8_directions


def inland(no_flow: np.ndarray) -> int:
    return int(np.count_nonzero(no_flow[1:-1, 1:-1]))


def in_directions(codes: np.ndarray) -> int:
    return inland(codes == 0)


def in_heights(dem: ArrayLike) -> int:
    return in_directions(d8_directions(np.asarray(dem)))


def in_directions_file(path: Path, no_flow: int = 0) -> int:
    return inland(gdal_array.LoadFile(str(path)) == no_flow)


def in_dem_file(path: Path) -> int:
    return in_heights(gdal_array.LoadFile(str(path)))
