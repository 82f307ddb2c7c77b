"""Extracting streams."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..catchments.streams import Links, find_links
from ..catchments.threshold import Threshold
from ..flow.network import FlowNetwork
from ..terrain.spacing import CellSize
from ..tiles.runner import Tiles
from ..tiles.workspace import Need, Workspace
from ..work import Work
from .arrays import GridLike, GridResult, Progress, hand_out
from .checked import checked
from .networks import network_from, threshold_from


@dataclass(frozen=True)
class ExtractStreams:
    """`need` covers the threshold too. The links are checked once their number is known."""

    need = Need(memory=24, scratch=17)

    def run(self, network: FlowNetwork, threshold: Threshold, work: Work) -> Links:
        return find_links(network, threshold.is_stream, work)


class StreamLink(NamedTuple):
    """`rows` and `columns` run downstream, in cell centres, to the next link's first cell."""

    id: int
    downstream: int | None
    strahler: int
    length: float
    area: float
    rows: np.ndarray
    columns: np.ndarray


class Streams:
    """The result of `extract_streams`. `links` and `orders` are computed when first read."""

    def __init__(self, links: Links, threshold: int, space: Workspace) -> None:
        self.threshold = threshold
        self._links, self._space = links, space

    @cached_property
    def links(self) -> list[StreamLink]:
        """The lines from junction to junction, with ids from 1."""
        lines = self._links.lines(Work.of(None))
        return [StreamLink(*row, *line) for row, line in zip(self._links.rows(), lines)]

    @cached_property
    def orders(self) -> GridResult:
        """Each stream cell's Strahler order: 0 off the streams, and 255 on NoData."""
        return hand_out(self._links.orders(Work.of(None)), self._space)


@checked
def extract_streams(
    directions: GridLike,
    *,
    threshold: int | None = None,
    threshold_area: float | None = None,
    cell_size: CellSize = 1.0,
    encoding: str = "esri",
    tiles: Tiles | None = None,
    progress: Progress = None,
) -> Streams:
    """The stream network. Lengths and areas are in the unit of `cell_size`.

    >>> streams = extract_streams([[1, 1, 1, 1]], threshold=2, cell_size=10)
    >>> streams.orders.tolist(), streams.links[0].length
    ([[0, 1, 1, 1]], 20.0)
    """
    extract, stage = ExtractStreams(), Work.of(progress).stages(reading=1, counting=5, linking=4)
    network = network_from(directions, encoding, cell_size, tiles, extract.need, stage["reading"])
    chosen = threshold_from(network, threshold, threshold_area, stage["counting"])
    return Streams(extract.run(network, chosen, stage["linking"]), chosen.cells, network.space)
