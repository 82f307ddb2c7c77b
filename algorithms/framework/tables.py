"""Where a vector input or output is stored, so that an output cannot replace an input."""

from __future__ import annotations

import os
from typing import NamedTuple

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorLayer,
)


class Table(NamedTuple):
    """`database` is a file's real path, or a name on a server."""

    database: str
    schema: str
    name: str

    @staticmethod
    def in_file(path: str, name: str) -> Table:
        return Table(_resolved(path), "", name.lower())

    @staticmethod
    def of_uri(text: str) -> Table:
        uri = QgsDataSourceUri(text)
        return Table(_resolved(uri.database()), uri.schema(), uri.table().lower())

    @staticmethod
    def of_layer(layer: QgsVectorLayer) -> Table:
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        if not parts.get("path"):
            return Table.of_uri(layer.source())
        name, provider = parts.get("layerName") or "", layer.dataProvider()
        if not name and provider.subLayers():
            name = provider.subLayers()[0].split(provider.sublayerSeparator())[1]
        return Table.in_file(parts["path"], name)


def plain_value(value: object, context: QgsProcessingContext) -> object:
    """A parameter's value without its wrapping, such as "selected features only"."""
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    return value


def _resolved(name: str) -> str:
    return os.path.normcase(os.path.realpath(name)) if os.path.isfile(name) else name
