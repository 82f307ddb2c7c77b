"""Cells like those that a raster output will hold, to try its format with before the work."""

from __future__ import annotations

import numpy as np

from ...core.flow.encodings import ENCODINGS
from ...core.terrain.window import as_stored
from ..rasters.trials import Sample
from .parameters import Holds, Parameter, holdings_of
from .run import Run


def samples_for(run: Run, output: Parameter) -> tuple[Sample, ...]:
    """A format that keeps none of these is of no use for the output."""
    holds = holdings_of(output)
    if holds is Holds.DIRECTIONS:
        chosen = run.choice("ENCODING", tuple(ENCODINGS)) if run.has("ENCODING") else "esri"
        encoding = ENCODINGS[chosen]
        return (Sample(encoding.dtype, np.max(encoding.compass).item(), encoding.nodata),)
    if holds is Holds.HEIGHTS:
        band = run.raster.band
        dtype, nodata = band.stored_dtype, band.declared
        height = 1000.25 if dtype.kind == "f" else min(1000, np.iinfo(dtype).max - 1)
        is_storable = nodata is not None and as_stored(nodata, dtype) is not None
        return (Sample(dtype.type, height, nodata if is_storable else None),)
    if holds is Holds.BYTES:
        return (Sample(np.uint8, 9, 255),)
    return Sample(np.float32, 0.5, -1), Sample(np.int32, 1000, -1)
