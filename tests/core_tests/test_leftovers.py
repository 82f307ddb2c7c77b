"""What a killed run leaves is removed by a later one, and nothing else is."""

import os
import platform
import stat
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from samples import V

from flatdrain.core import Tiles, alter_dem
from flatdrain.core.tiles.runner import runner_of
from flatdrain.core.tiles.workspace import Workspace

SCRIPT = """
import sys, checkout, numpy
from flatdrain.core import Tiles, resolve_flats
with Tiles(2, folder=sys.argv[1]) as tiles:
    resolve_flats(numpy.eye(3), tiles=tiles)
    print(flush=True)
    input()
"""


def test_scratch_is_removed_once_its_owner_is_surely_dead(tmp_path, monkeypatch):
    def after_a_run():
        with Tiles(folder=tmp_path):
            pass
        return set(tmp_path.iterdir())

    (unmarked := tmp_path / "flatdrain-tiles-notes").mkdir()
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-c", SCRIPT, tmp_path], env=environment, **pipes
    ) as owner:
        owner.stdout.readline()
        assert len(after_a_run()) == 2
        owner.kill()
    with monkeypatch.context() as patch:
        patch.setattr(platform, "node", lambda: "another machine")
        assert len(after_a_run()) == 2
    assert after_a_run() == {unmarked}


def test_a_run_of_this_process_is_alive_and_private(tmp_path):
    with Tiles(2, folder=tmp_path) as first:
        altered = alter_dem(V, tiles=first).dem
        [folder] = tmp_path.iterdir()
        assert sys.platform == "win32" or stat.S_IMODE(folder.stat().st_mode) == 0o700
        with Tiles(folder=tmp_path):
            assert_array_equal(np.asarray(altered), alter_dem(V).dem)
    assert not list(tmp_path.iterdir())


def become_nobody():
    os.setgid(65534)
    os.setuid(65534)
    os.umask(0o077)


@pytest.mark.skipif(sys.platform != "linux" or os.geteuid() != 0, reason="Needs a second user.")
def test_workers_of_another_user():
    expected = alter_dem(V).dem
    # Loads all that the workers need, since they may not read the checkout.
    with Tiles(3) as tiles:
        np.asarray(alter_dem(V, tiles=tiles).dem)
    workers = ProcessPoolExecutor(1, get_context("fork"), become_nobody)
    with tempfile.TemporaryDirectory() as parent, workers:
        os.chmod(parent, 0o755)
        with Tiles(3, folder=parent, executor=workers) as tiles:
            assert_array_equal(np.asarray(alter_dem(V, tiles=tiles).dem), expected)
            store = Workspace(V.shape, runner_of(tiles)).grid(V.dtype)
            store[0:5, 0:7] = V
            workers.submit(store.__setitem__, np.s_[0:1, 0:7], V[2:3]).result()
            assert_array_equal(store[:2, :], V[[2, 1]])
            [folder] = Path(parent).iterdir()
            # They cannot list it, so a user who was not told its path finds nothing.
            assert isinstance(workers.submit(os.listdir, folder).exception(), PermissionError)
        assert not os.listdir(parent)
