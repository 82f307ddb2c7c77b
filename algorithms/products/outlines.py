"""A valid multipolygon for each label of a grid of any size, kept in a temporary file."""

from __future__ import annotations

import re
import tempfile
from array import array
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, NamedTuple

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
from ..rasters.gdal_calls import configured
from .features import from_wkb
from .outline_pieces import COUNT, HEADER, blocks_of, pieces_of, ring_wkb, rings_of
from .outline_seams import Seams, joined_rings

# Memory per byte of WKB, measured on a lake with an island in every fourth cell.
_TO_STITCH, _TO_MERGE, _TO_KEEP, _TO_WRITE, _TO_WRITE_AS_TEXT = 12, 48, 4, 14, 56
_TEXT_FORMATS = re.compile(r"\.(\w*json\w*|kml|kmz|gml|xml|dxf)$", re.IGNORECASE)
_IN_MEMORY = re.compile("TEMPORARY_OUTPUT|memory:")
_BYTES_PER_RUN, _BYTES_PER_FEATURE = 100, 1000
# Needs below this are within a run's allowance for buffers.
_SMALL = 16_000_000
_MERGED_AT_ONCE = 8


@contextmanager
def trace_outlines(
    labels: Grid, frame: Frame, space: Workspace, work: Work, destination: str = ""
) -> Iterator[Outlines]:
    """Labels of 0 and below get no outline. The memory to write one depends on `destination`."""
    with tempfile.TemporaryFile(dir=QgsProcessingUtils.tempFolder()) as file:
        outlines = Outlines(_Spool(file), frame, space, destination)
        outlines.trace(labels, work)
        # Our rings run as shapefiles want them. GDAL 3.6 would test each against every other.
        with configured("SHAPE_REWIND_ON_WRITE", "NO"):
            yield outlines


class _Cut(NamedTuple):
    """A piece of a polygon that a seam cuts, as it lies in the spool."""

    label: int
    start: int
    size: int
    size_to_holes: int
    holes: int


