"""Errors that a user can cure. Each message names the cause and the cure."""

from __future__ import annotations

from .text import tr


class InputError(ValueError):
    """The input or an option cannot be used."""


class CellError(InputError):
    """An `InputError` at one cell. `{place}` in the text stands for its position."""

    def __init__(self, text: str, row: int, column: int) -> None:
        super().__init__(text, row, column)
        self.text, self.row, self.column = text, int(row), int(column)

    def moved(self, rows: int, columns: int) -> CellError:
        return CellError(self.text, self.row + rows, self.column + columns)

    def at(self, place: str) -> str:
        return self.text.replace("{place}", place)

    def __str__(self) -> str:
        return self.at(f"row {self.row}, column {self.column}")


def one_of(option: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(
            tr("{} must be one of {}, not {!r}.").format(option, ", ".join(choices), value)
        )


def gigabytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.0f} MB"
