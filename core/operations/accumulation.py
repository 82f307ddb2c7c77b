"""Flow accumulation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..flow.network import FlowNetwork
from ..flow.sparse import ByRow
from ..grid.windows import Grid, View
from ..terrain.boundary import Boundary
from ..terrain.dem import Dem
from ..terrain.spacing import CellSize
from ..tiles.runner import Tiles
from ..tiles.workspace import Need
from ..work import Work
from .arrays import GridLike, GridResult, Progress, as_grid, as_grid_like, hand_out
from .checked import checked
from .networks import network_from


@dataclass(frozen=True)
class Accumulate:
    """Each cell adds 1, or its area; times its weight, if there are weights."""

    by_area: bool = False

    def need(self, *, weighted: bool = False) -> Need:
        if weighted:
            return Need(memory=22, scratch=16)
        return Need(memory=24, scratch=16) if self.by_area else Need(memory=16, scratch=8)

    def run(self, network: FlowNetwork, work: Work, weights: Dem | None = None) -> Grid:
        """0 on NoData. A weight that is NoData counts as 0."""
        if weights is None:
            return network.upstream_area(work) if self.by_area else network.upstream_cells(work)
        factors = network.spacing.areas if self.by_area else np.ones(network.shape[0])
        missing = () if weights.nodata is None else (weights.nodata,)
        sources = ByRow(network.shape, factors), weights.heights, *missing
        return network.add_up(View(_amounts, sources, np.dtype(np.float64)), work)


@checked
def flow_accumulation(
    directions: GridLike,
    *,
    weights: GridLike | None = None,
    encoding: str = "esri",
    cell_size: CellSize | None = None,
    tiles: Tiles | None = None,
    progress: Progress = None,
) -> GridResult:
    """The number of cells that drain through each cell, itself included; 0 on NoData.

    With `cell_size`, their area instead. With `weights`, each cell or unit of area counts for
    its weight, and NoData for 0. Both give Float64. Each cell of a closed flat holds all that
    drains to that flat.

    >>> flow_accumulation([[1, 1, 1]]).tolist()
    [[1, 2, 3]]
    """
    codes, accumulate = as_grid(directions, tiles, "directions"), Accumulate(cell_size is not None)
    given = None if weights is None else as_grid_like(codes, weights, tiles, "weights")
    need = accumulate.need(weighted=given is not None)
    if given is not None:
        need += Boundary().need(given.dtype)
    stage = Work.of(progress).stages(reading=1, weights=given is not None, adding=9)
    size = 1.0 if cell_size is None else cell_size
    network = network_from(codes, encoding, size, tiles, need, stage["reading"])
    network.count_type, loaded = np.dtype(np.int64), None
    if given is not None:
        loaded = Boundary().load(given, network.spacing, network.space, stage["weights"])
    return hand_out(accumulate.run(network, stage["adding"], loaded), network.space)


def _amounts(
    factors: np.ndarray, weights: np.ndarray, missing: np.ndarray | None = None
) -> np.ndarray:
    with np.errstate(all="ignore"):
        amounts = factors * weights
    if missing is not None:
        amounts[missing] = 0
    return amounts
