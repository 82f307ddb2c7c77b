"""Between cells and features."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from osgeo import gdal, ogr
from qgis.core import (
    Qgis,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsWkbTypes,
)
from qgis.PyQt import QtCore

from ...core.text import tr
from ...core.work import Work
from ..rasters.frame import Frame
from ..rasters.gdal_calls import guarded, with_progress

Item = TypeVar("Item")

POINT = QgsWkbTypes.Type.Point
LINE = QgsWkbTypes.Type.LineString
MULTIPOLYGON = QgsWkbTypes.Type.MultiPolygon


def fields(**kinds: type) -> Any:
    if Qgis.QGIS_VERSION_INT >= 33800:
        types, text = QtCore.QMetaType.Type, "QString"
    else:
        types, text = QtCore.QVariant, "String"
    names = {int: "Int", float: "Double", str: text}
    result = QgsFields()
    for name, kind in kinds.items():
        result.append(QgsField(name, getattr(types, names[kind])))
    return result


def feature(geometry: Any, *attributes: Any) -> Any:
    result = QgsFeature()
    result.setGeometry(geometry)
    result.setAttributes(list(attributes))
    return result


def reporting(items: Sequence[Item], work: Work) -> Iterator[Item]:
    for index, item in enumerate(items):
        work.report(index / len(items))
        yield item


def centres(frame: Frame, cells: np.ndarray) -> list[list[float]]:
    return np.transpose(frame.to_map(*np.divmod(cells, frame.shape[1]))).tolist()


def point(x: float, y: float) -> Any:
    return QgsGeometry.fromPointXY(QgsPointXY(x, y))


def line(frame: Frame, rows: np.ndarray, columns: np.ndarray) -> Any:
    vertices = np.column_stack(frame.to_map(rows, columns)).astype("<f8")
    return from_wkb(struct.pack("<BII", 1, ogr.wkbLineString, rows.size) + vertices.tobytes())


def polygons(frame: Frame, labels: np.ndarray, work: Work) -> dict[int, Any]:
    """A valid multipolygon for each positive label."""
    parts: dict[int, list[Any]] = {}
    with guarded(
        tr("The polygons could not be made."), tr("Clip the raster, or leave that output out.")
    ):
        memory = gdal.GetDriverByName("MEM")
        raster = memory.Create("", frame.shape[1], frame.shape[0], 1, gdal.GDT_Int32)
        raster.SetGeoTransform((frame.west, frame.width, 0, frame.north, 0, -frame.height))
        band = raster.GetRasterBand(1)
        band.WriteArray(np.maximum(labels, 0))
        band.SetNoDataValue(0)
        # Before GDAL 3.11, vectors in memory have a driver of their own.
        driver = memory if memory.GetMetadataItem("DCAP_VECTOR") else gdal.GetDriverByName("Memory")
        store = driver.Create("", 0, 0, 0, gdal.GDT_Unknown)
        layer = store.CreateLayer("parts")
        layer.CreateField(ogr.FieldDefn("label", ogr.OFTInteger))
        # Cells that touch at a corner become separate parts, which keeps the rings simple.
        with_progress(
            work.part(0, 0.7),
            lambda report: gdal.Polygonize(band, band.GetMaskBand(), layer, 0, [], report),
        )
        for part in layer:
            work.report(0.7)
            parts.setdefault(part.GetField(0), []).append(
                from_wkb(bytes(part.GetGeometryRef().ExportToWkb()))
            )
    return {
        label: multipolygon(QgsGeometry.collectGeometry(parts[label]))
        for label in reporting(list(parts), work.part(0.7, 1))
    }


def multipolygon(geometry: Any) -> Any:
    valid = geometry if geometry.isGeosValid() else geometry.makeValid()
    valid.convertToMultiType()
    return valid


def from_wkb(wkb: bytes) -> Any:
    geometry = QgsGeometry()
    geometry.fromWkb(wkb)
    return geometry
