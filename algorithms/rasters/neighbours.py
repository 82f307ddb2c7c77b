"""The other files that share an output's name before its extension, and whose they are."""

from __future__ import annotations

import glob
import os
from typing import NamedTuple

from osgeo import gdal

from .gdal_calls import format_of, present, quietly
from .opening import listed_files

RASTER, VECTOR = "raster", "vector"

# What an earlier file of the same name may have left: added to its name, or to its stem.
_AFTER_THE_NAME = (".aux.xml", ".ovr", ".msk", ".vat.dbf", "-wal", "-shm", "-journal")
_AFTER_THE_STEM = {
    ".asc": (".prj",),
    ".bil": (".prj", ".stx", ".clr"),
    ".csv": (".csvt", ".prj"),
    ".gml": (".gfs",),
    ".img": (".ige", ".rrd", ".rde"),
    ".sdat": (".prj",),
    ".shp": (".prj", ".qix", ".qpj", ".sbn", ".sbx"),
    ".tab": (".ind",),
    ".tif": (".tfw", ".wld"),
    ".tiff": (".tfw", ".wld"),
}
_NEVER_DATA = (".qml", ".prj", ".html")
# To open one of these is to read all of it.
_SLOW_TO_OPEN = {
    "GeoJSON": VECTOR,
    "GeoJSONSeq": VECTOR,
    "GML": VECTOR,
    "KML": VECTOR,
    "LIBKML": VECTOR,
    "XYZ": RASTER,
    "ODS": None,
    "XLSX": None,
}


class Neighbour(NamedTuple):
    """A dataset. `styled_as` is what it takes from a .qml of its stem: RASTER, VECTOR or None."""

    path: str
    files: list[str]
    styled_as: str | None


def stem_of(path: str) -> str:
    return os.path.splitext(path)[0]


def possible_sidecars(path: str) -> list[str]:
    stem, extension = os.path.splitext(path)
    ends = _AFTER_THE_STEM.get(extension.lower(), ())
    return [path + end for end in _AFTER_THE_NAME] + [stem + end for end in ends]


def neighbours_of(path: str, own: set[str]) -> list[Neighbour]:
    """The datasets of that stem, besides those that a file in `own` belongs to."""
    found: dict[str, Neighbour] = {}
    for other in sorted(glob.glob(glob.escape(stem_of(path)) + ".*")):
        is_candidate = stem_of(other) == stem_of(path) and not other.endswith(_NEVER_DATA)
        if (
            is_candidate
            and other not in own
            and os.path.isfile(other)
            and (dataset := _dataset_at(other))
        ):
            found.setdefault(dataset.path, dataset)
    # Beside a header of raw cells, GDAL takes any file for those cells.
    header = stem_of(path) + ".hdr"
    return [
        one
        for one in found.values()
        if one.path not in own and not (header in own and header in one.files)
    ]


def _dataset_at(path: str) -> Neighbour | None:
    if not (driver := format_of(path)):
        return None
    if driver in _SLOW_TO_OPEN:
        return Neighbour(path, [path], _SLOW_TO_OPEN[driver])
    with quietly():
        present(dataset := gdal.OpenEx(path, gdal.OF_RASTER | gdal.OF_VECTOR))
        files = [os.path.normpath(name) for name in listed_files(dataset)] or [path]
        # A shapefile opens by its .dbf too, and then lists its .shp first.
        return Neighbour(files[0], files, _styled_as(dataset))
    return None


def _styled_as(dataset: gdal.Dataset) -> str | None:
    if dataset.RasterCount:
        return RASTER
    layers = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]
    has_own_styles = any(layer.GetName() == "layer_styles" for layer in layers)
    has_geometry = any(layer.GetLayerDefn().GetGeomFieldCount() for layer in layers)
    return VECTOR if has_geometry and not has_own_styles else None
