"""An XYZ file as a raster. GDAL would round its heights to single precision."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError
from ...core.grid.blocks import CHUNK, spans
from ...core.text import tr
from ...core.work import Work
from .paths import short_name
from .text_numbers import bad_line, fit_int32, mapped
from .xyz_table import XyzTable

# How far a rounded coordinate may lie from its cell's centre, in cells.
_MOST_OFF_CENTRE = 0.1
# Scattered points fit a fine enough grid too, and leave it nearly empty.
_MOST_CELLS_PER_POINT = 200


@dataclass(frozen=True)
class _Axis:
    first: float
    step: float
    size: int

    def index(self, coordinates: np.ndarray) -> np.ndarray:
        return np.rint((coordinates - self.first) / self.step).astype(np.intp)


class XyzGrid:
    """`values` are Float64, with NaN where no point lies. The points may come in any order."""

    def __init__(self, path: str, y_comes_first: bool, work: Work) -> None:
        self._path = path
        self._x, self._y = (1, 0) if y_comes_first else (0, 1)
        points, xs, ys = self._read_points(work)
        across, down = self._axis(xs, ys), self._axis(ys, xs)
        if across.size * down.size > _MOST_CELLS_PER_POINT * len(points):
            raise self._not_a_grid()
        # Rows keep the file's order, as in GDAL, and so do those of the outputs.
        if points[0, self._y] >= points[-1, self._y]:
            down = _Axis(float(ys[-1]), -down.step, down.size)
        west, top = across.first - across.step / 2, down.first - down.step / 2
        self.transform = (west, across.step, 0.0, top, 0.0, down.step)
        self.values = self._place(points, down, across, work)
        self.is_whole_numbers = all(fit_int32(row) for row in self.values)

    def _read_points(self, work: Work) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The points, and their distinct x and y."""
        xs, ys, count, has_heights = np.empty(0), np.empty(0), 0, False
        with tempfile.TemporaryFile() as file:
            for batch in XyzTable(self._path).points(work):
                file.write(batch.tobytes())
                xs, ys = np.union1d(xs, batch[:, self._x]), np.union1d(ys, batch[:, self._y])
                count += len(batch)
                has_heights = has_heights or not np.isnan(batch[:, 2]).all()
                if min(xs.size, ys.size) ** 2 > _MOST_CELLS_PER_POINT * 1000 * count:
                    raise self._not_a_grid()
            if not has_heights:
                text = tr("{} has no value in its z column. Export it again, with the heights.")
                raise InputError(text.format(short_name(self._path)))
            return mapped(file, np.float64, (count, 4)), xs, ys

    def _axis(self, coordinates: np.ndarray, others: np.ndarray) -> _Axis:
        first, gaps = float(coordinates[0]), _gaps(coordinates)
        if not gaps.size:
            # A single row or column has square cells.
            return _Axis(first, float(min(_gaps(others), default=1.0)), 1)
        is_one_step = gaps < 1.5 * gaps.min()
        steps = int(np.rint(gaps / gaps[is_one_step].mean()).sum())
        axis = _Axis(first, float(coordinates[-1] - first) / steps, steps + 1)
        centres = first + axis.index(coordinates) * axis.step
        is_off_centre = np.abs(coordinates - centres).max() > _MOST_OFF_CENTRE * axis.step
        # One stray point would pass for a finer grid, most of whose lines are empty.
        if is_off_centre or is_one_step.mean() < 0.5:
            raise self._not_a_grid()
        return axis

    def _place(self, points: np.ndarray, down: _Axis, across: _Axis, work: Work) -> np.ndarray:
        with tempfile.TemporaryFile() as file:
            for part in spans(0, down.size * across.size, CHUNK.band):
                file.write(np.full(part.stop - part.start, np.nan).data)
            values = mapped(file, np.float64, (down.size, across.size))
        for part in spans(0, len(points), CHUNK.band):
            batch = points[part]
            cells = down.index(batch[:, self._y]), across.index(batch[:, self._x])
            heights, before = batch[:, 2], values[cells]
            values[cells] = heights
            differs = (values[cells] != heights) & ~np.isnan(heights)
            differs |= (before != heights) & ~np.isnan(before)
            if differs.any():
                text = tr("another line gives this point another height. Keep one of the two.")
                raise bad_line(self._path, int(batch[differs.argmax(), 3]), text)
            work.check()
        return values

    def _not_a_grid(self) -> InputError:
        text = tr(
            "The points of {} do not lie on a regular grid. Check that its columns are x, y and z, "
            "or load it as delimited text and interpolate a raster."
        )
        return InputError(text.format(short_name(self._path)))


def _gaps(coordinates: np.ndarray) -> np.ndarray:
    """Between sorted coordinates, except those that differ only in their last digits."""
    gaps = np.diff(coordinates)
    return gaps[gaps > 1e-12 * np.abs(coordinates).max()]
