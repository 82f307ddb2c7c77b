"""Working folders that a later run can remove, if the process that made them was killed.

The owner holds a lock on a file in the folder, and the system frees that lock however the
process ends. Locks may not reach across a network, so the file also names the machine.
"""

from __future__ import annotations

import glob
import os
import platform
import secrets
import shutil
import sys
from contextlib import suppress

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

SCRATCH_PREFIX = "flatdrain-tiles-"
OWNER_FILE = ".owner"
_PRIVATE, _ONLY_BY_NAME, _OPEN = 0o700, 0o711, 0o777


class WorkingFolder:
    """A new folder in `parent`. Files go in `path`.

    It is private unless `shared`. Then any user who is told its `path` may work in it, and the
    others cannot find it.
    """

    def __init__(self, parent: str, prefix: str, shared: bool = False) -> None:
        self._root = os.path.join(os.path.abspath(parent), prefix + secrets.token_hex(6))
        # On Windows, a private folder would leave its files private when they move out.
        os.mkdir(self._root, _OPEN if sys.platform == "win32" else _PRIVATE)
        self.path = self._root
        self._owner: int | None = None
        try:
            self._owner = os.open(
                os.path.join(self._root, OWNER_FILE), os.O_RDWR | os.O_CREAT, 0o600
            )
            if _lock(self._owner):
                os.write(self._owner, _machine())
            if shared:
                self.path = os.path.join(self._root, secrets.token_hex(16))
                os.mkdir(self.path)
                # Some network drives have no modes.
                with suppress(OSError):
                    os.chmod(self.path, _OPEN)
                    os.chmod(self._root, _ONLY_BY_NAME)
        except OSError:
            self.remove()
            raise

    def remove(self) -> None:
        self.abandon()
        _remove(self._root)

    def spare(self) -> None:
        """From now on, no other run removes the folder."""
        if self._owner is not None:
            os.ftruncate(self._owner, 0)

    def abandon(self) -> None:
        """Leave it on the disk."""
        if self._owner is not None:
            os.close(self._owner)
            self._owner = None


def remove_dead_folders(pattern: str) -> None:
    """Of the working folders that match a glob pattern, those whose owner is surely gone."""
    for folder in glob.glob(pattern):
        with suppress(OSError):
            with open(os.path.join(folder, OWNER_FILE), "r+b", buffering=0) as owner:
                is_dead = _lock(owner.fileno()) and owner.read() == _machine()
            if is_dead and not os.path.islink(folder):
                _remove(folder)


def open_to_all(path: str) -> None:
    """For a new scratch file, which its folder alone guards: another user's worker may read it."""
    with suppress(OSError):
        os.chmod(path, 0o644)


def make_own(path: str) -> None:
    """Swap a scratch file of another user's worker for a copy that this one may write."""
    if os.path.exists(path) and not os.access(path, os.W_OK):
        shutil.copyfile(path, f"{path}.own")
        open_to_all(f"{path}.own")
        os.replace(f"{path}.own", path)


def _remove(folder: str) -> None:
    """The owner's file goes last, so that a later run can finish what fails or is cut short."""
    with suppress(OSError):
        for entry in list(os.scandir(folder)):
            if entry.is_dir(follow_symlinks=False):
                shutil.rmtree(entry.path, ignore_errors=True)
            elif entry.name != OWNER_FILE:
                with suppress(OSError):
                    os.remove(entry.path)
        if not [name for name in os.listdir(folder) if not name.endswith(OWNER_FILE)]:
            shutil.rmtree(folder, ignore_errors=True)


def _machine() -> bytes:
    return f"+{platform.node()}".encode()


def _lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
