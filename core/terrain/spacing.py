"""Ground distances between neighbouring cells."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Union

import numpy as np

from ..errors import InputError
from ..text import tr

Length = Union[float, np.ndarray]
CellSize = Union[float, tuple[Length, Length]]


@dataclass(frozen=True)
class Spacing:
    """The width and height of the cells of each row."""

    width: np.ndarray
    height: np.ndarray

    @staticmethod
    def of(cell_size: CellSize, rows: int) -> Spacing:
        sides = cell_size if isinstance(cell_size, (tuple, list)) else (cell_size, cell_size)
        try:
            width, height = (np.broadcast_to(np.asarray(side, float), rows) for side in sides)
        except (TypeError, ValueError):
            raise InputError(
                tr("cell_size must be a number or (width, height), each a number or one per row.")
            ) from None
        if not all(np.all(np.isfinite(side) & (side > 0)) for side in (width, height)):
            raise InputError(tr("cell_size must be positive and finite."))
        return Spacing(width, height)

    def __getitem__(self, rows: slice) -> Spacing:
        return Spacing(self.width[rows], self.height[rows])

    @cached_property
    def distances(self) -> np.ndarray:
        """Eight directions by rows."""
        return np.array([self.width, self.height] * 2 + [np.hypot(self.width, self.height)] * 4)

    @cached_property
    def areas(self) -> np.ndarray:
        return self.width * self.height

    @cached_property
    def is_uniform(self) -> bool:
        return bool(np.all(self.distances == self.distances[:, :1]))

    @cached_property
    def is_square(self) -> bool:
        return bool(np.all(self.width == self.height))

    @cached_property
    def elongation(self) -> float:
        """The largest ratio of a cell's diagonal to its shorter side."""
        return float(np.max(self.distances.max(axis=0) / self.distances.min(axis=0)))
