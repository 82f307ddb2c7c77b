"""What a method consists of."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Union

import numpy as np

from ...terrain.spacing import Spacing
from ...work import Work
from ..finding import Flats

# The largest weight that a `ValleyMethod` gives a cell. The least is 1.
HEAVIEST = 32


class FlatCells(NamedTuple):
    """A run of cells, with the two gradients. Only what a method gives on flat cells counts."""

    toward: np.ndarray  # steps to the nearest sill
    inward: np.ndarray  # the flat's height on its rim, down to 1 farthest from it; 0 if no rim
    cells: slice
    columns: int
    origin: tuple[int, int]  # of the window, in the whole raster
    seed: int | None  # None leaves ties alone

    def by_position(self, function: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
        """A value per cell, from a function of a column of rows and a row of columns."""
        first, skipped = divmod(self.cells.start, self.columns)
        rows = np.arange(first, -(-self.cells.stop // self.columns)) + self.origin[0]
        values = function(rows[:, None], np.arange(self.columns) + self.origin[1])
        return values.reshape(-1)[skipped : skipped + self.toward.size]


class About(NamedTuple):
    """What the dialog says of a method: its name, and in one line when to choose it."""

    title: str
    advice: str


@dataclass(frozen=True)
class GradientMethod:
    """Raises each flat cell by a function of its distances from the sills and from a rim.

    `increments` counts in `1 / subdivisions` of an increment. The method's paper gives the
    sills `sill_increments`, which only the mask shows.
    """

    about: Callable[[], About]
    increments: Callable[[FlatCells], np.ndarray]
    rim: Callable[[Flats], np.ndarray] | None
    subdivisions: int = 1
    sill_increments: int = 0
    # The gradients can cancel, and such cells are raised further until they drain.
    stalls: bool = False


@dataclass(frozen=True)
class LakeMethod:
    """Grows a tree from the sills. `route` returns the directions and the steps along them."""

    about: Callable[[], About]
    route: Callable[[Flats, Spacing, Work], tuple[np.ndarray, np.ndarray]]
    bytes_per_cell: int
    subdivisions: ClassVar[int] = 1
    sill_increments: ClassVar[int] = 0


@dataclass(frozen=True)
class ValleyMethod:
    """Follows the ground under a fill. `weights` gets each cell's depth and its flat's deepest."""

    about: Callable[[], About]
    weights: Callable[[np.ndarray, np.ndarray], np.ndarray]
    subdivisions: ClassVar[int] = 1
    sill_increments: ClassVar[int] = 2


Method = Union[GradientMethod, LakeMethod, ValleyMethod]
