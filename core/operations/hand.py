"""Height above nearest drainage."""

from __future__ import annotations

from dataclasses import dataclass

from ..catchments.hand import heights_above_streams
from ..flow.network import FlowNetwork
from ..grid.windows import Grid
from ..terrain.boundary import Boundary
from ..terrain.dem import Dem
from ..terrain.spacing import CellSize
from ..tiles.runner import Tiles
from ..tiles.workspace import Need, Store
from ..work import Work
from .arrays import GridLike, GridResult, Progress, as_grid, as_grid_like, hand_out
from .checked import checked
from .networks import network_from, streams_from


@dataclass(frozen=True)
class MeasureHand:
    need = Need(memory=31, scratch=25)

    def run(self, network: FlowNetwork, dem: Dem, is_stream: Grid, work: Work) -> Store:
        return heights_above_streams(network, dem, is_stream, work)


@checked
def height_above_drainage(
    directions: GridLike,
    dem: GridLike,
    *,
    threshold: int | None = None,
    threshold_area: float | None = None,
    streams: GridLike | None = None,
    nodata: float | None = None,
    cell_size: CellSize = 1.0,
    encoding: str = "esri",
    tiles: Tiles | None = None,
    progress: Progress = None,
) -> GridResult:
    """Each cell's height above the first stream cell that its flow reaches (HAND).

    NaN where flow meets no stream, and on NoData. It is Float32 if that holds the DEM's type.

    >>> height_above_drainage([[1, 1, 1]], [[9, 5, 4]], threshold=2).tolist()
    [[4.0, 0.0, 0.0]]
    """
    codes, hand = as_grid(directions, tiles, "directions"), MeasureHand()
    heights, boundary = as_grid_like(codes, dem, tiles, "dem"), Boundary(nodata)
    stage = Work.of(progress).stages(reading=1, heights=1, streams=8, following=8)
    need = hand.need + boundary.need(heights.dtype)
    network = network_from(codes, encoding, cell_size, tiles, need, stage["reading"])
    is_stream = streams_from(network, streams, threshold, threshold_area, tiles, stage["streams"])
    loaded = boundary.load(heights, network.spacing, network.space, stage["heights"])
    return hand_out(hand.run(network, loaded, is_stream, stage["following"]), network.space)
