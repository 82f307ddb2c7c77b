"""Outputs appear whole or not at all: they are written nearby, and moved in at the end."""

from __future__ import annotations

import contextlib
import glob
import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from osgeo import gdal

from ...core.errors import InputError
from ...core.text import tr

# What an earlier file of the same name may have left: added to its name, or to its stem.
_STALE = (".aux.xml", ".ovr", ".msk", ".vat.dbf", "-wal", "-shm")
_STALE_BY_FORMAT = {
    ".shp": (".prj", ".qix", ".qpj"),
    ".asc": (".prj",),
    ".sdat": (".prj",),
    ".bil": (".prj",),
    ".tif": (".tfw", ".wld"),
    ".tiff": (".tfw", ".wld"),
}


class Staging:
    def __init__(self, inputs: Iterable[str]) -> None:
        self._inputs = [path for path in inputs if os.path.isfile(path)]
        self._folders: dict[str, str] = {}

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, *_: object) -> None:
        for folder in self._folders.values():
            shutil.rmtree(folder, ignore_errors=True)

    def reserve(self, path: str) -> str:
        """Check that `path` may be written, and return where to write it for now."""
        path = os.path.realpath(path)
        self._refuse_input(path)
        if path.casefold() in map(str.casefold, self._folders):
            raise InputError(
                tr("Two outputs are both named {}. Give each its own name.").format(path)
            )
        if os.path.isdir(path):
            raise InputError(tr("The output {} is a folder. Give a file name.").format(path))
        parent, name = os.path.split(path)
        folder = os.path.join(parent, f".flatdrain-{secrets.token_hex(6)}")
        try:
            # On Windows, mkdtemp would make the files private, and retry a refusal without end.
            os.mkdir(folder)
        except OSError as error:
            text = tr(
                "Cannot write in the folder {} ({}). Choose a folder that exists and that you may "
                "write to."
            )
            raise InputError(text.format(parent, error.strerror)) from None
        self._folders[path] = folder
        return os.path.join(folder, name)

    def commit(self) -> None:
        moves = {path: self._moves(path, folder) for path, folder in self._folders.items()}
        shared = {path for path, files in moves.items() if self._shares_stem(path, files)}
        for path, files in moves.items():
            stem, extension = os.path.splitext(path)
            stale = [path + end for end in _STALE]
            if path not in shared:
                stale += [stem + end for end in _STALE_BY_FORMAT.get(extension.lower(), ())]
            elif not _has_own_style(path):
                files.pop(stem + ".qml", None)
            try:
                for target, staged in files.items():
                    os.replace(staged, target)
            except OSError as error:
                text = tr(
                    "Cannot replace {} ({}). Remove it from the project and close other programs "
                    "that use it, or choose another name."
                )
                raise InputError(text.format(path, error.strerror)) from None
            for sidecar in stale:
                if sidecar not in files and not self._is_input(sidecar):
                    with contextlib.suppress(OSError):
                        os.remove(sidecar)

    def _shares_stem(self, path: str, own: Iterable[str]) -> bool:
        """With another dataset, whose sidecars of that stem, such as a style, are not ours."""
        stem = os.path.splitext(path)[0]
        datasets = [one for one in glob.glob(glob.escape(stem) + ".*") if _is_dataset(one)]
        others = {*datasets, *self._folders} - set(own)
        return any(os.path.splitext(other)[0] == stem for other in others)

    def _moves(self, path: str, folder: str) -> dict[str, str]:
        """The main file comes first: if that one is locked, nothing has changed yet."""
        moves = {}
        for name in sorted(os.listdir(folder), key=lambda name: name != os.path.basename(path)):
            staged, target = os.path.join(folder, name), os.path.join(os.path.dirname(path), name)
            self._refuse_input(target)
            if os.path.isfile(staged):
                with open(staged, "r+b") as file:
                    os.fsync(file.fileno())
            moves[target] = staged
        return moves

    def _is_input(self, path: str) -> bool:
        return os.path.exists(path) and any(os.path.samefile(path, other) for other in self._inputs)

    def _refuse_input(self, path: str) -> None:
        if self._is_input(path):
            raise overwrites_input(path)


def write_style(path: str, style: str) -> None:
    """A sidecar, which styles a result that is opened later or made by qgis_process."""
    Path(os.path.splitext(path)[0] + ".qml").write_bytes(style.encode() + _signature(path))


def _signature(path: str) -> bytes:
    """Which of the datasets of one stem a style was written for."""
    extension = "".join(filter(str.isalnum, os.path.splitext(path)[1]))
    return f"<!-- FlatDrain, for {extension} -->\n".encode()


def _has_own_style(path: str) -> bool:
    style = Path(os.path.splitext(path)[0] + ".qml")
    return style.is_file() and style.read_bytes().endswith(_signature(path))


def overwrites_input(name: str) -> InputError:
    text = tr("The output would overwrite {}, which is also an input. Choose another name.")
    return InputError(text.format(name))


def _is_dataset(path: str) -> bool:
    with contextlib.suppress(RuntimeError):
        return gdal.IdentifyDriverEx(path) is not None
    return False
