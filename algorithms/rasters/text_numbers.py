"""Numbers in a text file. GDAL would read any word that is not one as 0."""

from __future__ import annotations

import codecs
import io
import math
import re
from collections.abc import Callable, Iterator
from typing import IO

import numpy as np

from ...core.errors import InputError
from ...core.grid.neighbours import Shape
from ...core.text import tr
from ...core.work import Work
from .paths import open_bytes, short_name

# What programs and people write for "no value", besides what `float` reads as NaN.
NO_VALUE = frozenset(
    {"", "*", "n/a", "#n/a", "na", "null", "none", "nodata", "nan(ind)", "1.#qnan", "1.#ind"}
)
_CHARACTERS_PER_BATCH = 1 << 20
_GROUPED_DIGITS = re.compile(r"[-+]?\d{1,3}([.,'\s]\d{3})+([.,]\d*)?")


def batches_of_lines(path: str, work: Work) -> Iterator[tuple[int, list[str]]]:
    """Lists of lines, each with the number of its first line. Any kind of line end will do."""
    with open_bytes(path) as file:
        is_wide = file.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        text = io.TextIOWrapper(file, "utf-16" if is_wide else "utf-8-sig", errors="replace")
        number = 1
        while lines := text.readlines(_CHARACTERS_PER_BATCH):
            # DOS ends a file with Ctrl-Z.
            lines[-1] = lines[-1].rstrip("\x1a")
            yield number, lines
            number += len(lines)
            work.check()


def bad_line(path: str, number: int, fault: str) -> InputError:
    return InputError(tr("{}, line {}: {}").format(short_name(path), number, fault))


class NumberReader:
    """Reads the words of one file, whose decimal mark is a point or a comma throughout."""

    def __init__(self, path: str, no_value: frozenset[str], decimal_commas: bool = True) -> None:
        self._path, self._no_value, self._decimal_commas = path, no_value, decimal_commas
        self._marks: set[str] = set()

    @property
    def met_decimals(self) -> bool:
        return bool(self._marks)

    def read(self, words: list[str], line_of: Callable[[int], int]) -> np.ndarray:
        """Float64, with NaN for no value. `line_of` finds a word's line from its index."""
        joined = "\n".join(words)
        marks = self._marks | {mark for mark in ".," if mark in joined}
        if "," not in marks or (self._decimal_commas and "." not in marks):
            plain = joined.replace(",", ".").split("\n") if "," in joined else words
            try:
                values = np.fromiter(map(float, plain), np.float64, len(words))
            except ValueError:
                pass
            else:
                self._marks = marks
                return values
        values = np.empty(len(words))
        for index, word in enumerate(words):
            try:
                values[index] = self._read_word(word.strip())
            except InputError as fault:
                raise bad_line(self._path, line_of(index), str(fault)) from None
        return values

    def _read_word(self, word: str) -> float:
        if word.lower() in self._no_value or word.lower().lstrip("-") in self._no_value - {""}:
            return math.nan
        self._marks.update(mark for mark in ".," if mark in word)
        is_ambiguous = "," in word and not self._decimal_commas
        if len(self._marks) < 2 and not is_ambiguous:
            try:
                return float(word.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
            except ValueError:
                pass
        if is_ambiguous or _GROUPED_DIGITS.fullmatch(word):
            text = tr(
                '"{}" may have thousands separators. Save the numbers without them, and with a '
                "point for decimals."
            )
        elif len(self._marks) == 2:
            text = tr(
                '"{}" has another decimal mark than the numbers before it. Use points throughout.'
            )
        else:
            text = tr('"{}" is not a number. Correct it, or put the NoData value in its place.')
        raise InputError(text.format(word[:40]))


def fit_int32(values: np.ndarray) -> bool:
    return bool(((values == np.rint(values)) & (np.abs(values) < 2**31)).all())


def mapped(file: IO[bytes], dtype: type, shape: Shape) -> np.ndarray:
    """What was written to a temporary file. It outlives the file, and takes no memory."""
    file.flush()
    return np.memmap(file, dtype, "r+", shape=shape)
