"""The first levels of a frontier search, for all cells at once, at one bit a cell.

A level then costs the same whatever the frontier's size, about as much as one cell in a
thousand would cost singly. Most of a flat lies near its edge, so most cells are reached here.

The raveled grid is cut into eight strips, and bit k of every byte belongs to strip k. A
neighbour is thus a whole number of bytes away, and growing the frontier needs no bit shifts.
"""

from __future__ import annotations

import numpy as np

from ..grid.neighbours import border_cells
from ..work import Work

# A level by bits takes as long as a frontier of one cell in this many does by indexes.
_CELLS_PER_FRONT_CELL = 1300
# NumPy's overhead for a level by indexes, as a number of frontier cells.
_OVERHEAD = 400
_LEAST_FRONT, _LEAST_ROWS = 8, 16
_LEVELS_BETWEEN_COUNTS = 8
_LAST_LEVEL = 30_000
_LOW_BITS = np.uint64(0x0101010101010101)


class WideFront:
    """Starts at level 1, on the open cells that are seeds. The grid's border is closed."""

    def __init__(self, is_open: np.ndarray, seeds: np.ndarray) -> None:
        self.size, self.columns = is_open.size, is_open.shape[1]
        self.reach = self.columns + 1
        # Whole words, and no shorter than a row, so that a neighbour is at most one strip away.
        self.strip = -(-max(self.size // 8 + 1, self.reach) // 8) * 8
        self.unreached = self._packed(is_open)
        self._close_border()
        self.padded = np.zeros(self.strip + 2 * self.reach, np.uint8)
        self.front = self.padded[self.reach : -self.reach]
        np.bitwise_and(self._packed(seeds), self.unreached, out=self.front)
        # Each cell's level plus one, in Gray code, lowest digit first. Closed cells stay at 0.
        self.digits: list[np.ndarray] = []
        self.ticks = 0
        self._tick()
        self._tick()
        self.unreached ^= self.front

    def spread(self, work: Work) -> None:
        """Go on for as long as that is quicker than going by indexes."""
        least = max(_LEAST_FRONT, self.size // _CELLS_PER_FRONT_CELL - _OVERHEAD)
        in_row = np.empty(self.padded.size - 2, np.uint8)
        while self.ticks < _LAST_LEVEL and np.count_nonzero(self.front) >= least:
            work.check()
            for _ in range(_LEVELS_BETWEEN_COUNTS):
                self._grow(in_row)
                self._tick()
                self.unreached ^= self.front

    def cells(self) -> np.ndarray:
        """The frontier."""
        places = (self.front != 0).nonzero()[0]
        strips = self.front.take(places)
        return np.concatenate(
            [places.compress(strips & (1 << k) != 0) + k * self.strip for k in range(8)]
        )

    def write(self, steps: np.ndarray, work: Work) -> None:
        """Fill a raveled grid with each cell's level: -1 if closed, the most if unreached."""
        # From Gray code to binary, in place: each digit is the parity of those from it up.
        reached, binary = ~self.unreached, np.zeros_like(self.unreached)
        for digit in reversed(self.digits):
            binary ^= digit
            np.bitwise_and(binary, reached, out=digit)
        lowest = steps.dtype.type(np.iinfo(steps.dtype).min)
        for strip, cells in enumerate(self._strips()):
            work.check()
            part = steps[cells]
            # Less one, the lowest value wraps round to the highest.
            np.multiply(
                _unpacked([self.unreached], strip)[: part.size], lowest, out=part, dtype=part.dtype
            )
            part += _unpacked(self.digits[:8], strip)[: part.size]
            if self.digits[8:]:
                part += np.multiply(
                    _unpacked(self.digits[8:], strip)[: part.size], 256, dtype=part.dtype
                )
            part -= 1

    def _grow(self, in_row: np.ndarray) -> None:
        padded, front, reach, columns = self.padded, self.front, self.reach, self.columns
        # Each strip continues in the next bit.
        np.left_shift(front[-reach:], 1, out=padded[:reach])
        np.right_shift(front[:reach], 1, out=padded[-reach:])
        np.bitwise_or(padded[:-2], padded[2:], out=in_row)
        in_row |= padded[1:-1]
        np.bitwise_or(in_row[: -2 * columns], in_row[2 * columns :], out=front)
        front |= in_row[columns:-columns]
        front &= self.unreached

    def _tick(self) -> None:
        """Count one more on every unreached cell. In Gray code, that changes a single digit."""
        self.ticks += 1
        digit = (self.ticks & -self.ticks).bit_length() - 1
        if digit < len(self.digits):
            self.digits[digit] ^= self.unreached
        else:
            self.digits.append(self.unreached.copy())

    def _strips(self) -> list[slice]:
        return [slice(first, first + self.strip) for first in range(0, self.size, self.strip)]

    def _packed(self, grid: np.ndarray) -> np.ndarray:
        packed = np.zeros(self.strip, np.uint8)
        for strip, cells in enumerate(self._strips()):
            bit = grid.reshape(-1)[cells].astype(bool, copy=False).view(np.uint8)
            packed[: bit.size] |= bit * np.uint8(1 << strip)
        return packed

    def _close_border(self) -> None:
        strips, places = np.divmod(
            border_cells((self.size // self.columns, self.columns)), self.strip
        )
        for strip in range(8):
            self.unreached[places[strips == strip]] &= 255 - (1 << strip)


def _unpacked(digits: list[np.ndarray], strip: int) -> np.ndarray:
    """One strip of up to eight binary digits, lowest first, as a byte per cell."""
    number = np.zeros(digits[0].size // 8, np.uint64)
    for digit in reversed(digits):
        number += number
        bit = digit.view(np.uint64) >> np.uint64(strip)
        bit &= _LOW_BITS
        number |= bit
    return number.view(np.uint8)
