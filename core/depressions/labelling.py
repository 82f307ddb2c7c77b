"""Numbering each cell by the pit that it descends to. Cells that end anywhere else get 0."""

from __future__ import annotations

from itertools import accumulate

import numpy as np

from ..graph.forests import follow_to_roots
from ..graph.paths import follow_by_bands
from ..grid.blocks import CHUNK, row_spans, spans
from ..grid.neighbours import NO_FLOW, NODATA, E, W, offsets
from ..work import Work


def label_by_cells(ways: np.ndarray, pits: np.ndarray, work: Work) -> np.ndarray:
    stage = work.stages(descending=4, numbering=1)
    codes, steps = ways.reshape(-1), _steps(ways)
    ends = follow_by_bands(ways.shape, lambda band: steps.take(codes[band]), stage["descending"])
    number = np.zeros(ends.size, ends.dtype)
    number[pits] = np.arange(1, pits.size + 1)
    return _renumbered(ends, number, stage["numbering"]).reshape(ways.shape)


def label_by_runs(ways: np.ndarray, work: Work) -> np.ndarray:
    """Three times as fast, where most ways lead along the rows.

    A run is the cells of a row that descend to the same low point of it. Only those low points
    have to be followed.
    """
    stage = work.stages(finding=1, counting=1, linking=1, descending=1, numbering=1)
    codes, steps, columns = ways.reshape(-1), _steps(ways), ways.shape[1]
    run: np.ndarray = np.empty(codes.size, np.int32 if codes.size < 2**31 else np.int64)
    bands = [slice(r.start * columns, r.stop * columns) for r in row_spans(0, *ways.shape)]

    def find_low_points(band: slice) -> np.ndarray:
        west, east, ocean = (codes[band] == code for code in (W, E, NODATA))
        west[1:] |= ocean[1:] & ocean[:-1]
        lows = np.flatnonzero(~(west | east)) + band.start
        west[1:] |= east[:-1]
        run[band] = ~west
        return lows

    lows = stage["finding"].each(find_low_points, bands)
    firsts = list(accumulate(map(len, lows), initial=0))
    parent, is_pit = np.empty(firsts[-1], np.intp), np.empty(firsts[-1], bool)

    def count(index: int) -> None:
        starts = run[bands[index]]
        starts[0] = firsts[index]
        np.cumsum(starts, dtype=run.dtype, out=starts)

    def link(index: int) -> None:
        own, way = slice(*firsts[index : index + 2]), codes.take(lows[index])
        parent[own], is_pit[own] = run.take(lows[index] + steps.take(way)), way == NO_FLOW

    stage["counting"].each(count, range(len(bands)))
    stage["linking"].each(link, range(len(bands)))
    lows.clear()
    number, pits = np.zeros(parent.size, run.dtype), np.flatnonzero(is_pit)
    number[pits] = np.arange(1, pits.size + 1)
    number = number.take(follow_to_roots(parent))
    return _renumbered(run, number, stage["numbering"]).reshape(ways.shape)


def _steps(ways: np.ndarray) -> np.ndarray:
    return np.append(offsets(ways.shape[1]), [0, 0])


def _renumbered(labels: np.ndarray, number: np.ndarray, work: Work) -> np.ndarray:
    def renumber(band: slice) -> None:
        for block in spans(band.start, band.stop, CHUNK.block):
            labels[block] = number.take(labels[block])

    work.each(renumber, spans(0, labels.size, CHUNK.band))
    return labels
