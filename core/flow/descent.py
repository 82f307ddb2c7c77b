"""The way down from a cell, given its neighbours' values: heights or a flat's increments."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..grid.neighbours import NO_FLOW, NW, E, N, S, W, offsets
from ..terrain.spacing import Spacing

RULES = ("steepest", "lowest")

# Slopes closer than one part in this are compared again in double precision.
_CLOSE_CALL = np.float32(1 << 20)
_NEAR_OVERFLOW = np.float32(1e37)


@dataclass(frozen=True)
class Descent:
    """A rule for choosing a neighbour, on a grid with this spacing."""

    rule: str
    spacing: Spacing

    def __getitem__(self, rows: slice) -> Descent:
        return Descent(self.rule, self.spacing[rows])

    def choose_in_rows(self, values: np.ndarray, rows: slice) -> np.ndarray:
        """Directions for `rows`, given with one more row on each side, as one raveled run.

        The run lacks its first and last cell, and is meaningless in the border columns.
        """
        columns, flat = values.shape[1], values.reshape(-1)
        first, last = columns + 1, flat.size - columns - 1
        around = [flat[first + step : last + step] for step in offsets(columns).tolist()]
        return self._choose(
            flat[first:last], around, lambda per_row: np.repeat(per_row[rows], columns)[1:-1]
        )

    def choose_at(
        self, values: np.ndarray, cells: np.ndarray, around: list[np.ndarray]
    ) -> np.ndarray:
        """Directions for single cells."""
        centre = values.reshape(-1).take(cells)
        return self._choose(centre, around, lambda per_row: per_row.take(cells // values.shape[1]))

    def _choose(
        self,
        centre: np.ndarray,
        around: Sequence[np.ndarray],
        per_cell: Callable[[np.ndarray], np.ndarray],
    ) -> np.ndarray:
        """`per_cell` turns a value per row into one per cell."""
        (members, weight), *others = self._groups
        with np.errstate(all="ignore"):
            code, best = self._lowest(centre, around, members, weight, per_cell)
            doubtful = best > _NEAR_OVERFLOW
            for members, weight in others:
                rival, slope = self._lowest(centre, around, members, weight, per_cell)
                rival -= code
                rival *= (slope > best).view(np.uint8)
                code += rival
                gap = slope - best
                np.maximum(best, slope, out=best)
                np.abs(gap, out=gap)
                gap *= _CLOSE_CALL
                doubtful |= gap < best
            np.maximum(code, (best <= 0).view(np.uint8) * NO_FLOW, out=code)
        if doubtful.any():
            again = np.flatnonzero(doubtful)
            rows = per_cell(np.arange(self.spacing.width.size))[again]
            values = np.array([side[again] for side in around])
            code[again] = self.choose_exactly(centre[again], values, rows)
        return code

    def choose_exactly(
        self,
        centre: np.ndarray,
        around: np.ndarray,
        rows: np.ndarray,
        usable: np.ndarray | bool = True,
    ) -> np.ndarray:
        """The rule as written, for the few cells that single precision cannot settle."""
        with np.errstate(all="ignore"):
            lower = (around < centre) & usable
            around = np.where(lower, around, centre)
            if self.rule == "lowest":
                code = around.argmin(axis=0)
            else:
                slope = _drop(centre, around, np.float64) / self.spacing.distances[:, rows]
                code = np.where(lower, slope, -1).argmax(axis=0)
        return np.where(lower.any(axis=0), code, NO_FLOW).astype(np.uint8)

    @cached_property
    def _groups(self) -> list[tuple[range, np.ndarray | None]]:
        """Equally distant neighbours, and how much more than a diagonal one their drop counts."""
        if self.rule == "lowest":
            return [(range(8), None)]
        distances = self.spacing.distances
        sides = [range(4)] if self.spacing.is_square else [range(W, E + 1, 2), range(N, S + 1, 2)]
        weighted = [(side, (distances[NW] / distances[side[0]]).astype("f4")) for side in sides]
        return [*weighted, (range(NW, 8), None)]

    def _lowest(
        self,
        centre: np.ndarray,
        around: Sequence[np.ndarray],
        members: range,
        weight: np.ndarray | None,
        per_cell: Callable[[np.ndarray], np.ndarray],
    ) -> tuple[np.ndarray, np.ndarray]:
        """The first of a group's lowest neighbours, and the weighted drop to it."""
        lowest = np.minimum(around[members[0]], around[members[1]])
        for member in members[2:]:
            np.minimum(lowest, around[member], out=lowest)
        # Counts the members before the first lowest one, without a branch or a mask.
        code = (around[members[-2]] != lowest).view(np.uint8)
        for member in reversed(members[:-2]):
            code += 1
            code *= (around[member] != lowest).view(np.uint8)
        if members.step > 1:
            code *= members.step
        if members.start:
            code += members.start
        slope = _drop(centre, lowest, np.float64 if centre.dtype == np.float64 else np.float32)
        if weight is not None:
            slope *= weight[0] if self.spacing.is_uniform else per_cell(weight)
        return code, slope


def _drop(high: np.ndarray, low: np.ndarray, precision: type) -> np.ndarray:
    """`high - low` as floats; positive exactly where `low` is lower."""
    if high.dtype.kind == "f":
        return np.subtract(high, low, dtype=precision)
    # A signed difference may overflow, but its bits are right when read as unsigned.
    return (high - np.minimum(high, low)).view(f"u{high.itemsize}").astype(precision)
