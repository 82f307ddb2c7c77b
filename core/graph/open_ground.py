"""Steps across a window without a closed cell, such as a tile in the middle of a lake.

A search would take a round for each row. Here no way needs to bend, so a cell k rows beyond
the first is k steps from the lowest count within k columns of it.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def is_open(steps: np.ndarray) -> bool:
    return min(steps.shape) > 2 and bool(steps[1:-1, 1:-1].min() > 0)


def cross_from_border(steps: np.ndarray) -> None:
    """Lower the inner counts, in place, to what the border's counts offer."""
    for turns in range(4):
        turned = np.rot90(steps, turns)
        first, inner = _first_row(turned[0]), turned[1:-1, 1:-1]
        if (first < inner[0]).any():
            np.minimum(inner, _rows_from(first.astype(steps.dtype), len(inner)), out=inner)


def _first_row(border: np.ndarray) -> np.ndarray:
    """The counts of the row beside a side of the border, by ways along that row too."""
    counts = np.where(border > 0, border, np.iinfo(border.dtype).max).astype(np.int64)
    offers = np.minimum(np.minimum(counts[:-2], counts[2:]), counts[1:-1]) + 1
    along = np.arange(offers.size)
    from_left = np.minimum.accumulate(offers - along) + along
    from_right = np.minimum.accumulate((offers + along)[::-1])[::-1] - along
    return np.minimum(from_left, from_right)


def _rows_from(first: np.ndarray, rows: int) -> np.ndarray:
    lowest, done = np.empty((rows + 1, first.size), first.dtype), 1
    lowest[0], padded = first, np.pad(first, 1, "edge")
    lowest[1] = sliding_window_view(padded, first.size).min(axis=0)
    # The reach of a row, shifted both ways by no more than itself, covers that of a later row.
    while done < rows - 1:
        more = min(done, rows - 1 - done)
        shifted = sliding_window_view(np.pad(lowest[done], more, "edge"), first.size)
        np.minimum(shifted[more - 1 :: -1], shifted[more + 1 :], out=lowest[done + 1 :][:more])
        done += more
    lowest += np.arange(rows + 1, dtype=first.dtype)[:, None]
    return lowest[:rows]
