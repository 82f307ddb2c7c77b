import numpy as np
import pytest
import terrains
from numpy.testing import assert_allclose, assert_array_equal
from qgis.core import QgsRasterLayer
from rasters import centre, heights, read, save
from samples import METHODS, V
from test_other_tools import call, tool

from flatdrain.algorithms.framework import memory
from flatdrain.core import catchment_area, fill_depressions

DEM = fill_depressions(terrains.farmland(60, 70)).dem
OUTPUTS = {
    "OUTPUT": "area",
    "OUTPUT_ANGLE": "angle",
    "OUTPUT_WETNESS": "wetness",
    "OUTPUT_POWER": "power",
    "OUTPUT_TOTAL": "total_area",
}


@pytest.mark.parametrize(("index", "routing"), [(0, "d-infinity"), (1, "multiple"), (2, "d8")])
def test_each_output_is_the_functions_and_has_a_style(run, index, routing):
    dem = DEM.copy()
    dem[:5, :9] = np.nan
    outputs = dict.fromkeys(OUTPUTS, ".tif")
    done = run("wetness", INPUT=dem, ROUTING=index, METHOD=2 * index, MIN_SLOPE=0.002, **outputs)
    wanted = catchment_area(
        dem, routing=routing, method=METHODS[2 * index], min_slope=0.002, cell_size=10
    )
    for name, field in OUTPUTS.items():
        assert_allclose(heights(done[name]), getattr(wanted, field), 2e-3)
        assert_array_equal(np.isnan(heights(done[name])), np.isnan(dem))
        assert QgsRasterLayer(done[name]).renderer().type() == "singlebandpseudocolor"
    assert (done.log.warned, done["UNDRAINED_CELLS"]) == ("", 0)


def test_lengths_are_metres_on_a_grid_in_degrees(run, tmp_path):
    transform = (8, 1 / 1200, 0, 60.002, 0, -1 / 1200)
    for fall, length, angle in (((0, 1), 46.5, 0), ((1, 0), 92.84, 1.5 * np.pi)):
        dem = 100 - np.tensordot(fall, np.mgrid[:5, :5], 1).astype(np.float32)
        dem = save(tmp_path / f"{length}.tif", dem, transform=transform, epsg=4326)
        done = run("wetness", INPUT=dem, OUTPUT_ANGLE=".tif", OUTPUT_WETNESS=".tif")
        assert read(done["OUTPUT"])[2, 2] == pytest.approx(3 * length, 1e-3)
        assert read(done["OUTPUT_ANGLE"])[2, 2] == pytest.approx(angle)
        assert read(done["OUTPUT_WETNESS"])[2, 2] == pytest.approx(np.log(3 * length**2), 1e-3)


def test_all_water_leaves_at_the_drain(run, points):
    dem = np.full((6, 7), 5, np.int16)
    done = run("wetness", INPUT=dem, DRAIN_TO=points(centre(5, 2)), OUTPUT_TOTAL=".tif")
    assert read(done["OUTPUT_TOTAL"])[5, 2] == pytest.approx(4200, 1e-3)


def test_buried_valleys_need_the_unfilled_dem(run, refused):
    refused("UNFILLED", "wetness", INPUT=DEM, METHOD=6)
    unfilled = terrains.farmland(60, 70)
    wanted = catchment_area(DEM, method="buried-valleys", unfilled=unfilled, cell_size=10).area
    found = run("wetness", INPUT=DEM, METHOD=6, UNFILLED=unfilled)["OUTPUT"]
    assert_allclose(read(found), wanted, 2e-3)


def test_depressions_are_named_with_their_cure(run):
    dem = V.copy()
    dem[2, 2] = 1
    done = run("wetness", INPUT=dem)
    assert done["UNDRAINED_CELLS"] == 1
    assert "(row 2, column 2)" in done.log.warned
    assert "Breach depressions" in done.log.warned


def test_a_dem_too_large_for_the_memory_is_refused(refused, monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda: 1000)
    refused("cannot run in tiles", "wetness", INPUT=DEM)


def test_pysheds_finds_the_same_angles_and_areas(run, shared_dems, tmp_path):
    dem = read(shared_dems / "lidar_1m.tif")[100:250, 100:250].astype(np.float64)
    # Without flats, which pysheds crosses in its own way.
    dem = read(run("alterdem", INPUT=fill_depressions(dem).dem, STEP=0.001)["OUTPUT"])
    # The programs differ on the border, so no water comes from there.
    dem = np.pad(dem, 1)
    # They also break ties differently.
    dem += np.random.default_rng(0).random(dem.shape) * 4e-4
    np.save(tmp_path / "dem.npy", dem)
    script = (
        "import os; os.environ['NUMBA_DISABLE_JIT'] = '1'; import numpy; "
        "numpy.in1d = numpy.isin; from pysheds.grid import Grid; "
        "from pysheds.sview import Raster, ViewFinder; from affine import Affine; "
        "z = numpy.load('dem.npy'); view = ViewFinder(Affine(10, 0, 0, 0, -10, 0), z.shape, "
        "nodata=numpy.float64(-9999)); grid = Grid(view); "
        "angles = grid.flowdir(Raster(z, view), routing='dinf'); "
        "numpy.save('found', [angles, grid.accumulation(angles, routing='dinf')])"
    )
    call(tool("python"), "-c", script, home=tmp_path)
    angles, cells = np.load(tmp_path / "found.npy")[:, 1:-1, 1:-1]
    done = run("wetness", INPUT=dem, OUTPUT_ANGLE=".tif")
    ours, area = (read(done[name])[1:-1, 1:-1] for name in ("OUTPUT_ANGLE", "OUTPUT"))
    assert (np.abs(np.exp(1j * ours) - np.exp(1j * angles)) < 1e-4).mean() > 0.9995
    assert np.isclose(area / 10, cells, 1e-3).mean() > 0.995
