"""The one raster writer. It keeps every value exactly, or refuses."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from osgeo import gdal, gdal_array

from ...core.errors import InputError
from ...core.grid.blocks import spans
from ...core.grid.neighbours import Shape
from ...core.grid.windows import Grid, Window
from ...core.text import tr
from ...core.work import QUIET, Work
from .band import RasterBand
from .frame import Frame
from .gdal_calls import GdalFailedError, guarded, present, with_progress

ENCODING_TAG = "FLATDRAIN_ENCODING"

# No predictor, which Whitebox cannot read.
# Level 1 is thrice as quick as 6, and up to a third larger.
GEOTIFF_OPTIONS = {"TILED": "YES", "COMPRESS": "DEFLATE", "ZLEVEL": "1", "BIGTIFF": "IF_SAFER"}
_USUAL_DRIVERS = {"": "GTiff", "tif": "GTiff", "tiff": "GTiff", "img": "HFA", "nc": "netCDF"}
_WINDOW_ROWS, _WINDOW_COLUMNS = 512, 8192


@dataclass(frozen=True)
class Layout:
    """All that a raster file holds besides its values, and how to store it."""

    frame: Frame
    wkt: str
    nodata: float | None = None
    tags: dict[str, str] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=dict)
    scaling: tuple[float, float] = (1.0, 0.0)
    unit: str = ""


def recorded_encoding(band: RasterBand) -> str | None:
    """Some formats put a prefix before each tag."""
    return next((value for key, value in band.tags.items() if key.endswith(ENCODING_TAG)), None)


def driver_for(path: str) -> Any:
    extension = os.path.splitext(path)[1][1:].lower()
    drivers = [gdal.GetDriver(index) for index in range(gdal.GetDriverCount())]
    for driver in sorted(drivers, key=lambda one: one.ShortName != _USUAL_DRIVERS.get(extension)):
        about = driver.GetMetadata() or {}
        writes = "DCAP_RASTER" in about and ("DCAP_CREATE" in about or "DCAP_CREATECOPY" in about)
        known = not extension or extension in about.get("DMD_EXTENSIONS", "").split()
        if writes and known and driver.ShortName != "VRT":
            return driver
    text = tr("Results cannot be saved as a .{} raster. Use .tif, or another raster format.")
    raise InputError(text.format(extension))


def windows(shape: Shape, whole_rows: bool = False) -> Iterator[tuple[Window, float]]:
    """Windows that hold whole blocks of a tiled file, and the share done after each."""
    across = spans(0, shape[1], shape[1] if whole_rows else _WINDOW_COLUMNS)
    down = spans(
        0, shape[0], max(1, min(_WINDOW_ROWS, _WINDOW_ROWS * _WINDOW_COLUMNS // across[0].stop))
    )
    for row, rows in enumerate(down):
        for column, columns in enumerate(across):
            yield (rows, columns), (row + (column + 1) / len(across)) / len(down)


def write_raster(path: str, grid: Grid, layout: Layout, work: Work) -> None:
    """Masked cells get `layout.nodata`. `path` should be a staged one."""
    driver = driver_for(path)
    if driver.ShortName == "GTiff" and not layout.options:
        _write_geotiff(path, grid, layout, {}, work)
        return
    if driver.ShortName == "GTiff":
        _write_geotiff(path, grid, layout, layout.options, work.part(0, 0.7))
    else:
        plain = path + ".plain.tif"
        _write_geotiff(plain, grid, layout, {}, work.part(0, 0.3))
        _copy(plain, path, driver, layout.options, work.part(0.3, 0.7))
        gdal.GetDriverByName("GTiff").Delete(plain)
    _verify(path, grid, layout, work.part(0.7, 1))


def check_keeps_every_digit(path: str, dtype: np.dtype, options: dict[str, str]) -> None:
    """Try the format on a few cells, so that a refusal comes before the work."""
    folder = os.path.join(os.path.dirname(path), "trial")
    os.mkdir(folder)
    heights = np.nextafter(np.full((2, 2), 1000, dtype), dtype.type(2000))
    layout = Layout(Frame(heights.shape, (0, 1, 0, 2, 0, -1)), "", options=options)
    write_raster(os.path.join(folder, os.path.basename(path)), heights, layout, QUIET)
    shutil.rmtree(folder)


def _writing(path: str) -> Any:
    return guarded(
        tr("{} could not be written.").format(os.path.basename(path)),
        tr("Check the creation options and the free disk space, or save as GeoTIFF (.tif)."),
    )


def _as_list(options: dict[str, str]) -> list[str]:
    return [f"{key}={value}" for key, value in options.items()]


def _write_geotiff(
    path: str, grid: Grid, layout: Layout, options: dict[str, str], work: Work
) -> None:
    options = {**GEOTIFF_OPTIONS, "NUM_THREADS": str(work.threads or "ALL_CPUS"), **options}
    kind = gdal_array.NumericTypeCodeToGDALTypeCode(grid.dtype.type)
    if grid.dtype == np.int8 and kind == gdal.GDT_Byte:
        options["PIXELTYPE"] = "SIGNEDBYTE"
    rows, columns = grid.shape
    with _writing(path):
        dataset = gdal.GetDriverByName("GTiff").Create(
            path, columns, rows, 1, kind, _as_list(options)
        )
        present(dataset)
        try:
            _describe(dataset, layout)
            in_strips = dataset.GetRasterBand(1).GetBlockSize()[0] >= columns
            for stored, done in windows(grid.shape, in_strips):
                values = grid[layout.frame.mirror_window(stored)]
                if layout.nodata is None and np.ma.is_masked(values):
                    raise InputError(tr("Some cells are masked. Give a NoData value for them."))
                values = layout.frame.mirror(np.ma.filled(values, layout.nodata))
                if kind == gdal.GDT_Byte:
                    values = values.view(np.uint8)
                if dataset.GetRasterBand(1).WriteArray(
                    np.ascontiguousarray(values), stored[1].start, stored[0].start
                ):
                    raise GdalFailedError
                dataset.GetRasterBand(1).FlushCache()
                work.report(done)
            dataset.FlushCache()
        finally:
            # Before GDAL 3.8, dropping a dataset is the only way to close it.
            getattr(dataset, "Close", lambda: None)()
            dataset = None


def _describe(dataset: Any, layout: Layout) -> None:
    if layout.frame.stored is not None:
        dataset.SetGeoTransform(layout.frame.stored)
    if layout.wkt:
        dataset.SetProjection(layout.wkt)
    dataset.SetMetadata(layout.tags)
    band = dataset.GetRasterBand(1)
    if layout.nodata is not None:
        band.SetNoDataValue(layout.nodata)
    if layout.scaling != (1, 0):
        band.SetScale(layout.scaling[0])
        band.SetOffset(layout.scaling[1])
    if layout.unit:
        band.SetUnitType(layout.unit)


def _copy(plain: str, path: str, driver: Any, options: dict[str, str], work: Work) -> None:
    with _writing(path):
        source = gdal.Open(plain)
        try:
            present(
                with_progress(
                    work,
                    lambda report: driver.CreateCopy(path, source, 0, _as_list(options), report),
                )
            )
            tags = source.GetMetadata()
        finally:
            # Windows cannot remove a file that a traceback holds open.
            source = None
        # Some formats drop the metadata unless it is set again, which puts it in a sidecar.
        saved = gdal.Open(path)
        present(saved)
        if not all(any(key.endswith(tag) for key in saved.GetMetadata()) for tag in tags):
            saved.SetMetadata(tags)


def _verify(path: str, grid: Grid, layout: Layout, work: Work) -> None:
    """Read the file as the next program would."""
    with closing(RasterBand(path, open_options=())) as saved:
        placed = layout.frame.stored is None or saved.frame.aligns_with(layout.frame)
        if placed and _holds(saved, grid, layout, work):
            return
    text = tr(
        "Saved as {}, the result would lose values, NoData or its position. Save it as "
        "GeoTIFF (.tif), without lossy creation options."
    )
    raise InputError(text.format(os.path.basename(path)))


def _holds(saved: RasterBand, grid: Grid, layout: Layout, work: Work) -> bool:
    for window, done in windows(grid.shape, saved.stored_in_rows):
        meant, found = grid[window], saved[window]
        values, missing = np.ma.getdata(meant), np.ma.getmaskarray(meant)
        if layout.nodata is not None:
            missing = missing | (values == layout.nodata)
        if layout.scaling != (1, 0):
            values = values.astype(np.float64) * layout.scaling[0] + layout.scaling[1]
        if (found.mask != missing).any() or (found.data != values)[~missing].any():
            return False
        work.report(done)
    return True
