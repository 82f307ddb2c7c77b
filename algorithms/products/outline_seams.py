"""Joining the pieces that the seams between blocks cut a polygon into."""

from __future__ import annotations

from array import array

import numpy as np

from ...core.work import Work
from .outline_pieces import Block

_STEPS_BETWEEN_CHECKS = 1 << 16


class Seams:
    """Which pieces of neighbouring blocks belong together. Pieces are numbered as they come."""

    def __init__(self, rows: int, columns: int) -> None:
        self.pieces = 0
        self.pairs = [np.empty((2, 0), np.int64)]
        # The label and piece of the last cell seen in each row, and in each column.
        self._last = np.zeros((2, rows), np.int64), np.zeros((2, columns), np.int64)

    def add(self, block: Block, shells: list[np.ndarray]) -> None:
        """`shells` are those of the block's pieces that lie on its seams."""
        vertices, piece = _end_to_end(shells)
        piece += self.pieces
        self.pieces += len(shells)
        corner = block.left, block.top
        for axis, labels in enumerate((block.labels.T, block.labels)):
            cells = np.arange(labels.shape[1]) + corner[1 - axis]
            last = self._last[axis][:, cells[0] : cells[-1] + 1]
            near, far = (
                _pieces_along(vertices, piece, axis, line, cells)
                for line in (corner[axis], corner[axis] + len(labels))
            )
            pairs = np.array([last[1], near])[:, (labels[0] > 0) & (labels[0] == last[0])]
            self.pairs.append(pairs[:, np.diff(pairs, prepend=-1).any(axis=0)])
            last[:] = labels[-1], far


def joined_rings(shells: list[np.ndarray], work: Work) -> list[np.ndarray]:
    """The shell, then the holes, of the one polygon that the pieces in `shells` make up.

    A union in GEOS gives the same, but takes minutes on a ragged lake and cannot be cancelled.
    Here the corners pair up along each row and each column, and those pairs are the edges.
    """
    x, y, weight = _corners(shells, work)
    # Where two cells touch at a corner only, two rings pass, each round a cell outside.
    twice = np.repeat(np.arange(x.size), np.abs(weight))
    x, y = x[twice], y[twice]
    by_column = np.argsort(x, kind="stable")
    swapped = np.flatnonzero(weight[twice[by_column]] == 2).reshape(-1, 2)
    by_column[swapped] = by_column[swapped[:, ::-1]]
    vertical = np.empty_like(by_column)
    vertical[by_column] = by_column.reshape(-1, 2)[:, ::-1].reshape(-1)
    work.check()

    onward, is_seen, rings = vertical.data, bytearray(x.size // 2), []
    first = 0
    while first >= 0:
        corner, ring = 2 * first, array("q")
        while not is_seen[corner >> 1]:
            is_seen[corner >> 1] = True
            ring.extend((corner, corner ^ 1))
            corner = onward[corner ^ 1]
            if not corner % _STEPS_BETWEEN_CHECKS:
                work.check()
        ring.append(corner)
        corners = np.asarray(ring)
        rings.append(np.column_stack([x[corners], y[corners]]))
        first = is_seen.find(0, first)
    return rings


def _corners(shells: list[np.ndarray], work: Work) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The corners of the whole in reading order, and their weights.

    A vertex weighs the cells inside to its north-west and south-east, less the other two.
    Weights add up over pieces, and come to 0 where a seam leaves no corner.
    """
    vertices, piece = _end_to_end(shells)
    x, y = vertices.T
    edges = np.flatnonzero((y[:-1] == y[1:]) & (piece[:-1] == piece[1:]))
    area = np.bincount(piece[edges], (x[edges] - x[edges + 1]) * y[edges])
    sign = np.sign(area)[piece[edges]]
    span = int(x.max()) + 1
    work.check()
    places, place = np.unique((y * span + x)[np.append(edges, edges + 1)], return_inverse=True)
    weight = np.bincount(place, np.append(sign, -sign)).astype(np.int8)
    work.check()
    y, x = np.divmod(places[weight != 0], span)
    return x, y, weight[weight != 0]


def _end_to_end(shells: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """All the vertices, and the shell of each."""
    vertices = np.concatenate([np.empty((0, 2)), *shells]).astype(np.int64)
    return vertices, np.repeat(np.arange(len(shells)), [len(shell) for shell in shells])


def _pieces_along(
    vertices: np.ndarray, piece: np.ndarray, axis: int, line: int, cells: np.ndarray
) -> np.ndarray:
    """The piece of each labelled cell beside a line: that of the last edge to start on it."""
    on_line, along = vertices[:, axis] == line, vertices[:, 1 - axis]
    edges = np.flatnonzero(on_line[:-1] & on_line[1:] & (piece[:-1] == piece[1:]))
    starts = np.minimum(along[edges], along[edges + 1])
    order = np.argsort(starts)
    return np.append(-1, piece[edges[order]])[np.searchsorted(starts[order], cells, "right")]
