"""Sums over the cells of each label.

The windows are the same whole and in tiles, and are added in one order, so the sums agree to
the last bit.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from ..grid.blocks import spans
from ..grid.neighbours import Shape
from ..grid.windows import Grid, Window, with_halo
from ..work import Work

Result = TypeVar("Result")

SIDE = 512
_WINDOWS_AT_ONCE = 32


def in_windows(
    job: Callable[[Window], Result], shape: Shape, work: Work
) -> Iterator[tuple[Window, Result]]:
    """Run a job on squares of the grid, on threads, and give the results in reading order."""
    windows = [
        (rows, columns) for rows in spans(0, shape[0], SIDE) for columns in spans(0, shape[1], SIDE)
    ]
    batches = spans(0, len(windows), _WINDOWS_AT_ONCE)
    for batch, share in zip(batches, work.shares(len(batches))):
        yield from zip(windows[batch], share.each(job, windows[batch]))


def padded(grid: Grid, window: Window, halo: int, beyond: float) -> np.ndarray:
    """A window with `halo` cells all round it, which hold `beyond` off the grid."""
    outer, inner = with_halo(window, grid.shape, halo)
    values = grid[outer]
    missing = [
        (halo - part.start, halo - size + part.stop) for part, size in zip(inner, values.shape)
    ]
    return np.pad(values, missing, constant_values=beyond)


class Runs:
    """A window's labels as runs along its rows, which are far fewer than its cells."""

    def __init__(self, labels: np.ndarray) -> None:
        is_first = np.ones(labels.shape, bool)
        np.not_equal(labels[:, 1:], labels[:, :-1], out=is_first[:, 1:])
        self.starts = np.flatnonzero(is_first)
        self.lengths = np.diff(self.starts, append=labels.size)
        self.rows, self.columns = np.divmod(self.starts, labels.shape[1])
        self.labels, self.index = np.unique(
            np.maximum(labels[self.rows, self.columns], 0), return_inverse=True
        )

    def of(self, values: np.ndarray) -> np.ndarray:
        """The sum of `values` in each run."""
        return np.add.reduceat(values.reshape(-1), self.starts, dtype=float)

    def totals(self, *per_run: np.ndarray) -> np.ndarray:
        """A row for each argument, with a column for each of `labels`."""
        return np.array([np.bincount(self.index, one, self.labels.size) for one in per_run])
