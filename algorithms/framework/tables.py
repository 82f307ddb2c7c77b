"""Where a vector input or output is stored, so that an output cannot replace an input."""

from __future__ import annotations

import os
from typing import Any, NamedTuple

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsProviderRegistry,
)


class Table(NamedTuple):
    """`database` is a file's real path, or a name on a server."""

    database: str
    schema: str
    name: str

    @staticmethod
    def of_uri(text: str) -> Table:
        uri = QgsDataSourceUri(text)
        return Table(_resolved(uri.database()), uri.schema(), uri.table().lower())

    @staticmethod
    def of_layer(layer: Any) -> Table:
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        if not parts.get("path"):
            return Table.of_uri(layer.source())
        name, provider = parts.get("layerName") or "", layer.dataProvider()
        if not name and provider.subLayers():
            name = provider.subLayers()[0].split(provider.sublayerSeparator())[1]
        return Table(_resolved(parts["path"]), "", name.lower())


def plain_value(value: Any, context: Any) -> Any:
    """A parameter's value without its wrapping, such as "selected features only"."""
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    return value


def _resolved(name: str) -> str:
    return os.path.realpath(name) if os.path.isfile(name) else name
