"""The manual's worked study, run as it is printed."""

import re
import shutil
import subprocess

import checkout
import numpy as np
from numpy.testing import assert_array_equal
from qgis.core import QgsVectorLayer
from rasters import heights


def rows(path):
    layer = QgsVectorLayer(str(path))
    return [dict(zip(layer.fields().names(), one.attributes())) for one in layer.getFeatures()]


def test_its_commands_and_its_model_give_what_it_says(qgis_process, shared_dems, tmp_path):
    page = (checkout.ROOT / "docs" / "study.md").read_text("utf-8")
    commands = "".join(re.findall(r"```sh\n(.*?)```", page, re.S))
    shutil.copy(shared_dems / "N52E008.hgt.zip", tmp_path)
    shutil.copytree(checkout.ROOT / "models", tmp_path / "models")
    done = subprocess.run(
        ["bash", "-e", "-c", commands.replace("qgis_process ", f'"{qgis_process.program}" ')],
        env=qgis_process.environment,
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    (watershed,) = rows(tmp_path / "watershed.gpkg")
    assert (
        f"is {watershed['area_m2'] / 1e6:,.0f} km², and its `at_edge` is {watershed['at_edge']}"
        in page
    )
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "There are none." in report
    for figure in (r"lowered, (\S+ of the land)", r"moved by up to (\d+ m)"):
        assert re.search(figure, report)[1] in page
    parts = rows(tmp_path / "subcatchments.gpkg")
    assert [one["area_m2"] for one in parts if one["name"] == "Hunte"] == [watershed["area_m2"]]
    assert np.nanmin(heights(tmp_path / "hand.tif")) == 0
    assert np.nanmedian(heights(tmp_path / "hand.tif")) > 0
    for name in ("streams", "watershed", "subcatchments"):
        assert rows(tmp_path / f"model-{name}.gpkg") == rows(tmp_path / f"{name}.gpkg")
    assert_array_equal(heights(tmp_path / "model-hand.tif"), heights(tmp_path / "hand.tif"))
