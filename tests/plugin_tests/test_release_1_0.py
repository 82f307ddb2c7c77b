"""Models, scripts and files from release 1.0 still work, and give the same results."""

import pickle
import shutil

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import QgsProcessingModelAlgorithm, QgsRasterLayer, QgsVectorLayer
from rasters import NORTH_UP, read
from release_1_0 import RECORDED, SAVED, algorithms, python_api, recorded

from flatdrain.algorithms import files
from flatdrain.core import Tiles, resolve_flats

PARAMETERS, OUTPUTS, RESULTS = map(recorded, ["parameters", "outputs", "results"])


@pytest.fixture(scope="module")
def saved(plugin, tmp_path_factory):
    return shutil.copytree(SAVED, tmp_path_factory.mktemp("release") / "saved")


@pytest.fixture(scope="module")
def cells():
    with np.load(RECORDED / "rasters.npz") as stored:
        return dict(stored)


@pytest.fixture
def interface(plugin, qgis_app, name):
    return algorithms.interface_of(qgis_app.processingRegistry().algorithmById(f"flatdrain:{name}"))


def still_accepts(now, before, key):
    if key == "options":
        return now[: len(before)] == before
    if key == "dataTypes":
        return set(now) >= set(before) or now == [-1]  # any geometry
    # `createByDefault` only fills in the dialog, so more outputs may have it.
    if key in ("maximum", "optional", "createByDefault"):
        return now >= before
    return now <= before if key == "minimum" else now == before


@pytest.mark.parametrize("name", PARAMETERS)
def test_parameters_take_what_they_took(interface, name):
    for parameter, before in PARAMETERS[name].items():
        now = interface["parameters"][parameter]
        for key in before:
            assert still_accepts(now[key], before[key], key), (parameter, key, now[key])


@pytest.mark.parametrize("name", PARAMETERS)
def test_new_parameters_can_be_left_out(interface, name):
    for parameter, now in interface["parameters"].items():
        assert parameter in PARAMETERS[name] or now["optional"] or now["default"] is not None


@pytest.mark.parametrize("name", OUTPUTS)
def test_outputs_remain(interface, name):
    assert interface["outputs"].items() >= OUTPUTS[name].items()


def about(value):
    return pytest.approx(value, rel=1e-7) if isinstance(value, float) else value


def assert_same_features(now, before):
    """New fields may follow the old ones, and a ring may start at any corner."""
    count = len(before["fields"])
    assert now["fields"][:count] == before["fields"]
    assert len(now["features"]) == len(before["features"])
    for new, old in zip(now["features"], before["features"]):
        assert new[:count] == [about(value) for value in old[:count]]
        shape, old_shape = map(ogr.CreateGeometryFromWkt, (new[-1], old[-1]))
        if "POLYGON" in old[-1]:
            assert shape.SymDifference(old_shape).Area() < 1e-6 * old_shape.Area()
        else:
            np.testing.assert_allclose(shape.GetPoints(), old_shape.GetPoints(), rtol=1e-12)


@pytest.mark.parametrize("name", algorithms.RUNS)
def test_results_are_the_same(saved, cells, tmp_path, name):
    results, rasters = algorithms.results_of(name, saved, tmp_path)
    for key, before in RESULTS[name].items():
        if isinstance(before, dict) and "features" in before:
            assert_same_features(results[key], before)
        else:
            assert results[key] == before, key
    for key, found in rasters.items():
        assert found.dtype == cells[key].dtype, key
        np.testing.assert_array_equal(found, cells[key], key)


@pytest.mark.parametrize("encoding", python_api.ENCODINGS)
def test_saved_directions_say_their_encoding(run, saved, encoding):
    result = run("flowaccumulation", INPUT=str(saved / f"{encoding}.tif"))
    np.testing.assert_array_equal(read(result["OUTPUT"]), read(saved / "accumulation.tif"))


def test_a_saved_altered_dem_drains(run, saved):
    assert run("d8flowdirections", INPUT=str(saved / "altered.tif"))["NO_FLOW_CELLS"] == 0


@pytest.mark.parametrize(
    ("name", "renderer"),
    [
        ("esri", "paletted"),
        ("grass", "paletted"),
        ("accumulation", "singlebandpseudocolor"),
        ("depth", "singlebandpseudocolor"),
    ],
)
def test_saved_rasters_open_styled(saved, name, renderer):
    layer = QgsRasterLayer(str(saved / f"{name}.tif"))
    assert layer.isValid()
    assert layer.renderer().type() == renderer


def test_saved_streams_open_whole_and_styled(saved):
    layer = QgsVectorLayer(str(saved / "streams.geojson"))
    before = RESULTS["streams"]["OUTPUT"]
    assert layer.fields().names() == [name for name, _ in before["fields"]]
    assert layer.featureCount() == len(before["features"])
    assert layer.loadDefaultStyle()[1]


def test_saved_outputs_can_be_replaced(run, saved, tmp_path):
    """Their styles are FlatDrain's own, not a user's."""
    for name in ("esri.tif", "esri.qml"):
        shutil.copy(SAVED / name, tmp_path)
    output = tmp_path / "esri.tif"
    run("resolveflats", INPUT=str(saved / "filled.tif"), OUTPUT=str(output), ENCODING=2)
    np.testing.assert_array_equal(read(output), read(saved / "grass.tif"))
    assert (tmp_path / "esri.qml").read_bytes() != (SAVED / "esri.qml").read_bytes()


def test_the_saved_model_runs(saved, tmp_path):
    import processing

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(saved / "condition_dem.model3"))
    expected = {
        "resolve:directions": "esri.tif",
        "accumulate:accumulation": "accumulation.tif",
        "alter:altered": "altered.tif",
    }
    outputs = {key: str(tmp_path / name) for key, name in expected.items()}
    processing.run(model, {"dem": str(saved / "raw.tif"), **outputs})
    for name in expected.values():
        np.testing.assert_array_equal(read(tmp_path / name), read(saved / name))


def test_signatures_of_the_file_functions_only_grow():
    for name, before in recorded("signatures")["flatdrain.algorithms.files"].items():
        assert python_api.broken_calls(getattr(files, name), before) == []


def test_an_opened_raster_serves_scripts_as_it_did(saved, tmp_path):
    dem = pickle.loads(pickle.dumps(files.open_raster(saved / "filled.tif")))
    assert (dem.shape, dem.dtype, dem.declared) == ((24, 30), np.float32, -9999)
    assert (dem.frame.width, dem.frame.height, dem.frame.stored) == (10, 10, NORTH_UP)
    assert "32632" in dem.wkt
    assert dem[2:4, 3:5].mask.tolist() == [[True, False], [False, False]]
    np.testing.assert_array_equal(dem.read_all().data, read(saved / "filled.tif"))
    with Tiles(16) as tiles:
        directions = resolve_flats(dem, tiles=tiles).directions
        files.save_raster(tmp_path / "esri.tif", directions, like=dem, encoding="esri")
    dem.close()
    np.testing.assert_array_equal(read(tmp_path / "esri.tif"), read(saved / "esri.tif"))
    assert files.open_raster(tmp_path / "esri.tif").tags["FLATDRAIN_ENCODING"] == "esri"
