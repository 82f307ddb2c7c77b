"""How `saved/` and `recorded/` were made, from a checkout of release 1.0, in QGIS 3.22:

PYTHONPATH=scripts:tests python3 -m pytest tests/release_1_0/record.py
"""

import json
import re
import shutil

import checkout
import numpy as np
import terrains
from rasters import centre, heights, read, save

from release_1_0 import RECORDED, SAVED, algorithms, python_api


def save_inputs(folder):
    """No NoData is enclosed by land, since later releases treat such voids better."""
    raw = np.round((terrains.farmland(96, 120, seed=3)[::4, ::4] - 300) * 16).astype(np.float32)
    raw -= raw.min()
    raw += 4 - 2 * (np.random.default_rng(1).random(raw.shape) < 0.06)
    raw[10:15, 11:18] = raw[9:16, 10:19].min() - 2
    coast = (raw - np.percentile(raw, 20)).astype(np.int16)
    raw[:3, :4], coast[-2:, -5:] = -9999, -32768
    save(folder / "raw.tif", raw, nodata=-9999)
    save(
        folder / "coast.tif",
        coast,
        nodata=-32768,
        epsg=4326,
        transform=(8, 0.001, 0, 55, 0, -0.001),
    )
    points = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Point", "coordinates": centre(*cell)},
        }
        for name, cell in {"lake": (12, 14), "hill": (19, 6)}.items()
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:32632"}}
    outlets = {"type": "FeatureCollection", "crs": crs, "features": points}
    (folder / "outlets.geojson").write_text(json.dumps(outlets) + "\n")


def save_outputs():
    """Into the current folder, so that the files' tags hold no other path."""
    import processing

    def run(algorithm, source, output, **more):
        processing.run(f"flatdrain:{algorithm}", {"INPUT": source, "OUTPUT": output, **more})

    run("filldepressions", "raw.tif", "filled.tif", OUTPUT_DEPTH="depth.tif")
    run("d8flowdirections", "filled.tif", "unresolved.tif")
    for index, name in enumerate(python_api.ENCODINGS):
        run("resolveflats", "filled.tif", f"{name}.tif", ENCODING=index)
    run("alterdem", "filled.tif", "altered.tif")
    run("flowaccumulation", "esri.tif", "accumulation.tif")
    run("streams", "esri.tif", "streams.geojson", THRESHOLD=12)
    run("watersheds", "esri.tif", "watersheds.tif", OUTLETS="outlets.geojson")


def write(name, data):
    """One line for each entry of the second level."""
    groups = [
        f"{json.dumps(key)}: {{\n"
        + ",\n".join(
            f"  {json.dumps(inner)}: {json.dumps(value)}" for inner, value in group.items()
        )
        + "\n}"
        for key, group in data.items()
    ]
    (RECORDED / f"{name}.json").write_text("{\n" + ",\n".join(groups) + "\n}\n")


def test_record(qgis_app, qgis_processing, tmp_path, monkeypatch):
    import flatdrain
    from flatdrain import core
    from flatdrain.algorithms import files

    assert re.search("^version=1.0.0$", (checkout.ROOT / "metadata.txt").read_text(), re.M)
    plugin = flatdrain.classFactory(None)
    plugin.initGui()
    monkeypatch.chdir(tmp_path)
    save_inputs(tmp_path)
    save_outputs()
    shutil.copytree(tmp_path, SAVED, ignore=shutil.ignore_patterns("*.aux.xml"))
    shutil.copy(checkout.ROOT / "models" / "condition_dem.model3", SAVED)
    RECORDED.mkdir()

    tools = qgis_app.processingRegistry().providerById("flatdrain").algorithms()
    interfaces = {one.name(): algorithms.interface_of(one) for one in tools}
    for part in ("parameters", "outputs"):
        write(part, {name: interface[part] for name, interface in interfaces.items()})
    results, cells = {}, {}
    for name in algorithms.RUNS:
        results[name], found = algorithms.results_of(name, tmp_path, tmp_path)
        cells.update(found)
    write("results", results)
    np.savez_compressed(RECORDED / "rasters.npz", **cells)

    write("signatures", {one.__name__: python_api.signatures_in(one) for one in (core, files)})
    arrays = {name: heights(f"{name}.tif").astype(np.float32) for name in ("raw", "filled")}
    arrays.update(coast=read("coast.tif"), directions=read("esri.tif"))
    for call in python_api.CALLS:
        arrays.update(python_api.results_of(core, call, arrays))
    np.savez_compressed(RECORDED / "arrays.npz", **arrays)
    plugin.unload()
