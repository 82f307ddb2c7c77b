"""An exact level fill, equal to Priority-Flood, that can keep real depressions."""

from __future__ import annotations

import numpy as np

from ..terrain.dem import Dem
from ..work import Work
from .flood import Flood
from .keeping import Keep, OnDrySinks, keep_depressions


def fill(dem: Dem, keep: Keep, sinks: np.ndarray, on_dry_sinks: OnDrySinks, work: Work) -> Dem:
    """Water also leaves at `sinks`, which are rows and columns."""
    stage = work.stages(surveying=7, spilling=2, keeping=10 * bool(keep), filling=1)
    flood = Flood.of(dem, sinks, stage["surveying"])
    is_shut = flood.spill(stage["spilling"])
    if keep or is_shut:
        keep_depressions(flood, keep, on_dry_sinks, stage["keeping"])
    filled = flood.filled(stage["filling"])
    flood.remove()
    return dem.with_heights(filled)
