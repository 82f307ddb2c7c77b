"""Names, coordinates and numbers in a table that was typed or saved from a spreadsheet."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from qgis.core import NULL, QgsFeature, QgsFields, QgsGeometry, QgsPointXY

from ...core.errors import InputError
from ...core.text import tr

# Pairs of column names, and whether they are degrees. The DEM's own coordinates come first.
_COORDINATES = (
    (
        "x|xcoord|xcoordinate|pointx|easting|east",
        "y|ycoord|ycoordinate|pointy|northing|north",
        False,
    ),
    ("lon|long|lng|longitude", "lat|latitude", True),
)
_NAMES = ("name", ".*name.*", "station|gauge|gage|site|label")
_NO_VALUE = re.compile(r"|-+|n/?a|#n/a|nan|null|none", re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}


class Coordinates(NamedTuple):
    x: str
    y: str
    in_degrees: bool

    def point_of(self, feature: QgsFeature) -> QgsGeometry:
        """Empty if a coordinate is."""
        x, y = (number_in(feature, name, self.in_degrees) for name in (self.x, self.y))
        return QgsGeometry() if math.isnan(x + y) else QgsGeometry.fromPointXY(QgsPointXY(x, y))


def coordinate_columns(fields: QgsFields) -> Coordinates:
    for across, up, in_degrees in _COORDINATES:
        x, y = _matching(fields, across), _matching(fields, up)
        if len(x) == len(y) == 1:
            return Coordinates(x[0], y[0], in_degrees)
    text = tr(
        "OUTLETS has no geometry, and no one pair of coordinates among its columns ({}). Name "
        "them in the first row: x and y in the DEM's CRS, or lon and lat. Or add the file with "
        "Layer > Add Layer > Add Delimited Text Layer."
    )
    raise InputError(text.format(", ".join(fields.names()[:12])))


def name_column(fields: QgsFields) -> str | None:
    return next((name for pattern in _NAMES for name in _matching(fields, pattern)), None)


def text_in(feature: QgsFeature, column: str) -> str:
    value = feature[column]
    return "" if value is None or value == NULL else " ".join(str(value).split())


def number_in(feature: QgsFeature, column: str, is_below_1000: bool = False) -> float:
    """NaN if there is none. The decimal mark may be a comma, where that is beyond doubt."""
    given = text_in(feature, column)
    text = re.sub(r"[ '\u2019°]", "", given).replace("\u2212", "-")
    if _NO_VALUE.fullmatch(text):
        return math.nan
    if text.count(",") == 1 and _GROUPED[","].fullmatch(text) and not is_below_1000:
        doubt = tr(
            "In feature {} of OUTLETS, {} is {}, which may mean {} or {}. Write one of those."
        )
        readings = text.replace(",", ""), text.replace(",", ".")
        raise InputError(doubt.format(feature.id(), column, given, *readings))
    for group, decimal in (",.", ".,"):
        whole, mark, fraction = text.partition(decimal)
        if _GROUPED[group].fullmatch(whole) and (mark or whole.count(group) > 1):
            text = whole.replace(group, "") + mark + fraction
            break
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.inf
    if math.isinf(number):
        wrong = tr("In feature {} of OUTLETS, {} is {}. Write a plain number there, such as 12.5.")
        raise InputError(wrong.format(feature.id(), column, given))
    return number


def _matching(fields: QgsFields, pattern: str) -> list[str]:
    """Whatever the case, the spacing, and a unit in brackets."""
    return [
        name
        for name in fields.names()
        if re.fullmatch(pattern, re.sub(r"[(\[].*|[\W_]", "", name.lower()))
    ]
