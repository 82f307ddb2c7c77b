"""A raster of numbered areas."""

from __future__ import annotations

from ...core.grid.windows import Grid
from ..framework.run import Run
from . import raster_styles
from .ranges import value_range


def save_regions(run: Run, name: str, labels: Grid, legend: str) -> None:
    """Numbers from 1, with 0 for none and -1 on NoData. `legend` has a place for the number."""
    if name in run.outputs:
        stage = run.stage(name).stages(scanning=1, writing=4)
        style = raster_styles.regions(int(value_range(labels, stage["scanning"])[1]), legend)
        run.outputs.raster(name, labels, style, stage["writing"], nodata=-1)
