"""The cells of ESRI, GRASS and Surfer text grids: a header, and then all values in a row."""

from __future__ import annotations

import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from ...core.errors import InputError
from ...core.grid.neighbours import Shape
from ...core.text import tr
from ...core.work import Work
from .paths import short_name
from .text_numbers import NO_VALUE, NumberReader, bad_line, batches_of_lines, fit_int32, mapped

# We read these ourselves. Of Surfer's, we only check that GDAL can.
READ_HERE = ("AAIGrid", "GRASSASCIIGrid")
TEXT_GRIDS = (*READ_HERE, "GSAG")

_SURFER_HEADER_LINES = 5
_HEADER_LINE = re.compile(r"\s*(?:(?!nan\b|inf\b|na\b|null\s)([a-z_]{2,})[\s:]+(\S+))?\s*", re.I)


class TextGrid:
    """`values` are Float64, with NaN where the file has a word for no value."""

    def __init__(self, path: str, shape: Shape, work: Work) -> None:
        words = _Words(path, shape, NO_VALUE)
        fits_int32 = True
        with tempfile.TemporaryFile() as file:
            for values in words.read(work):
                file.write(values.data)
                fits_int32 = fits_int32 and fit_int32(values)
            self.values = mapped(file, np.float64, shape)
        self.is_whole_numbers = fits_int32 and not words.has_decimals
        # GDAL takes such a word for a NoData value of 0.
        self.nodata_is_a_word = words.nodata_is_a_word


def require_plain_numbers(path: str, shape: Shape, work: Work) -> None:
    """For a text grid that GDAL is to read, such as a tile of a mosaic."""
    for _ in _Words(path, shape, None).read(work):
        pass


class _Words:
    def __init__(self, path: str, shape: Shape, no_value: frozenset[str] | None) -> None:
        self._path, self._shape, self._no_value = path, shape, no_value
        self.nodata_is_a_word = self.has_decimals = False
        # How many lines have each count of values, and the first line that has.
        self._lines, self._first_line = Counter[int](), dict[int, int]()

    def read(self, work: Work) -> Iterator[np.ndarray]:
        numbers = None
        for first, lines in batches_of_lines(self._path, work):
            if numbers is None:
                header = _header(lines)
                numbers = NumberReader(self._path, self._words_for_no_value(header))
                first, lines = first + len(header), lines[len(header) :]
            yield self._read_lines(numbers, first, lines)
            self.has_decimals = numbers.met_decimals
        self._require_every_cell()

    def _words_for_no_value(self, header: list[str]) -> frozenset[str]:
        if self._no_value is None:
            return frozenset()
        for line in header:
            key, _, value = " ".join(line.lower().replace(":", " ").split()).partition(" ")
            if key in ("nodata_value", "null") and not re.fullmatch(
                r"[-+]?[.,]?\d[-+.,\de]*", value
            ):
                self.nodata_is_a_word = True
                return self._no_value | {value}
        return self._no_value

    def _read_lines(self, numbers: NumberReader, first: int, lines: list[str]) -> np.ndarray:
        words: list[str] = []
        ends = []
        for number, line in enumerate(lines, first):
            if row := line.split():
                words += row
                self._lines[len(row)] += 1
                self._first_line.setdefault(len(row), number)
            ends.append(len(words))
        return numbers.read(words, lambda index: first + int(np.searchsorted(ends, index, "right")))

    def _require_every_cell(self) -> None:
        rows, columns = self._shape
        found = sum(length * count for length, count in self._lines.items())
        odd = {line: length for length, line in self._first_line.items() if length != columns}
        # Some programs wrap a row over several lines, and then only the total can be checked.
        lines = sum(self._lines.values())
        if odd and (
            lines == rows or (found != rows * columns and self._lines[columns] > lines / 2)
        ):
            text = tr(
                "it has {:,} values, and a row needs {:,}. The file is truncated or damaged: "
                "correct the line, or export the file again."
            )
            raise bad_line(self._path, min(odd), text.format(odd[min(odd)], columns))
        if found != rows * columns:
            text = tr(
                "{} is truncated or damaged: it has {:,} values, and its header says {:,} rows "
                "of {:,}. Copy, download or export it again."
            )
            raise InputError(text.format(short_name(self._path), found, rows, columns))


def _header(lines: list[str]) -> list[str]:
    if lines[0].startswith("DSAA"):
        return lines[:_SURFER_HEADER_LINES]
    return list(takewhile(_HEADER_LINE.fullmatch, lines))
