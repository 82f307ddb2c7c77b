"""Flow length."""

from __future__ import annotations

from dataclasses import dataclass

from ..errors import InputError, one_of
from ..flow.network import FlowNetwork
from ..grid.windows import Grid
from ..terrain.spacing import CellSize
from ..text import tr
from ..tiles.runner import Tiles
from ..tiles.workspace import Need, Store
from ..work import Work
from .arrays import GridLike, GridResult, Progress, hand_out
from .checked import checked
from .networks import network_from, streams_from

LENGTHS = ("outlet", "stream", "divide")


@dataclass(frozen=True)
class MeasureFlow:
    to: str

    def __post_init__(self) -> None:
        one_of("to", self.to, LENGTHS)

    @property
    def need(self) -> Need:
        """It covers finding the streams too."""
        return Need(memory=31, scratch=25) if self.to == "stream" else Need(memory=16, scratch=16)

    def run(self, network: FlowNetwork, is_stream: Grid | None, work: Work) -> Store:
        """Between cell centres. NaN on NoData, and where flow meets none of the streams."""
        if self.to == "divide":
            return network.longest_upstream(work)
        return network.length_down(work, is_stream)


@checked
def flow_length(
    directions: GridLike,
    *,
    to: str = "outlet",
    threshold: int | None = None,
    threshold_area: float | None = None,
    streams: GridLike | None = None,
    cell_size: CellSize = 1.0,
    encoding: str = "esri",
    tiles: Tiles | None = None,
    progress: Progress = None,
) -> GridResult:
    """The length of flow between cell centres, in the unit of `cell_size`; NaN on NoData.

    `to` is "outlet", down to where the path ends; "stream", down to the first stream cell, and
    NaN if there is none; or "divide", up the longest path.

    >>> flow_length([[1, 1, 1]], cell_size=10).tolist()
    [[20.0, 10.0, 0.0]]
    """
    length, is_stream = MeasureFlow(to), None
    if to != "stream" and any(one is not None for one in (threshold, threshold_area, streams)):
        raise InputError(tr('A threshold or streams are used only with to="stream".'))
    stage = Work.of(progress).stages(reading=1, streams=5 * (to == "stream"), following=9)
    network = network_from(directions, encoding, cell_size, tiles, length.need, stage["reading"])
    if to == "stream":
        is_stream = streams_from(
            network, streams, threshold, threshold_area, tiles, stage["streams"]
        )
    return hand_out(length.run(network, is_stream, stage["following"]), network.space)
