"""Holding an operation to the memory that it says it needs."""

import tracemalloc

import numpy as np
import terrains

from flatdrain.core.terrain.boundary import Boundary
from flatdrain.core.terrain.spacing import Spacing
from flatdrain.core.tiles.workspace import Workspace
from flatdrain.core.work import QUIET

SIDE = 700


def hard_terrains(side=SIDE):
    """Noise, a pit in every fourth cell, and one lake."""
    noise = np.random.default_rng(0).random((side, side), np.float32)
    pits = noise + 2
    pits[::2, ::2] -= 2
    return {"noise": noise, "pits": pits, "lake": terrains.lake(side, side)}


def in_memory(heights, **boundary):
    space = Workspace(heights.shape)
    return Boundary(**boundary).load(heights, Spacing.of(1, len(heights)), space, QUIET)


def bytes_per_cell(run, cells=SIDE**2):
    """The peak of what `run()` allocates, its result included. NumPy reports to tracemalloc."""
    tracemalloc.start()
    try:
        run()
        return tracemalloc.get_traced_memory()[1] / cells
    finally:
        tracemalloc.stop()


def assert_need_is_true(need, peaks):
    """Enough for the worst of `peaks`, a dict by terrain, and not wasteful."""
    assert max(peaks.values()) <= need.memory <= 2 * max(peaks.values()) + 4, peaks
