"""A few cells saved as an output will be, so that a format is refused before the work."""

from __future__ import annotations

import os
import shutil
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.text import tr
from ...core.work import QUIET
from .frame import Frame
from .gdal_calls import drop_handles
from .staging import refuse_full_disk
from .writer import Layout, LossyFormatError, write_raster

_SIDE = 16
# These hold whole tiles of a degree, or nothing.
_OF_FIXED_SIZE = ("SRTMHGT", "DTED", "USGSDEM")


class Sample(NamedTuple):
    """What a format must keep: a type, one value of it, and a value for NoData."""

    dtype: type
    value: float
    nodata: float | None = None


def every_digit(dtype: np.dtype) -> Sample:
    """A height with the smallest rise that its type allows."""
    return Sample(dtype.type, float(np.nextafter(dtype.type(1000), dtype.type(2000))))


def try_format(path: str, layout: Layout, samples: tuple[Sample, ...]) -> None:
    """Refuse a format that keeps none of the samples. The files of the trial stay, at `path`."""
    if layout.is_default or layout.driver in _OF_FIXED_SIZE:
        return None
    rows, columns = (min(side, _SIDE) for side in layout.frame.shape)
    small = replace(layout, frame=Frame((rows, columns), layout.frame.stored))
    faults = []
    for dtype, value, nodata in samples:
        shutil.rmtree(os.path.dirname(path), ignore_errors=True)
        os.mkdir(os.path.dirname(path))
        # Uneven, so that lossy compression shows.
        cells = np.where(np.arange(rows * columns) % 3, 1, value).reshape(rows, columns)
        cells[-1, -1] = cells[-1, -1] if nodata is None else nodata
        try:
            return write_raster(path, cells.astype(dtype), replace(small, nodata=nodata), QUIET)
        except InputError as fault:
            drop_handles(fault)
            faults.append((isinstance(fault, LossyFormatError), str(fault)))
    refuse_full_disk(path)
    raise _refusal(os.path.basename(path), layout, faults)


def _refusal(name: str, layout: Layout, faults: list[tuple[bool, str]]) -> InputError:
    if lossy := [message for is_lossy, message in faults if is_lossy]:
        return InputError(lossy[0])
    if layout.options:
        text = tr(
            "{} cannot be saved with these creation options. Correct them, or save as GeoTIFF "
            "(.tif) without any."
        )
    else:
        text = tr("{} cannot be saved in this format. Save it as GeoTIFF (.tif).")
    _, mark, detail = faults[0][1].partition(" (GDAL:")
    return InputError(text.format(name) + mark + detail)
