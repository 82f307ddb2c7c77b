"""Going through a grid piece by piece, because fresh memory for whole temporaries is slow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass
class _Chunk:
    # Cells per NumPy call: small enough for the temporaries to stay in the processor's cache.
    block: int = 1 << 16
    # Cells per job of a thread, and between two progress reports.
    band: int = 1 << 19

    @property
    def run(self) -> int:
        """Cells per call of a cheap pass. On fewer, threads queue for the interpreter lock."""
        return 3 * self.block


CHUNK = _Chunk()

# Until it has freed one block this large, glibc hands each piece's temporaries back to the system,
# and the next piece pays for fresh memory after all.
np.empty(1 << 24, np.uint8)


def spans(start: int, stop: int, length: int) -> list[slice]:
    return [slice(first, min(first + length, stop)) for first in range(start, stop, length)]


def row_spans(start: int, stop: int, columns: int, cells: int | None = None) -> list[slice]:
    """Cut rows `start` to `stop` into runs of about `cells` cells, by default a band."""
    return spans(start, stop, max(1, (cells or CHUNK.band) // columns))


def find_cells(test: Callable[..., np.ndarray], *grids: np.ndarray) -> np.ndarray:
    """`np.flatnonzero(test(*grids))`."""
    values = [grid.reshape(-1) for grid in grids]
    return np.concatenate(
        [
            test(*(one[block] for one in values)).nonzero()[0] + block.start
            for block in spans(0, values[0].size, CHUNK.run)
        ]
    )


def count_cells(test: Callable[[np.ndarray], np.ndarray], grid: np.ndarray) -> int:
    """`np.count_nonzero(test(grid))`."""
    values = grid.reshape(-1)
    return sum(
        int(np.count_nonzero(test(values[block]))) for block in spans(0, values.size, CHUNK.run)
    )
