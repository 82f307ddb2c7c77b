"""How large each zone is, and where the edge of the DEM may have cut it off.

Land beyond the edge may drain to any cell on it. But every river meets the edge where it leaves,
so a mouth does not count, nor do the cells that drain straight into one.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ..flow.network import FlowNetwork
from ..grid.neighbours import NO_FLOW, NODATA, offsets
from ..grid.windows import Grid, Window
from ..work import Work
from .zones import Runs, in_windows, padded

_HALO = 2
# Along a coast, odd cells drain inland. A cut takes more of the outline than this.
_STRAY_CONTACTS_PER_SIDE = 0.2
# A watershed that is clipped tightly still touches the border on each side.
_GRAZING_SHARE = 0.05


class Extents(NamedTuple):
    """One entry per zone. The last two count the cells at which it may be cut off."""

    cells: np.ndarray
    area: np.ndarray
    edge_cells: np.ndarray
    at_border: np.ndarray
    at_nodata: np.ndarray

    @property
    def at_edge(self) -> np.ndarray:
        """A sliver that is all edge has nothing but its mouth, and counts too."""
        return (self.at_border + self.at_nodata > 0) | (self.edge_cells == self.cells)

    def likely_cut(self, is_clipped_to_one: bool) -> np.ndarray:
        """Those of `at_edge` that neither a coast nor the rim of a clipped watershed explains."""
        if is_clipped_to_one:
            return self.at_border > _GRAZING_SHARE * self.at_nodata
        stray = _STRAY_CONTACTS_PER_SIDE * np.sqrt(self.cells)
        return (self.at_border > 0) | (self.at_nodata > stray)


def measure_zones(zones: Grid, count: int, network: FlowNetwork, work: Work) -> np.ndarray:
    """The fields of `Extents` by zones 0 to `count`. Zone 0 is all that has no number."""
    totals = np.zeros((len(Extents._fields), count + 1))
    for _, (labels, sums) in in_windows(partial(_measure, zones, network), zones.shape, work):
        totals[: len(sums), labels] += sums
    return totals


def _measure(zones: Grid, network: FlowNetwork, window: Window) -> tuple[np.ndarray, np.ndarray]:
    runs = Runs(zones[window])
    sums = [runs.lengths, runs.lengths * network.cell_areas[window[0]][runs.rows]]
    codes = padded(network.directions, window, _HALO, NODATA)
    if (codes == NODATA).any():
        sums += map(runs.of, _contacts(codes, window, zones.shape))
    return runs.labels, runs.totals(*sums)


def _contacts(codes: np.ndarray, window: Window, shape: tuple[int, ...]) -> list[np.ndarray]:
    """The window's edge cells, and those that may be cut off at the border, and at NoData."""
    is_off = codes == NODATA
    near = is_off[:-2] | is_off[1:-1] | is_off[2:]
    on_edge = np.pad(near[:, :-2] | near[:, 1:-1] | near[:, 2:], 1) & ~is_off
    steps = np.append(offsets(codes.shape[1]), [0, 0])
    receivers = steps.take(codes) + np.arange(codes.size).reshape(codes.shape)
    is_mouth = on_edge & (is_off.take(receivers, mode="clip") | (codes == NO_FLOW))
    inner = (slice(_HALO, -_HALO),) * 2
    is_inland = ~(is_mouth | is_mouth.take(receivers, mode="clip"))[inner]
    at_border = np.zeros(codes.shape, bool)
    for marks, mouths, part, size in (
        (at_border, is_mouth, window[0], shape[0]),
        (at_border.T, is_mouth.T, window[1], shape[1]),
    ):
        for border, inward in ((0, 1), (size - 1, -1)):
            line = border - part.start + _HALO
            if 0 < line < len(marks) - 1:
                marks[line] = True
                # Where the border always points outward, watersheds begin one cell inside it.
                marks[line + inward] |= mouths[line]
    at_border = at_border[inner]
    return [on_edge[inner], at_border & is_inland, on_edge[inner] & is_inland & ~at_border]
