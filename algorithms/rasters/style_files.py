"""The .qml beside an output, which styles it when it is opened later.

QGIS finds that file by the stem alone. A raster and a vector layer read different parts of it,
so one of each can share it. Two of a kind cannot.
"""

from __future__ import annotations

import os
import re
import zlib
from pathlib import Path
from typing import NamedTuple

from .neighbours import RASTER, VECTOR, Neighbour, stem_of
from .replacing import is_read_only

_DOCUMENT = re.compile(r"(.*?<qgis\b[^>]*>)(.*)</qgis>\s*", re.DOTALL)
_PART = re.compile(r"<!-- for (\w*) -->(.*?)<!-- end -->", re.DOTALL)
# Release 1.0 signed with the extension alone.
_SIGNED = re.compile(r"(.*)<!-- FlatDrain, (?:for (\w*)|check (\d+)) -->\n", re.DOTALL)


class _Part(NamedTuple):
    opening: str
    body: str

    @property
    def kind(self) -> str:
        return RASTER if "<pipe" in self.body else VECTOR


class StyleFile:
    """That of one stem. It `is_users` if we did not write it, or if it has been changed since."""

    def __init__(self, dataset: str) -> None:
        self.path = stem_of(dataset) + ".qml"
        self._parts: dict[str, _Part] = {}
        self.is_users = os.path.lexists(self.path) and not self._read()
        self.has_changed = False

    def add(self, styles: dict[str, str], neighbours: list[Neighbour]) -> list[str]:
        """Take the styles of these outputs. Returns those that would restyle another dataset."""
        if self.is_users:
            return []
        parts = {path: _part(style) for path, style in styles.items()}
        kinds = {one.path: one.styled_as for one in neighbours}
        kinds.update((path, part.kind) for path, part in parts.items())
        in_use = {_key(path) for path, kind in kinds.items() if kind}
        self._parts = {key: part for key, part in self._parts.items() if key in in_use}
        left_out = []
        for path in sorted(parts, key=lambda path: parts[path].kind != RASTER):
            if self._has_room_for(path, kinds):
                self._parts[_key(path)], self.has_changed = parts[path], True
            else:
                left_out.append(path)
        return left_out

    def content(self) -> bytes:
        # The opening tag has settings for vector layers only.
        opening = min(self._parts.values(), key=lambda part: part.kind != VECTOR).opening
        bodies = (
            f"<!-- for {key} -->{part.body}<!-- end -->\n" for key, part in self._parts.items()
        )
        text = f"{opening}\n{''.join(bodies)}</qgis>\n"
        return f"{text}<!-- FlatDrain, check {zlib.crc32(text.encode())} -->\n".encode()

    def _has_room_for(self, path: str, kinds: dict[str, str | None]) -> bool:
        if _key(path) in self._parts:
            return True
        others = [kind for other, kind in kinds.items() if other != path]
        # A raster that finds a file with no part for it loses its default stretch.
        has_raster_part = any(part.kind == RASTER for part in self._parts.values())
        return kinds[path] not in others and (RASTER not in others or has_raster_part)

    def _read(self) -> bool:
        if not os.path.isfile(self.path) or is_read_only(self.path):
            return False
        signed = _SIGNED.fullmatch(Path(self.path).read_bytes().decode(errors="replace"))
        if signed is None or (document := _DOCUMENT.fullmatch(signed[1])) is None:
            return False
        if signed[3] is None:
            self._parts[signed[2]] = _Part(document[1], document[2])
            return True
        self._parts = {key: _Part(document[1], body) for key, body in _PART.findall(document[2])}
        return int(signed[3]) == zlib.crc32(signed[1].encode())


def _part(style: str) -> _Part:
    if (document := _DOCUMENT.fullmatch(style)) is None:
        raise ValueError("A style must be a QML document.")
    return _Part(document[1], document[2])


def _key(path: str) -> str:
    return "".join(filter(str.isalnum, os.path.splitext(path)[1]))