class Outlines:
    """`outlines[label]` reads a label's multipolygon, in map coordinates."""

    def __init__(self, spool: _Spool, frame: Frame, space: Workspace, destination: str) -> None:
        self._spool, self._space = spool, space
        self._to_map = QTransform(frame.width, 0, 0, -frame.height, frame.west, frame.north)
        self._to_write = _TO_WRITE_AS_TEXT if _TEXT_FORMATS.search(destination) else _TO_WRITE
        self._all_are_kept = bool(_IN_MEMORY.match(destination))
        self._merged: dict[int, list[list[int]]] = {}

    def __getitem__(self, label: int) -> QgsGeometry:
        if self._all_are_kept:
            self._all_are_kept = False
            memory = self._spool.size * _TO_KEEP + self._spool.runs * _BYTES_PER_FEATURE
            self._require(memory, tr("Save the polygons to a file instead of a temporary layer."))
        geometry = from_wkb(self._wkb(label, self._to_write))
        geometry.transform(self._to_map)
        return geometry.forceRHR()

    def merge(self, labels: Iterable[int], into: int, work: Work) -> None:
        """Make the union of some outlines that of `into`, which may be one of them or new."""
        polygons = [self._wkb(label, 1) for label in labels]
        self._require(sum(map(len, polygons)) * _TO_MERGE)
        merged = _union([from_wkb(wkb) for wkb in polygons], work)
        merged.convertToMultiType()
        body = bytes(merged.asWkb())[HEADER.size :]
        parts = merged.constGet().numGeometries()
        self._merged[into] = [[self._spool.write(body)], [len(body)], [parts]]

    def trace(self, labels: Grid, work: Work) -> None:
        stage, spool = work.stages(tracing=3, stitching=1), self._spool
        seams, cuts = Seams(*labels.shape), array("q")
        for block in blocks_of(labels, stage["tracing"]):
            shells = []
            for label, wkb, on_seam in pieces_of(block):
                start = spool.write(wkb)
                if on_seam:
                    shells.append(next(rings_of(wkb)))
                    to_holes = HEADER.size + COUNT.size + shells[-1].nbytes
                    cuts.extend(
                        _Cut(label, start, len(wkb), to_holes, HEADER.unpack_from(wkb)[2] - 1)
                    )
                else:
                    spool.note(label, start, len(wkb), 1)
            seams.add(block, shells)
            self._require((spool.runs + 2 * seams.pieces) * _BYTES_PER_RUN)
        one, other = np.concatenate(seams.pairs, axis=1)
        polygon, count = connect(seams.pieces, one, other, work.aside)
        order = np.argsort(polygon, kind="stable")
        pieces = np.asarray(cuts).reshape(-1, len(_Cut._fields))[order]
        bounds = np.searchsorted(polygon[order], np.arange(count + 1))
        for first, last in zip(bounds, bounds[1:]):
            self._stitch([_Cut(*row) for row in pieces[first:last].tolist()], work.aside)
            stage["stitching"].report(last / seams.pieces)
        spool.index()

    def _stitch(self, pieces: list[_Cut], work: Work) -> None:
        """Join the pieces of one polygon. No hole touches a seam, so only the shells change."""
        spool, first = self._spool, pieces[0]
        if len(pieces) == 1:
            spool.note(first.label, first.start, first.size, 1)
            return
        self._require(sum(piece.size_to_holes for piece in pieces) * _TO_STITCH)
        shells = [next(rings_of(spool.read(piece.start, piece.size_to_holes))) for piece in pieces]
        rings = [ring_wkb(ring) for ring in joined_rings(shells, work)]
        count = len(rings) + sum(piece.holes for piece in pieces)
        wkb = HEADER.pack(1, ogr.wkbPolygon, count) + b"".join(rings)
        spool.note(first.label, spool.write(wkb), len(wkb), 1)
        for label, start, size, to_holes, holes in pieces:
            if holes:
                spool.note(label, start + to_holes, size - to_holes, 0)

    def _wkb(self, label: int, memory_per_byte: int) -> bytes:
        starts, sizes, polygons = self._merged.get(label) or self._spool.runs_of(label)
        self._require(sum(sizes) * memory_per_byte)
        header = HEADER.pack(1, ogr.wkbMultiPolygon, sum(polygons))
        return b"".join([header, *map(self._spool.read, starts, sizes)])

    def _require(self, memory: int, cure: str = "") -> None:
        if memory > _SMALL:
            intricate = tr("The polygons are too intricate: leave them out, or clip the raster.")
            self._space.require_memory(memory, cure or intricate)


class _Spool:
    """A file of WKB. A label's runs of it, in the order noted, are the body of its multipolygon."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.size, self.runs = file, 0, 0
        # Four numbers for each run: its label, start and size, and the polygons that it begins.
        self._noted = array("q")
        self._by_label = np.empty((4, 0), np.int64)

    def write(self, data: bytes) -> int:
        start = self.size
        # Seeking empties the file's buffer.
        if self._file.tell() != start:
            self._file.seek(start)
        self.size += self._file.write(data)
        return start

    def read(self, start: int, size: int) -> bytes:
        self._file.seek(start)
        return self._file.read(size)

    def note(self, label: int, start: int, size: int, polygons: int) -> None:
        noted = self._noted
        if noted and noted[-4] == label and noted[-3] + noted[-2] == start:
            noted[-2] += size
            noted[-1] += polygons
        else:
            noted.extend((label, start, size, polygons))
            self.runs += 1

    def index(self) -> None:
        """Call it once, after the last `note`."""
        runs, self._noted = np.asarray(self._noted).reshape(-1, 4), array("q")
        self._by_label = runs.T.take(np.argsort(runs[:, 0], kind="stable"), axis=1)

    def runs_of(self, label: int) -> list[list[int]]:
        """Their starts, their sizes and their polygons."""
        first, last = self._by_label[0].searchsorted((label, label + 1))
        return self._by_label[1:, first:last].tolist()


def _union(parts: list[QgsGeometry], work: Work) -> QgsGeometry:
    """A few at a time, since GEOS cannot be cancelled."""
    while len(parts) > 1:
        groups, parts = [parts[span] for span in spans(0, len(parts), _MERGED_AT_ONCE)], []
        for group in groups:
            work.check()
            parts.append(QgsGeometry.unaryUnion(group))
            if parts[-1].isNull():
                text = tr("The polygons could not be made. Leave that output out. (GEOS: {})")
                raise InputError(text.format(parts[-1].lastError()))
    return parts[0]
