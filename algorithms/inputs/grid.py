"""Warnings about where a raster lies, which decides its distances and areas."""

from __future__ import annotations

import math

from ...core.text import tr
from ..framework.run import Run

# Without a CRS, smaller cells than this are likelier to be degrees than metres.
_LARGEST_DEGREE_CELL = 0.05
_EQUATOR = 2 * math.pi * 6_378_137
_TOLERATED_DISTORTION = 0.03


def warn_of_position(run: Run) -> None:
    raster, frame = run.raster, run.raster.frame
    across, down = frame.width * frame.shape[1], frame.height * frame.shape[0]
    if not raster.crs.isValid():
        on_globe = frame.west >= -181 and frame.west + across <= 361
        on_globe &= frame.north <= 91 and frame.north - down >= -91
        if on_globe and max(frame.width, frame.height) <= _LARGEST_DEGREE_CELL:
            text = tr(
                "{} has no CRS, and with cells of {:.3g} it looks like degrees. They are taken for "
                "metres, so lengths, areas and some directions are wrong. Assign the CRS, such as "
                "EPSG:4326, in the layer's properties or with Assign projection."
            )
            run.warn(text.format(raster.band.name, frame.width))
        return
    once_round = 360 if raster.crs.isGeographic() else _EQUATOR
    if abs(across - once_round) <= 1.5 * frame.width:
        text = tr(
            "{} goes round the globe, but flow does not cross the seam at x {:.10g}: rivers end "
            "there. If yours lie across it, warp the raster to a CRS with its seam elsewhere."
        )
        run.warn(text.format(raster.band.name, frame.west))
    if abs(raster.area_distortion - 1) > _TOLERATED_DISTORTION:
        text = tr(
            "In the CRS of {}, areas are {:.2f} times those on the ground, and are reported so. "
            "Check the layer's CRS, or warp it to degrees or to a local projection such as UTM."
        )
        run.warn(text.format(raster.band.name, raster.area_distortion))
