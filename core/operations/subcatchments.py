"""Dividing the land into one sub-catchment per stream link."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral

import numpy as np

from ..catchments.snapping import Outlets
from ..catchments.streams import find_links
from ..catchments.subcatchments import Subcatchments, cells_to_split_at, divide
from ..catchments.threshold import Threshold
from ..errors import InputError
from ..flow.network import FlowNetwork
from ..terrain.boundary import Boundary
from ..terrain.dem import Dem
from ..terrain.spacing import CellSize
from ..text import tr
from ..tiles.runner import Tiles
from ..tiles.workspace import Need
from ..work import Work
from .arrays import GridLike, GridResult, Places, Progress, as_grid_like, hand_out
from .checked import checked
from .networks import network_from, threshold_from
from .watersheds import place_outlets


class Divide:
    """The need is that of snapping too, and of all that the network keeps; not the DEM's."""

    need = Need(memory=36, scratch=32)

    @staticmethod
    def run(
        network: FlowNetwork, dem: Dem, streams: Threshold, outlets: Outlets | None, work: Work
    ) -> Subcatchments:
        """A link also ends at each outlet that lies on it."""
        stage = work.stages(linking=1, dividing=4)
        split_at = np.empty(0, np.int64)
        if outlets is not None:
            split_at = cells_to_split_at(outlets, network, work.aside)
        links = find_links(network, streams.is_stream, stage["linking"], split_at=split_at)
        return divide(network, dem, links, stage["dividing"])


class DelineatedSubcatchments:
    """The result of `delineate_subcatchments`.

    `labels` holds the id of the link that each cell meets first; else 0, or -1 on NoData.
    `table` has an array for each column, and row `id - 1` for each sub-catchment.
    """

    def __init__(self, found: Subcatchments) -> None:
        self.labels: GridResult = hand_out(found.labels, found.network.space)
        self.table: dict[str, np.ndarray] = found.table._asdict()
        self._found = found

    def longest_path(self, number: int) -> np.ndarray:
        """The rows and columns of the longest flow path in the sub-catchment with this id."""
        if not (isinstance(number, Integral) and 1 <= number <= self._found.heads.size):
            raise InputError(tr("No sub-catchment has the id {}.").format(number))
        return np.column_stack(self._found.path(number - 1))


@checked
def delineate_subcatchments(
    directions: GridLike,
    dem: GridLike,
    *,
    threshold: int | None = None,
    threshold_area: float | None = None,
    outlets: Sequence[tuple[int, int] | Places] | np.ndarray | None = None,
    snap: str = "none",
    snap_distance: float | None = None,
    known_areas: Sequence[float] | np.ndarray | None = None,
    nodata: float | None = None,
    encoding: str = "esri",
    cell_size: CellSize = 1.0,
    tiles: Tiles | None = None,
    progress: Progress = None,
) -> DelineatedSubcatchments:
    """One sub-catchment per stream link, with the figures that a rainfall-runoff model needs.

    Give the `dem` from before it was filled, since a fill leaves links with no drop. Links also
    end at `outlets`, which are as in `delineate_watersheds` and must lie on streams.

    >>> found = delineate_subcatchments([[1, 1, 1]], [[4, 3, 2]], threshold=1, cell_size=10)
    >>> found.table["link_slope"].tolist()
    [0.1]
    """
    stage = Work.of(progress).stages(reading=1, loading=1, counting=3, snapping=1, dividing=10)
    boundary = Boundary(nodata)
    need = Divide.need + boundary.need(np.dtype(float))
    network = network_from(directions, encoding, cell_size, tiles, need, stage["reading"])
    heights = as_grid_like(network.directions, dem, tiles, "dem")
    loaded = boundary.load(heights, network.spacing, network.space, stage["loading"])
    streams, placed = threshold_from(network, threshold, threshold_area, stage["counting"]), None
    if outlets is not None:
        placed = place_outlets(
            outlets, snap, snap_distance, known_areas, network, streams, stage["snapping"]
        )
        if (off := np.flatnonzero(~placed.on_stream)).size:
            text = tr('outlets[{}] is on no stream. Lower the threshold, or set snap to "stream".')
            raise InputError(text.format(off[0]))
    found = Divide.run(network, loaded, streams, placed, stage["dividing"])
    network.forget()
    return DelineatedSubcatchments(found)
