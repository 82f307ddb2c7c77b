"""Waking the neighbours of a tile whose border has changed, for `Workspace.settle`."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..grid.neighbours import COLUMN_STEP, ROW_STEP
from .runner import Wakes
from .scratch import Tile
from .workspace import MemoryGrid, Store

_SIDES = {-1: slice(0, 1), 0: slice(None), 1: slice(-1, None)}


def wakes_from(tile: Tile, changed: np.ndarray, urgency: np.ndarray) -> Wakes:
    """Wake each neighbour that touches a changed cell of the tile's body."""
    wakes: Wakes = []
    for down, across in zip(ROW_STEP.tolist(), COLUMN_STEP.tolist()):
        side = _SIDES[down], _SIDES[across]
        values = urgency[side][changed[side]]
        if values.size:
            wakes.append(((tile.place[0] + down, tile.place[1] + across), float(values.min())))
    return wakes


def revise(grid: Store, tile: Tile, change: Callable[[np.ndarray], None]) -> Wakes:
    """Let `change` alter the tile's window in place, and store the body if it differs."""
    window = grid[tile.window]
    if isinstance(grid, MemoryGrid):
        change(window)
        return []
    before = window[tile.inner].copy()
    change(window)
    after = window[tile.inner]
    # Compared as bits, so that NaN in NoData cells is no change.
    changed = after.view(f"u{after.itemsize}") != before.view(f"u{after.itemsize}")
    if not changed.any():
        return []
    grid[tile.body] = after
    return wakes_from(tile, changed, after)
