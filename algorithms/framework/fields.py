"""Fields of vector layers, whose types Qt 5 and Qt 6 name differently."""

from __future__ import annotations

from qgis.core import Qgis, QgsField
from qgis.PyQt import QtCore


def field(name: str, kind: type, is_large: bool = False) -> QgsField:
    """`kind` is int, float or str. A large integer has 64 bits."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        types, text = QtCore.QMetaType.Type, "QString"
    else:
        types, text = QtCore.QVariant, "String"
    names = {int: "LongLong" if is_large else "Int", float: "Double", str: text}
    return QgsField(name, getattr(types, names[kind]))
