"""The three ways to install, each tried outside the checkout."""

import configparser
import os
import re
import shutil
import subprocess
import sys
import zipfile

import checkout
import pytest
from numpy.testing import assert_array_equal
from qgis.core import QgsApplication
from rasters import read, save
from samples import V

from flatdrain.core import alter_dem, resolve_flats


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    return call(
        sys.executable, checkout.ROOT / "scripts" / "package", tmp_path_factory.mktemp("dist")
    )


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a commit, so that what is tested is what would be committed."""
    folder = tmp_path_factory.mktemp("repository")
    shutil.copytree(
        checkout.ROOT, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".git", "results")
    )
    call("git", "init", cwd=folder)
    call("git", "add", ".", cwd=folder)
    call("git", "-c", "user.name=test", "-c", "user.email=", "commit", "-m", "Test", cwd=folder)
    return folder


def assert_resolves(qgis_process, folder):
    done = qgis_process.run(
        "flatdrain:resolveflats", INPUT=save(folder / "dem.tif", V), OUTPUT=folder / "out.tif"
    )
    assert done.returncode == 0, done.stderr
    assert_array_equal(read(folder / "out.tif"), resolve_flats(V).directions)
    outputs = {"OUTPUT": folder / "streams.gpkg", "OUTPUT_REPORT": folder / "report.html"}
    done = qgis_process.run(
        "flatdrain:demtostreams", INPUT=folder / "dem.tif", CONDITIONING=1, **outputs
    )
    assert done.returncode == 0, done.stderr
    assert "<td>0.0035</td>" in (folder / "report.html").read_text("utf-8")


def test_the_zip_works(package, qgis_process_with, tmp_path):
    shutil.unpack_archive(package, tmp_path / "plugins")
    assert_resolves(qgis_process_with(tmp_path / "plugins"), tmp_path)
    call(sys.executable, "-m", "bandit", "-q", "-r", tmp_path / "plugins")


def test_the_zip_keeps_the_repositorys_rules(package):
    with zipfile.ZipFile(package) as archive:
        names, text = archive.namelist(), archive.read("flatdrain/metadata.txt").decode()
    assert all(
        re.fullmatch(r"flatdrain/(LICENSE|[\w/-]+\.(py|txt|md|svg|png|jpg|html|model3))", name)
        for name in names
    )
    assert not [name for name in names if "/tests/" in name or "/scripts/" in name]
    metadata = configparser.ConfigParser()
    metadata.read_string(text)
    general = dict(metadata["general"])
    assert {"flatdrain/LICENSE", f"flatdrain/{general['icon']}"} <= set(names)
    manual = [path for path in (checkout.ROOT / "docs").rglob("*") if path.is_file()]
    assert {f"flatdrain/{path.relative_to(checkout.ROOT)}" for path in manual} <= set(names)
    assert (general["qgisminimumversion"], general["qgismaximumversion"]) == ("3.22", "4.99")
    assert general["supportsqt6"] == "True"
    assert package.endswith(f"flatdrain-{general['version']}.zip")
    assert f'version = "{general["version"]}"' in (checkout.ROOT / "pyproject.toml").read_text()


def test_a_clone_in_the_plugins_folder_works(repository, qgis_process_with, tmp_path):
    call("git", "clone", repository, tmp_path / "plugins" / "flatdrain")
    assert_resolves(qgis_process_with(tmp_path / "plugins"), tmp_path)


def test_pip_gives_the_core_with_numpy_alone(repository, tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    python = tmp_path / "venv" / "bin" / "python"
    call(sys.executable, "-m", "venv", tmp_path / "venv", env=environment)
    call(python, "-m", "pip", "install", f"git+file://{repository}", env=environment)
    installed = call(python, "-m", "pip", "freeze", env=environment).splitlines()
    assert [re.match(r"\w+", line)[0] for line in installed] == ["flatdrain", "numpy"]
    script = f"from flatdrain.core import *; print(resolve_flats({V.tolist()}).directions.tolist())"
    assert call(python, "-c", script, cwd=tmp_path, env=environment) == str(
        resolve_flats(V).directions.tolist()
    )


def test_unloading_and_reloading(plugin, run):
    registry = QgsApplication.processingRegistry()
    plugin.unload()
    assert registry.algorithmById("flatdrain:resolveflats") is None
    plugin.initProcessing()
    plugin.initGui()
    assert run("resolveflats", INPUT=V)["RESOLVED_CELLS"] == 12


def test_the_example_model(qgis_process, tmp_path):
    dem = V.copy()
    dem[2, 2] = 1
    outputs = {
        name: tmp_path / f"{name.split(':')[1]}.tif"
        for name in ("resolve:directions", "accumulate:accumulation", "alter:altered")
    }
    done = qgis_process.run(
        checkout.ROOT / "models" / "condition_dem.model3",
        dem=save(tmp_path / "dem.tif", dem),
        **outputs,
    )
    assert done.returncode == 0, done.stderr
    assert_array_equal(read(tmp_path / "directions.tif"), resolve_flats(V).directions)
    assert read(tmp_path / "accumulation.tif")[2, 6] == 35
    assert_array_equal(read(tmp_path / "altered.tif"), alter_dem(V).dem)


def test_the_run_script(tmp_path):
    assert str(tmp_path) in call(checkout.ROOT / "scripts" / "run", "", tmp_path)
    assert read(tmp_path / "accumulation.tif").max() > 100_000
