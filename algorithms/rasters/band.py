"""The one raster reader. It gives north-up, scaled, masked windows, however the file is saved."""

from __future__ import annotations

import math
import os
import re
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
from osgeo import gdal

from ...core.errors import InputError
from ...core.grid.blocks import spans
from ...core.grid.windows import Window, bounded
from ...core.terrain.window import as_stored, matches
from ...core.text import tr
from ...core.work import QUIET, Work
from .frame import Frame
from .gdal_calls import guarded, present

_CELLS_PER_READ = 1 << 21
_TEXT_DRIVERS = {"AAIGrid", "GRASSASCIIGrid"}
_WEB_DRIVERS = {"WMS", "WMTS", "WCS", "OGCAPI"}
_LIKELY_NODATA = {-999999, -99999, -32768, -32767, -9999, -999, 32767, 65535, -(2**31), 2**31 - 1}


@dataclass(frozen=True)
class NoDataRules:
    """What the user says is NoData, besides what the file says."""

    value: float | None = None
    ranges: tuple[tuple[float, float], ...] = ()
    use_declared: bool = True


class RasterBand:
    """`likely_nodata` collects values that were read as heights but look like NoData."""

    def __init__(
        self,
        source: str,
        band: int = 1,
        rules: NoDataRules | None = None,
        open_options: tuple[str, ...] | None = None,
    ) -> None:
        self.source, self.index, self.rules = source, band, rules or NoDataRules()
        self.name = os.path.basename(source)
        self.likely_nodata: set[float] = set()
        self._open_options, self._lock = open_options, threading.Lock()
        self._rows_seen = 0
        self._dataset = dataset = self._open()
        self.shape = dataset.RasterYSize, dataset.RasterXSize
        self.frame = Frame(self.shape, dataset.GetGeoTransform(can_return_null=True))
        self._check(dataset)
        self.wkt: str = dataset.GetProjection()
        self.tags: dict[str, str] = dataset.GetMetadata() or {}
        layer = dataset.GetRasterBand(band)
        self.tags.update(
            {
                key: value
                for key, value in (layer.GetMetadata() or {}).items()
                if key not in self.tags
            }
        )
        self.declared = layer.GetNoDataValue() if self.rules.use_declared else None
        self.scale, self.offset = layer.GetScale() or 1.0, layer.GetOffset() or 0.0
        self.unit: str = layer.GetUnitType() or ""
        colours = {
            dataset.GetRasterBand(n + 1).GetColorInterpretation()
            for n in range(min(dataset.RasterCount, 4))
        }
        self.is_picture = colours >= {gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand}
        block_width, self._block_height = layer.GetBlockSize()
        self.stored_in_rows = block_width >= self.shape[1]
        self.stored_dtype = self._read(layer, (slice(0, 1), slice(0, 1))).dtype
        self.dtype = np.dtype(np.float64) if self.is_scaled else self.stored_dtype

    def __reduce__(self) -> tuple[Any, ...]:
        return RasterBand, (self.source, self.index, self.rules, self._open_options)

    @property
    def files(self) -> list[str]:
        """All that it is read from. Older GDAL does not list those of a VRT within a VRT."""
        found, waiting = {self.source}, list(self._dataset.GetFileList() or [])
        while waiting:
            name = waiting.pop()
            if name not in found and name.lower().endswith(".vrt") and os.path.exists(name):
                with guarded(tr("{} is damaged.").format(name), tr("Build it again.")):
                    present(nested := gdal.Open(name))
                    waiting += map(os.path.normpath, nested.GetFileList())
            found.add(name)
        return [_on_disk(name) for name in found]

    def exact_height(self, height: float) -> float:
        """3 times a scale of 0.1 is a little over 0.3, but is what a user means by it."""
        stored = (height - self.offset) / self.scale
        if self.is_scaled and abs(stored - round(stored)) < 1e-6:
            return round(stored) * self.scale + self.offset
        return height

    @property
    def is_scaled(self) -> bool:
        return (self.scale, self.offset) != (1, 0)

    def close(self) -> None:
        self._dataset = None

    def __getitem__(self, window: Window) -> np.ma.MaskedArray:
        stored = self.frame.mirror_window(bounded(window, self.shape))
        with self._lock:
            self._catch_up(stored[0])
            raw = self._read(self._dataset.GetRasterBand(self.index), stored)
            self._rows_seen = max(self._rows_seen, stored[0].stop)
            missing = [self._read(band, stored) == 0 for band in self._mask_bands()]
            # GDAL would otherwise keep a second copy of the raster in its cache.
            self._dataset.FlushCache()
        values = raw.astype(np.float64) * self.scale + self.offset if self.is_scaled else raw
        missing += [
            matches(raw, value) for value in (self.declared, self.rules.value) if value is not None
        ]
        if self.is_scaled and self.rules.value is not None:
            missing.append(np.abs(values - self.rules.value) < abs(self.scale) * 1e-6)
        missing += [_within(values, *limits) for limits in self.rules.ranges]
        if raw.dtype.kind == "f":
            missing.append(~np.isfinite(raw))
        mask = np.zeros(raw.shape, bool)
        for part in missing:
            mask |= part
        self._note_likely_nodata(raw[~mask] if mask.any() else raw)
        return np.ma.MaskedArray(self.frame.mirror(values), self.frame.mirror(mask))

    def read_all(self) -> np.ma.MaskedArray:
        """For scripts."""
        return self.read_whole(QUIET)

    def read_whole(self, work: Work) -> np.ma.MaskedArray:
        values = np.empty(self.shape, self.dtype)
        mask: Any = np.ma.nomask
        blocks = max(1, _CELLS_PER_READ // self.shape[1] // self._block_height)
        for stored in spans(0, self.shape[0], blocks * self._block_height):
            rows, columns = self.frame.mirror_window((stored, slice(0, self.shape[1])))
            part = self[rows, columns]
            values[rows] = part.data
            if part.mask.any():
                mask = np.zeros(self.shape, bool) if mask is np.ma.nomask else mask
                mask[rows] = part.mask
            work.report(stored.stop / self.shape[0])
        return np.ma.MaskedArray(values, mask)

    def _open(self) -> Any:
        with guarded(
            tr("{} cannot be opened as a raster.").format(self.name),
            tr("Check that it is a complete raster file, or export it as GeoTIFF."),
        ):
            options = list(self._open_options or ())
            dataset = gdal.OpenEx(
                self.source, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR, open_options=options
            )
            present(dataset)
            is_text = dataset.GetDriver().ShortName in _TEXT_DRIVERS
            if (
                is_text
                and self._open_options is None
                and dataset.GetRasterBand(1).DataType == gdal.GDT_Float32
            ):
                # GDAL would round the file's decimals to single precision.
                dataset = gdal.OpenEx(
                    self.source, gdal.OF_RASTER, open_options=["DATATYPE=Float64"]
                )
                present(dataset)
        return dataset

    def _check(self, dataset: Any) -> None:
        if dataset.GetDriver().ShortName in _WEB_DRIVERS:
            raise not_a_file(self.name)
        if not dataset.RasterCount and (parts := dataset.GetSubDatasets()):
            text = tr(
                "{} holds several rasters. Add one of them as a layer, such as {}, and use that."
            )
            raise InputError(text.format(self.name, parts[0][0]))
        if not 1 <= self.index <= dataset.RasterCount:
            text = tr("{} has no band {}. Choose a band from 1 to {}.")
            raise InputError(text.format(self.name, self.index, dataset.RasterCount))
        if gdal.DataTypeIsComplex(dataset.GetRasterBand(self.index).DataType):
            text = tr("{} holds complex numbers. Convert it to a real data type first.")
            raise InputError(text.format(self.name))
        if self.frame.is_rotated or (self.frame.stored is None and dataset.GetGCPCount()):
            text = tr(
                "The grid of {} is rotated or warped. Make it north-up with Warp (reproject) first."
            )
            raise InputError(text.format(self.name))

    def _catch_up(self, rows: slice) -> None:
        """GDAL 3.6 hangs if it is sent past the end of a truncated text grid, so go row by row."""
        if rows.start > self._rows_seen and self._dataset.GetDriver().ShortName in _TEXT_DRIVERS:
            skipped = slice(self._rows_seen, rows.start), slice(0, 1)
            self._read(self._dataset.GetRasterBand(1), skipped)

    def _mask_bands(self) -> list[Any]:
        own = self._dataset.GetRasterBand(self.index)
        others = [
            self._dataset.GetRasterBand(index + 1)
            for index in range(self._dataset.RasterCount)
            if index + 1 != self.index
        ]
        # GDAL itself takes an alpha band for a mask only if it is a small integer type.
        bands = [band for band in others if band.GetColorInterpretation() == gdal.GCI_AlphaBand]
        has_mask = not own.GetMaskFlags() & (gdal.GMF_ALL_VALID | gdal.GMF_NODATA | gdal.GMF_ALPHA)
        return [*bands, own.GetMaskBand()] if has_mask else bands

    def _read(self, band: Any, window: Window) -> np.ndarray:
        rows, columns = window
        with guarded(
            tr("{} is truncated or damaged, or a file that it refers to is missing.").format(
                self.name
            ),
            tr("Copy, download or export it again."),
        ):
            values = band.ReadAsArray(
                columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start
            )
            present(values)
        return values

    def _note_likely_nodata(self, valid: np.ndarray) -> None:
        for value in (valid.min().item(), valid.max().item()) if valid.size else ():
            if value in _LIKELY_NODATA or abs(value) >= 1e30:
                self.likely_nodata.add(value)


def not_a_file(name: str) -> InputError:
    text = tr("{} is a web or virtual layer, not a raster file. Export it as GeoTIFF and use that.")
    return InputError(text.format(name))


def _within(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """QGIS leaves an open end of a range as NaN."""
    if low == high:
        return matches(values, low)
    limits = [-math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high]
    if values.dtype.kind == "f":
        limits = [as_stored(limit, values.dtype) for limit in limits]
    return (values >= limits[0]) & (values <= limits[1])


def _on_disk(name: str) -> str:
    """The archive, for a file inside one."""
    path = re.sub(r"^/vsi(zip|gzip|tar)/", "", name)
    while path != name and not os.path.exists(path) and os.path.dirname(path) != path:
        path = os.path.dirname(path)
    return path
