"""A raster cut into tiles, and grids kept on disk with one file per tile."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..grid.neighbours import Shape
from ..grid.windows import Window, as_array, bounded, relative_to, with_halo
from ..text import tr
from .leftovers import make_own, open_to_all

Place = tuple[int, int]

# Fewer bytes than this are read sooner than a file is mapped.
_LEAST_TO_MAP = 1 << 19


class Tile(NamedTuple):
    """`body` is the tile's own cells, `window` adds a halo, and `inner` is the body in that."""

    place: Place
    body: Window
    window: Window
    inner: Window

    @property
    def origin(self) -> tuple[int, int]:
        return self.window[0].start, self.window[1].start


@dataclass(frozen=True)
class Tiling:
    shape: Shape
    side: int

    def tile(self, place: Place, halo: int = 1) -> Tile:
        rows, columns = (slice(index * self.side, (index + 1) * self.side) for index in place)
        body = bounded((rows, columns), self.shape)
        return Tile(place, body, *with_halo(body, self.shape, halo))

    def places(self, window: Window = (slice(None), slice(None))) -> Iterator[Place]:
        """The tiles that a window overlaps, in reading order."""
        rows, columns = (
            range(part.start // self.side, -(-part.stop // self.side))
            for part in bounded(window, self.shape)
        )
        return ((row, column) for row in rows for column in columns)

    def __contains__(self, place: Place) -> bool:
        return all(0 <= index * self.side < size for index, size in zip(place, self.shape))


@dataclass(frozen=True)
class ScratchGrid:
    """Jobs write their own tile only, so that shared storage needs no locks."""

    prefix: str
    tiling: Tiling
    dtype: np.dtype
    __array__ = as_array

    @property
    def shape(self) -> Shape:
        return self.tiling.shape

    def __getitem__(self, window: Window) -> np.ndarray:
        window = bounded(window, self.shape)
        values = np.empty([part.stop - part.start for part in window], self.dtype)
        for path, body, overlap in self._parts(window):
            rows, columns = relative_to(overlap, body)
            stored = self._rows_of(path, rows, body[1].stop - body[1].start)
            values[relative_to(overlap, window)] = stored[:, columns]
        return values

    def __setitem__(self, window: Window, values: np.ndarray) -> None:
        """The window must span the whole width of the tiles that it touches."""
        for path, body, overlap in self._parts(window):
            part = np.ascontiguousarray(values[relative_to(overlap, window)], self.dtype)
            make_own(path)
            is_new = not os.path.exists(path)
            with open(path, "wb" if is_new else "r+b") as file:
                file.seek((overlap[0].start - body[0].start) * part[0].nbytes)
                file.write(part.data)
            if is_new:
                open_to_all(path)

    def remove(self) -> None:
        for path, _, _ in self._parts(bounded((slice(None), slice(None)), self.shape)):
            with suppress(FileNotFoundError):
                os.remove(path)

    def _rows_of(self, path: str, rows: slice, width: int) -> np.ndarray:
        shape, row_bytes = (rows.stop - rows.start, width), width * self.dtype.itemsize
        try:
            if shape[0] * row_bytes > _LEAST_TO_MAP:
                return np.memmap(path, self.dtype, "r", rows.start * row_bytes, shape)
            with open(path, "rb") as file:
                file.seek(rows.start * row_bytes)
                return np.frombuffer(file.read(shape[0] * row_bytes), self.dtype).reshape(shape)
        except FileNotFoundError:
            if os.path.isdir(os.path.dirname(path)):
                raise
            raise scratch_is_gone() from None

    def _parts(self, window: Window) -> Iterator[tuple[str, Window, Window]]:
        for place in self.tiling.places(window):
            body = self.tiling.tile(place).body
            rows, columns = (
                slice(max(one.start, other.start), min(one.stop, other.stop))
                for one, other in zip(body, window)
            )
            yield f"{self.prefix}-{place[0]}-{place[1]}", body, (rows, columns)


def scratch_is_gone() -> InputError:
    return InputError(
        tr(
            "This result lived in the scratch folder of a `with Tiles(...)` block that has ended. "
            "Read or save it inside the block."
        )
    )
