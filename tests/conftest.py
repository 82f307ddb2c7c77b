import os
import shutil

import checkout
import pytest


def copy_of_shared(name, tmp_path_factory):
    """A copy, because QGIS writes statistics beside the rasters that it opens, and inside ZIPs."""
    folder = checkout.ROOT.parent / "shared" / name
    if not folder.is_dir():
        reason = f"the reference data in ../shared/{name} are absent"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    copy = tmp_path_factory.mktemp(f"shared_{name}")
    for path in folder.iterdir():
        shutil.copyfile(path, copy / path.name)
    return copy


@pytest.fixture(scope="session")
def shared_dems(tmp_path_factory):
    return copy_of_shared("dems", tmp_path_factory)


@pytest.fixture(scope="session")
def shared_rivers(tmp_path_factory):
    return copy_of_shared("rivers", tmp_path_factory)
