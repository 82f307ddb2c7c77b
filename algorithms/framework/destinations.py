"""A job's outputs: checked before the work, staged while it runs, and styled when loaded."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureSink,
    QgsProcessing,
    QgsProcessingLayerPostProcessorInterface,
    QgsVectorFileWriter,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from ...core.errors import InputError
from ...core.grid.windows import Grid
from ...core.text import tr
from ...core.work import Work
from ..rasters.band import RasterBand
from ..rasters.gdal_calls import GdalFailedError, guarded, present
from ..rasters.staging import Staging, overwrites_input, write_style
from ..rasters.writer import (
    ENCODING_TAG,
    Layout,
    check_keeps_every_digit,
    driver_for,
    recorded_encoding,
    write_raster,
)
from .run import Run
from .tables import Table, plain_value


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: str) -> None:
        super().__init__()
        self._style = style

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        document = QDomDocument()
        document.setContent(self._style)
        layer.importNamedStyle(document)
        layer.triggerRepaint()


# In models and batches the algorithm is gone before its layers load, so these must outlive it.
_STYLERS: list[_Styler] = []


class Outputs:
    def __init__(self, run: Run, input_tables: list[Table]) -> None:
        self._run, self._input_tables = run, input_tables
        inputs = [path for raster in run.rasters.values() for path in raster.band.files]
        inputs += [table.database for table in input_tables]
        self._staging = run.cleanup.enter_context(Staging(inputs))
        self._options = _creation_options(
            run.text("CREATION_OPTIONS") if run.has("CREATION_OPTIONS") else ""
        )
        self._staged: dict[str, str] = {}
        self._styles: dict[str, str] = {}
        self.destinations: dict[str, str] = {}
        # The files whose directions were in another encoding before.
        self.recoded: set[str] = set()
        for definition in run.algorithm.destinationParameterDefinitions():
            self._reserve(definition.name(), is_raster=definition.type() != "sink")

    def __contains__(self, name: str) -> bool:
        if not self._run.has(name):
            raise KeyError(f"{self._run.algorithm.name()} has no output {name}.")
        return name in self.destinations

    def require_every_digit(self, name: str, dtype: Any) -> None:
        if name in self:
            check_keeps_every_digit(self._staged[name], dtype, self._options)

    def raster(self, name: str, grid: Grid, style: str, work: Work, **layout: Any) -> None:
        """`layout` sets fields of `Layout`; its tags are added to the provenance."""
        raster = self._run.raster
        tags = {**self._run.provenance(), **layout.pop("tags", {})}
        if ENCODING_TAG in tags and _encoding_of(self.destinations[name]) != tags[ENCODING_TAG]:
            self.recoded.add(self.destinations[name])
        plain = Layout(raster.frame, raster.wkt, tags=tags, options=self._options)
        write_raster(self._staged[name], grid, replace(plain, **layout), work)
        self._keep_style(name, style)

    def features(
        self, name: str, fields: Any, geometry: Any, features: Iterable[Any], style: str
    ) -> None:
        run = self._run
        if name in self._staged:
            sink = _file_writer(self._staged[name], fields, geometry, run)
        else:
            sink, self.destinations[name] = run.algorithm.parameterAsSink(
                run.parameters, name, run.context, fields, geometry, run.raster.crs
            )
            if not run.raster.crs.isValid():
                _unset_crs(self.destinations[name], run.context)
        count = 0
        try:
            for feature in features:
                if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                    raise _not_written(self.destinations[name], sink.lastError())
                count += 1
            if not sink.flushBuffer():
                raise _not_written(self.destinations[name], sink.lastError())
        finally:
            if name in self._staged:
                sip.delete(sink)
        if name in self._staged and count:
            _check_complete(self._staged[name], count)
        self._keep_style(name, style)

    def commit(self) -> dict[str, str]:
        self._run.finish()
        self._staging.commit()
        _STYLERS[:] = [styler for styler in _STYLERS if not sip.isdeleted(styler)]
        for name, destination in self.destinations.items():
            if self._run.context.willLoadLayerOnCompletion(destination):
                _STYLERS.append(_Styler(self._styles[name]))
                self._run.context.layerToLoadOnCompletionDetails(destination).setPostProcessor(
                    _STYLERS[-1]
                )
        return self.destinations

    def _reserve(self, name: str, is_raster: bool) -> None:
        run = self._run
        if not is_raster:
            target = str(plain_value(run.parameters.get(name), run.context) or "")
            table = Table.of_uri(target.partition(":")[2])
            if table.name and table in self._input_tables:
                raise overwrites_input(table.name)
            if target == QgsProcessing.TEMPORARY_OUTPUT or re.match(r"\w\w+:", target):
                # A memory layer or a database table, which QGIS makes when it is written.
                self.destinations[name] = target
                return
            if not target:
                return
        path = run.algorithm.parameterAsOutputLayer(run.parameters, name, run.context)
        if not path:
            return
        if is_raster:
            driver_for(path)
        else:
            _vector_driver(path)
        self._staged[name], self.destinations[name] = self._staging.reserve(path), path

    def _keep_style(self, name: str, style: str) -> None:
        self._styles[name] = style
        if name in self._staged:
            write_style(self._staged[name], style)


def _encoding_of(path: str) -> str | None:
    with suppress(InputError):
        return recorded_encoding(RasterBand(path)) if os.path.exists(path) else None
    return None


def _unset_crs(layer_id: str, context: Any) -> None:
    """QGIS 3.22 puts a memory layer without a CRS in WGS 84, which takes it off the map."""
    if (layer := context.temporaryLayerStore().mapLayer(layer_id)) is not None:
        layer.setCrs(QgsCoordinateReferenceSystem())


def _creation_options(text: str) -> dict[str, str]:
    options = {}
    for option in filter(None, re.split(r"[|\s]+", text)):
        key, equals, value = option.partition("=")
        if not (key and equals):
            raise InputError(
                tr(
                    "The creation option {} has no value. Write KEY=VALUE, with | between options."
                ).format(option)
            )
        options[key.upper()] = value
    if "APPEND_SUBDATASET" in options:
        text = tr(
            "APPEND_SUBDATASET cannot be used: an output replaces its whole file. Save to a new "
            "file, and add it with GDAL's Translate."
        )
        raise InputError(text)
    return options


def _vector_driver(path: str) -> str:
    extension = os.path.splitext(path)[1]
    driver = QgsVectorFileWriter.driverForExtension(extension) if extension else ""
    if not driver:
        raise InputError(
            tr(
                "The name {} does not end in a vector format's extension. Use .gpkg, for example."
            ).format(path)
        )
    if driver == "ESRI Shapefile" and not extension.islower():
        raise InputError(tr("GDAL writes shapefiles in lower case. End {} in .shp.").format(path))
    return "MapInfo MIF" if extension.lower() == ".mif" else driver


def _file_writer(path: str, fields: Any, geometry: Any, run: Run) -> Any:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = _vector_driver(path), "UTF-8"
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
    options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
    writer = QgsVectorFileWriter.create(
        path, fields, geometry, run.raster.crs, run.context.transformContext(), options
    )
    if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
        detail = writer.errorMessage()
        # Some drivers crash if their folder has gone by the time they close.
        sip.delete(writer)
        text = tr("{} could not be created. Save as GeoPackage, in a folder with free space. ({})")
        raise InputError(text.format(os.path.basename(path), detail))
    return writer


def _check_complete(path: str, count: int) -> None:
    """QGIS commits a file as it closes it, and does not say if that fails."""
    cause = tr("{} could not be written.").format(os.path.basename(path))
    with guarded(cause, tr("Check the free disk space, or save as GeoPackage.")):
        saved = gdal.OpenEx(path, gdal.OF_VECTOR)
        present(saved)
        layers = [saved.GetLayer(index) for index in range(saved.GetLayerCount())]
        if sum(layer.GetFeatureCount() for layer in layers) < count:
            raise GdalFailedError


def _not_written(path: str, detail: str) -> InputError:
    text = tr("{} could not be written. Check the free disk space, or save as GeoPackage. ({})")
    return InputError(text.format(os.path.basename(path), detail))
