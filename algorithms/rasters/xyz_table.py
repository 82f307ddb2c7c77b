"""The points of an XYZ file, as programs, people and spreadsheets save it."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.text import tr
from ...core.work import Work
from .paths import short_name
from .text_numbers import NO_VALUE, NumberReader, bad_line, batches_of_lines

_NUMBER = re.compile(r"\s*[-+\N{MINUS SIGN}]?[\d.,'\s]*\d\.?([eE][-+]?\d+)?\s*")
_COMMENTS = ("#", "/", "```")
_AXIS_NAMES = [
    re.compile(rf"\W*({names})", re.IGNORECASE)
    for names in (r"x(\b|_)|lon|east", r"y(\b|_)|lat|north", r"[zh](\b|_)|alt|height|elev")
]


class _Form(NamedTuple):
    """`separator` is None for blanks. `columns` are those of x, y and z; `width` counts all."""

    separator: str | None
    first_line: int
    columns: list[int]
    width: int
    has_header: bool


class XyzTable:
    def __init__(self, path: str, no_value: frozenset[str] = NO_VALUE) -> None:
        self._path, self._no_value = path, no_value

    def points(self, work: Work) -> Iterator[np.ndarray]:
        """Batches of n by 4: x, y, z and the number of the line."""
        form = None
        for first, lines in batches_of_lines(self._path, work):
            if form is None:
                if (form := self._form_of(lines)) is None:
                    break
                numbers = NumberReader(self._path, self._no_value, form.separator != ",")
                first, lines = form.first_line, lines[form.first_line - 1 :]
            yield self._read(form, numbers, first, lines)
        if form is None:
            text = tr("{} holds no points. Each line needs the numbers x, y and z.")
            raise InputError(text.format(short_name(self._path)))

    def _form_of(self, lines: list[str]) -> _Form | None:
        for index, line in enumerate(lines):
            separator = _separator_of(line)
            fields = _fields(line, separator)
            count = sum(bool(_NUMBER.fullmatch(field)) for field in fields)
            if count >= 2 and not line.lstrip().startswith(_COMMENTS):
                for above in reversed(lines[:index]):
                    names = _fields(above.lstrip("#/ "), _separator_of(above))
                    if columns := _named_columns(names):
                        return _Form(separator, index + 1, columns, len(names), True)
                return _Form(separator, index + 1, [0, 1, 2], len(fields), False)
        return None

    def _read(self, form: _Form, numbers: NumberReader, first: int, lines: list[str]) -> np.ndarray:
        words, kept = list[str](), list[int]()
        (x, y, z), least = form.columns, max(form.columns) + 1
        for number, line in enumerate(lines, first):
            fields = _fields(line, form.separator)
            if len(fields) != form.width or len(fields) < least or not fields[0][:1].isdigit():
                if not "".join(fields).strip() or line.lstrip().startswith(_COMMENTS):
                    continue
                self._require_fields(form, fields, number)
            words += fields[x], fields[y], fields[z]
            kept.append(number)
        points = numbers.read(words, lambda index: kept[index // 3]).reshape(-1, 3)
        if (lost := ~np.isfinite(points[:, :2]).all(axis=1)).any():
            text = tr("x or y has no value. Correct the line, or remove it.")
            raise bad_line(self._path, kept[lost.argmax()], text)
        return np.column_stack([points, kept])

    def _require_fields(self, form: _Form, fields: list[str], number: int) -> None:
        if len(fields) <= max(form.columns):
            text = tr("x, y or z is missing. If the file is truncated or damaged, export it again.")
            raise bad_line(self._path, number, text)
        has_more = any(map(_NUMBER.fullmatch, fields[form.width :]))
        if has_more or (len(fields) < form.width and not form.has_header):
            text = tr(
                "it has {} values, where {} are expected. Use a point for decimals, and no "
                "thousands separators."
            )
            raise bad_line(self._path, number, text.format(len(fields), form.width))


def _separator_of(line: str) -> str | None:
    if marks := [mark for mark in ";|" if mark in line]:
        return marks[0]
    words = line.split()
    # In "1,5 2,5 3,5" the commas are decimal marks, and in "1, 2, 3" they are not.
    has_blanks = len(words) >= 3 and all(word == word.strip(",") for word in words)
    if "," in line and not (has_blanks and all(word.count(",") < 2 for word in words)):
        return "\t" if "\t" in line and ",\t" not in line else ","
    return (
        "\t" if "\t" in line and len(line.split("\t")) >= max(len(words), 3) > len(words) else None
    )


def _fields(line: str, separator: str | None) -> list[str]:
    if '"' not in line:
        return line.rstrip("\n").split(separator)
    if separator is None:
        return line.replace('"', " ").split()
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _named_columns(names: list[str]) -> list[int] | None:
    """Those of x, y and z, if this line is a header."""
    x, y, z = (
        next((index for index, name in enumerate(names) if pattern.match(name)), None)
        for pattern in _AXIS_NAMES
    )
    if x is None or y is None:
        return None
    return [x, y, max(x, y) + 1 if z is None else z]
