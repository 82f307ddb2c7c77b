"""A valid multipolygon for each label of a grid of any size, kept in a temporary file."""

from __future__ import annotations

import tempfile
from array import array
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np
from osgeo import ogr
from qgis.core import QgsGeometry, QgsProcessingUtils
from qgis.PyQt.QtGui import QTransform

from ...core.errors import InputError
from ...core.graph.components import connect
from ...core.grid.blocks import spans
from ...core.grid.windows import Grid
from ...core.text import tr
from ...core.tiles.workspace import Workspace
from ...core.work import Work
from ..rasters.frame import Frame
from .features import from_wkb
from .outline_pieces import COUNT, HEADER, blocks_of, pieces_of, ring_wkb, rings_of
from .outline_seams import Seams, joined_rings

# Memory per byte of WKB: to join shells, for QGIS and OGR to write a feature, and for GEOS.
_TO_STITCH, _TO_WRITE, _TO_MERGE = 12, 14, 40
# Memory per entry of an index, while it is sorted.
_PER_ENTRY = 100
# Needs below this are within a run's allowance for buffers.
_SMALL = 16_000_000
_MERGED_AT_ONCE = 8


@contextmanager
def trace_outlines(labels: Grid, frame: Frame, space: Workspace, work: Work) -> Iterator[Outlines]:
    """Labels of 0 and below get no outline."""
    with tempfile.TemporaryFile(dir=QgsProcessingUtils.tempFolder()) as file:
        outlines = Outlines(file, frame, space)
        outlines.trace(labels, work)
        yield outlines


class Outlines:
    """`outlines[label]` reads a label's multipolygon, in map coordinates."""

    def __init__(self, file: IO[bytes], frame: Frame, space: Workspace) -> None:
        self._file, self._space, self._size = file, space, 0
        self._to_map = QTransform(frame.width, 0, 0, -frame.height, frame.west, frame.north)
        # Runs of the file, four numbers each: label, start, size and polygons begun. A label's
        # runs, in order, are the body of its WKB.
        self._runs = array("q")
        self._index = np.empty((4, 0), np.int64)
        self._merged: dict[int, tuple[int, int]] = {}
        self._checked = _SMALL

    def __getitem__(self, label: int) -> QgsGeometry:
        geometry = from_wkb(self._wkb(label))
        geometry.transform(self._to_map)
        return geometry

    def merge(self, labels: Iterable[int], into: int, work: Work) -> None:
        """Make the union of some outlines that of `into`, which may be one of them or new."""
        merged = self._union([self._wkb(label) for label in labels], work)
        merged.convertToMultiType()
        wkb = bytes(merged.asWkb())
        self._merged[into] = self._write(wkb), len(wkb)

    def trace(self, labels: Grid, work: Work) -> None:
        stage = work.stages(tracing=3, stitching=1)
        seams, loose = Seams(*labels.shape), array("q")
        for block in blocks_of(labels, stage["tracing"]):
            shells = []
            for label, wkb, on_seam in pieces_of(block):
                start = self._write(wkb)
                if on_seam:
                    shells.append(next(rings_of(wkb)))
                    holes = HEADER.unpack_from(wkb)[2] - 1
                    end_of_shell = HEADER.size + COUNT.size + shells[-1].nbytes
                    loose.extend((label, start, len(wkb), holes, end_of_shell))
                else:
                    self._note(label, start, len(wkb), 1)
            seams.add(block, shells)
            self._require((len(self._runs) // 4 + 2 * seams.pieces) * _PER_ENTRY)
        one, other = np.concatenate(seams.pairs, axis=1)
        polygon, count = connect(seams.pieces, one, other, work.aside)
        order = np.argsort(polygon, kind="stable")
        pieces = np.array(loose).reshape(-1, 5)[order]
        bounds = np.searchsorted(polygon[order], np.arange(count + 1))
        for index in range(count):
            self._stitch(pieces[bounds[index] : bounds[index + 1]].tolist(), work.aside)
            stage["stitching"].report(bounds[index + 1] / seams.pieces)
        runs, self._runs = np.array(self._runs).reshape(-1, 4), array("q")
        self._index = np.ascontiguousarray(runs[np.argsort(runs[:, 0], kind="stable")].T)

    def _stitch(self, pieces: list[list[int]], work: Work) -> None:
        """Join the pieces of one polygon. No hole touches a seam, so only shells are merged."""
        label, start, size, _, _ = pieces[0]
        if len(pieces) == 1:
            self._note(label, start, size, 1)
            return
        self._require(sum(end for *_, end in pieces) * _TO_STITCH)
        shells = [next(rings_of(self._read(start, end))) for _, start, _, _, end in pieces]
        rings = [ring_wkb(ring) for ring in joined_rings(shells, work)]
        count = len(rings) + sum(holes for _, _, _, holes, _ in pieces)
        wkb = HEADER.pack(1, ogr.wkbPolygon, count) + b"".join(rings)
        self._note(label, self._write(wkb), len(wkb), 1)
        for _, start, size, holes, end in pieces:
            if holes:
                self._note(label, start + end, size - end, 0)

    def _union(self, polygons: list[bytes], work: Work) -> QgsGeometry:
        """A few at a time, since GEOS cannot be cancelled."""
        self._require(sum(map(len, polygons)) * _TO_MERGE)
        parts = [from_wkb(wkb) for wkb in polygons]
        while len(parts) > 1:
            groups, parts = [parts[span] for span in spans(0, len(parts), _MERGED_AT_ONCE)], []
            for group in groups:
                work.check()
                parts.append(QgsGeometry.unaryUnion(group))
                if parts[-1].isNull():
                    text = tr("The polygons could not be made. Leave that output out. (GEOS: {})")
                    raise InputError(text.format(parts[-1].lastError()))
        return parts[0]

    def _note(self, label: int, start: int, size: int, polygons: int) -> None:
        runs = self._runs
        if runs and runs[-4] == label and runs[-3] + runs[-2] == start:
            runs[-2] += size
            runs[-1] += polygons
        else:
            runs.extend((label, start, size, polygons))

    def _wkb(self, label: int) -> bytes:
        if label in self._merged:
            self._require(self._merged[label][1] * _TO_WRITE)
            return self._read(*self._merged[label])
        first, last = self._index[0].searchsorted((label, label + 1))
        starts, sizes, polygons = self._index[1:, first:last].tolist()
        self._require(sum(sizes) * _TO_WRITE)
        header = HEADER.pack(1, ogr.wkbMultiPolygon, sum(polygons))
        return b"".join([header, *map(self._read, starts, sizes)])

    def _require(self, memory: int) -> None:
        if memory > _SMALL:
            cure = tr("The polygons are too intricate: leave that output out, or clip the raster.")
            self._space.require_memory(memory, cure)

    def _write(self, data: bytes) -> int:
        start = self._size
        # Seeking empties the file's buffer.
        if self._file.tell() != start:
            self._file.seek(start)
        self._size += self._file.write(data)
        return start

    def _read(self, start: int, size: int) -> bytes:
        self._file.seek(start)
        return self._file.read(size)
