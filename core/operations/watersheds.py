"""Delineating watersheds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..catchments.snapping import Gauge, Outlet, Outlets, Snapping
from ..catchments.threshold import Threshold
from ..catchments.watersheds import Watersheds, watersheds_of_ends, watersheds_of_outlets
from ..errors import InputError, one_of
from ..flow.network import FlowNetwork
from ..grid.neighbours import Shape
from ..terrain.spacing import CellSize
from ..text import tr
from ..tiles.runner import Tiles
from ..tiles.workspace import Need
from ..work import Work
from .arrays import GridLike, GridResult, Places, Progress, as_places, hand_out
from .checked import checked
from .networks import network_from, threshold_from

SNAPS = ("none", "largest", "stream")


class Delineate:
    """The need is that of snapping too, and of all that the network keeps."""

    @staticmethod
    def need(*, outlets: bool) -> Need:
        return Need(memory=28, scratch=24) if outlets else Need(memory=30, scratch=14)

    @staticmethod
    def run(network: FlowNetwork, outlets: Outlets | None, work: Work) -> Watersheds:
        """Without `outlets`, each end of the network is one."""
        if outlets is None:
            return watersheds_of_ends(network, work)
        return watersheds_of_outlets(network, outlets, work)


@dataclass(frozen=True)
class DelineatedWatersheds:
    """The result of `delineate_watersheds`.

    `labels` holds the `number` of the first outlet that each cell reaches; else 0, or -1 on
    NoData. The rest has an entry per outlet, and `outlets` holds its row and column.
    """

    labels: GridResult
    outlets: np.ndarray
    number: np.ndarray
    downstream: np.ndarray
    area: np.ndarray
    local_area: np.ndarray
    at_edge: np.ndarray


@checked
def delineate_watersheds(
    directions: GridLike,
    *,
    outlets: Sequence[tuple[int, int] | Places] | np.ndarray | None = None,
    snap: str = "none",
    snap_distance: float | None = None,
    known_areas: Sequence[float] | np.ndarray | None = None,
    threshold: int | None = None,
    threshold_area: float | None = None,
    encoding: str = "esri",
    cell_size: CellSize = 1.0,
    tiles: Tiles | None = None,
    progress: Progress = None,
) -> DelineatedWatersheds:
    """All that drains to each outlet; without `outlets`, to each end of the flow.

    An outlet is a (row, column), or a list of them for a dam or a lake. A single cell may `snap`
    to the "largest" flow within `snap_distance`, or to the nearest "stream" at the threshold.
    With `known_areas`, one per outlet and NaN where unknown, it moves to the best match nearby.
    Distances and areas are in the units of `cell_size`, but `threshold_area` is in km².

    >>> delineate_watersheds([[1, 1, 1, 1]], outlets=[(0, 1), (0, 3)]).area.tolist()
    [2.0, 4.0]
    """
    stage = Work.of(progress).stages(reading=1, snapping=5 * (outlets is not None), delineating=4)
    need = Delineate.need(outlets=outlets is not None)
    network = network_from(directions, encoding, cell_size, tiles, need, stage["reading"])
    placed = None
    if outlets is not None:
        counting, snapping = stage["snapping"].shares(2)
        streams = threshold_from(network, threshold, threshold_area, counting)
        placed = place_outlets(
            outlets, snap, snap_distance, known_areas, network, streams, snapping
        )
    found = Delineate.run(network, placed, stage["delineating"])
    network.forget()
    return DelineatedWatersheds(
        labels=hand_out(found.labels, network.space),
        outlets=np.column_stack(np.divmod(found.cell, network.shape[1])),
        number=found.number,
        downstream=found.downstream,
        area=found.extents.area,
        local_area=found.local_area,
        at_edge=found.extents.at_edge,
    )


def place_outlets(
    outlets: Sequence[tuple[int, int] | Places] | np.ndarray,
    snap: str,
    distance: float | None,
    known_areas: Sequence[float] | np.ndarray | None,
    network: FlowNetwork,
    streams: Threshold,
    work: Work,
) -> Outlets:
    """For the public functions, whose results have an entry for every outlet given."""
    one_of("snap", snap, SNAPS)
    if distance is not None and not distance >= 0:
        raise InputError(tr("snap_distance must be at least 0."))
    if distance is not None and snap == "none" and known_areas is None:
        raise InputError(tr('With snap_distance, set snap to "largest" or "stream".'))
    given = _as_outlets(outlets, known_areas, network.shape, may_move=snap != "none")
    placed = Snapping(snap == "stream", distance).place(given, network, streams, work)
    if placed.given.size < len(given):
        first = np.setdiff1d(np.arange(len(given)), placed.given)[0]
        raise InputError(tr("outlets[{}] lies on NoData. Move it, or let it snap.").format(first))
    return placed


def _as_outlets(
    outlets: Sequence[tuple[int, int] | Places] | np.ndarray,
    known_areas: Sequence[float] | np.ndarray | None,
    shape: Shape,
    may_move: bool,
) -> list[Outlet]:
    try:
        known = (
            np.full(len(outlets), np.nan) if known_areas is None else np.array(known_areas, float)
        )
        is_listed = len(outlets) > 0 and known.shape == (len(outlets),)
    except (TypeError, ValueError):
        is_listed = False
    if not is_listed:
        text = tr(
            "outlets must list at least one (row, column), and known_areas a number for each."
        )
        raise InputError(text)
    given: list[Outlet] = []
    for outlet, area in zip(outlets, known):
        places = as_places(np.array(outlet, object), shape, "outlets")
        if np.shape(outlet) == (2,) and (may_move or area > 0):
            given.append(Gauge(places[0, 0] + 0.5, places[0, 1] + 0.5, area))
        else:
            given.append(places[:, 0].astype(np.int64) * shape[1] + places[:, 1])
    return given
