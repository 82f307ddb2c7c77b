"""Flow accumulation: cells hand their totals downstream once all above them have."""

from __future__ import annotations

import numpy as np

from ..graph.paths import loop_error, moves, stop_at_outlets
from ..grid.blocks import CHUNK, find_cells, spans
from ..grid.neighbours import NO_FLOW, NODATA, offsets
from ..work import Work

# Below these sizes a front waits for the others, and at last goes cell by cell.
_THIN, _FEW = 400, 40
# Added to the inflows of a path's last cell, so that it never joins the front.
_LAST = 16


def accumulate(
    directions: np.ndarray,
    weights: np.ndarray | None,
    work: Work,
    counts: type = np.int32,
) -> np.ndarray:
    """The total of each cell and all above it; 0 on NoData.

    `weights` is used up. Without it, the totals have the type `counts` if that is wide enough.
    """
    totals, looping = _drain(directions, weights, work, counts)
    if looping.size:
        raise loop_error(int(looping[0]), directions.shape[1])
    return totals


def loop_cells(directions: np.ndarray, work: Work) -> np.ndarray:
    """The cells that their own flow returns to."""
    return _drain(directions, None, work, np.int32)[1]


def _drain(
    directions: np.ndarray, weights: np.ndarray | None, work: Work, counts: type
) -> tuple[np.ndarray, np.ndarray]:
    totals: np.ndarray
    if weights is None:
        totals = np.empty(directions.shape, counts if directions.size < 2**31 else np.int64)
        np.not_equal(directions, NODATA, out=totals, casting="unsafe")
    else:
        totals = weights
        np.copyto(totals, 0, where=directions == NODATA)
    flow = _Flow(stop_at_outlets(directions, work.part(0, 0.05)), totals)
    is_source = flow.inflows == 0
    thin_fronts = []
    # A band's sources drain nearby cells, which are then still in the cache.
    for band in spans(0, totals.size, CHUNK.band // 4):
        front = np.flatnonzero(is_source[band]) + band.start
        while front.size > _THIN:
            front = flow.advance(front)
        thin_fronts.append(front)
        work.report(0.05 + 0.8 * band.stop / totals.size)
    front, rounds = np.concatenate(thin_fronts), 0
    while front.size:
        front = flow.advance(front) if front.size > _FEW else flow.walk(front)
        rounds += 1
        work.report(0.85 + 0.15 * rounds / (rounds + max(directions.shape) / 2))
    return totals, find_cells(lambda left: (left > 0) & (left < _LAST), flow.inflows)


class _Flow:
    def __init__(self, directions: np.ndarray, totals: np.ndarray) -> None:
        self.codes, self.totals = directions.reshape(-1), totals.reshape(-1)
        self.moves = moves(directions.shape[1])
        self.claims = np.empty(self.codes.size, np.uint8)
        self.inflows = (self.codes >= NO_FLOW).view(np.uint8)
        self.inflows *= _LAST
        size = self.codes.size
        for block in spans(0, size, 2 * CHUNK.block):
            for way, step in enumerate(offsets(directions.shape[1]).tolist()):
                first, last = max(block.start, -step), min(block.stop, size - step)
                if first < last:
                    self.inflows[first + step : last + step] += (
                        self.codes[first:last] == way
                    ).view(np.uint8)

    def advance(self, front: np.ndarray) -> np.ndarray:
        codes = self.codes.take(front)
        below = self.moves.take(codes)
        below += front
        # Of cells that drain to the same one, the last to claim it goes now and the others
        # next round. That needs neither a sort nor `ufunc.at`.
        self.claims[below] = codes
        won = self.claims.take(below) == codes
        going = won.nonzero()[0]
        below = below.take(going)
        self.totals[below] = self.totals.take(below) + self.totals.take(front.take(going))
        self.inflows[below] = left = self.inflows.take(below) - 1
        return np.concatenate([front.compress(~won), below.compress(left == 0)])

    def walk(self, front: np.ndarray) -> np.ndarray:
        """Follow one river for a while; a plain loop is quicker than NumPy on a few cells."""
        codes, totals, inflows = self.codes.data, self.totals.data, self.inflows.data
        steps, cell = self.moves.tolist(), int(front[0])
        total = totals[cell]
        for _ in range(CHUNK.block):
            cell += steps[codes[cell]]
            totals[cell] = total = total + totals[cell]
            inflows[cell] = left = inflows[cell] - 1
            if left:
                return front[1:]
        return np.append(front[1:], cell)
