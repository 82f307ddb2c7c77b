"""The unit of a DEM's heights, which only slopes depend on."""

from __future__ import annotations

import re

from qgis.core import QgsUnitTypes

from ...core.text import tr
from ..framework.parameters import Parameter, advanced, number
from ..framework.run import Run


def parameter() -> Parameter:
    label = tr("Metres per unit of height (not set: 1)")
    help_text = tr("For slopes: 0.3048 if the DEM's heights are in feet.")
    return advanced(number("Z_FACTOR", label, help_text, least=1e-6))


def metres(run: Run) -> float:
    return run.number("Z_FACTOR") or 1.0


def warn_if_feet(run: Run, dem: str) -> None:
    """For a run that gives slopes of the raster named `dem`."""
    units = QgsUnitTypes.encodeUnit(run.raster.crs.mapUnits()), run.rasters[dem].band.unit
    if re.search(r"feet|foot|\bft", " ".join(units), re.I) and not run.is_set("Z_FACTOR"):
        run.warn(
            tr(
                "The DEM or its CRS is in feet, but the slopes take the heights for metres. If "
                "those are feet, the slopes are 3.28 times too steep. Set Z_FACTOR to 0.3048 for "
                "feet, or to 1 for metres."
            )
        )
