"""Fields of vector layers, whose types Qt 5 and Qt 6 name differently."""

from __future__ import annotations

import numpy as np
from qgis.core import Qgis, QgsField, QgsFields
from qgis.PyQt import QtCore


def field(name: str, kind: type) -> QgsField:
    """`kind` is int, float or str; or `np.int64` for a count that may pass 2^31."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        types, text = QtCore.QMetaType.Type, "QString"
    else:
        types, text = QtCore.QVariant, "String"
    names = {int: "Int", np.int64: "LongLong", float: "Double", str: text}
    return QgsField(name, getattr(types, names[kind]))


def fields(**kinds: type) -> QgsFields:
    result = QgsFields()
    for name, kind in kinds.items():
        result.append(field(name, kind))
    return result
