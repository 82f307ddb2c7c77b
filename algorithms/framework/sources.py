"""Where a raster input comes from: a layer, with what only QGIS knows of it, or a plain file."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterLayer,
)

from ...core.work import Work
from ..rasters.band import RasterBand
from ..rasters.gdal_calls import format_of
from ..rasters.nodata import NoDataRules
from ..rasters.opening import not_a_file
from ..rasters.paths import is_local, short_name, without_secrets
from .layers import Raster

_ARCHIVES = {".zip": "/vsizip/", ".tar": "/vsitar/", ".tar.gz": "/vsitar/", ".gz": "/vsigzip/"}
_SUBDATASET = re.compile(r'\w\w+:"(.+)":.+')


@dataclass(frozen=True)
class LayerState:
    """Copied on the main thread, because a layer must not be used from the algorithm's.

    Without a `crs`, the file's own holds.
    """

    name: str
    provider: str
    source: str
    band: int
    crs: QgsCoordinateReferenceSystem | None = None
    nodata_ranges: tuple[tuple[float, float], ...] = ()
    use_declared: bool = True

    @staticmethod
    def of(layer: QgsRasterLayer, band: int) -> LayerState:
        provider = layer.dataProvider()
        name, kind, source = without_secrets(layer.name()), layer.providerType(), layer.source()
        if provider is None or not 1 <= band <= layer.bandCount():
            return LayerState(name, kind, source, band, layer.crs())
        if "authcfg=" in source and not is_local(_decoded(source)[0]):
            source = provider.dataSourceUri(True)
        ranges = tuple((part.min(), part.max()) for part in provider.userNoDataValues(band))
        is_off = provider.sourceHasNoDataValue(band) and not provider.useSourceNoDataValue(band)
        return LayerState(name, kind, source, band, layer.crs(), ranges, not is_off)

    @staticmethod
    def of_file(source: str, band: int) -> LayerState:
        name = os.path.splitext(short_name(_decoded(source)[0]))[0]
        return LayerState(name, "gdal", source, band)

    def open(self, nodata: float | None, work: Work) -> Raster:
        if self.provider != "gdal":
            raise not_a_file(self.name)
        source, options = _decoded(self.source)
        rules = NoDataRules(nodata, self.nodata_ranges, self.use_declared)
        band = RasterBand.open(source, work, self.band, rules, options)
        if self.crs is None:
            return Raster(band, QgsCoordinateReferenceSystem.fromWkt(band.wkt))
        return Raster(band, self.crs)


def is_plain_file(value: object, context: QgsProcessingContext) -> bool:
    """Whether a parameter names a local file that is no loaded layer.

    We open those without QGIS, which would compute statistics and save them beside the file, or
    even inside its archive.
    """
    if not isinstance(value, str) or not value or re.match(r"\w\w+://", value):
        return False
    hint = QgsProcessingUtils.LayerHint.Raster
    if QgsProcessingUtils.mapLayerFromString(value, context, False, hint) is not None:
        return False
    source = _decoded(value)[0]
    subdataset = _SUBDATASET.fullmatch(source)
    return is_local(subdataset[1] if subdataset else source)


def _decoded(uri: str) -> tuple[str, tuple[str, ...]]:
    """GDAL's name for a source, and its open options. QGIS has passed on any credentials."""
    registry = QgsProviderRegistry.instance()
    # Older QGIS takes credentials for a part of the path.
    parts = registry.decodeUri("gdal", re.sub(r"\|credential:[^|]*", "", uri))
    options = tuple(parts.pop("openOptions", None) or ())
    parts.pop("authcfg", None)
    source = registry.encodeUri("gdal", parts)
    # QGIS names a zipped SRTM tile as a file in an archive, but GDAL reads it as it is.
    if source.lower().endswith(".hgt.zip"):
        return source.removeprefix("/vsizip/"), options
    prefixes = (prefix for end, prefix in _ARCHIVES.items() if source.lower().endswith(end))
    is_archive = os.path.isfile(source) and not format_of(source)
    return next(prefixes, "") + source if is_archive else source, options
