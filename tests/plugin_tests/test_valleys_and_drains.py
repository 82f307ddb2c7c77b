"""`UNFILLED` and `DRAIN_TO` in the three tools that route a DEM."""

import numpy as np
import pytest
import terrains
from numpy.testing import assert_array_equal
from qgis.core import QgsApplication
from rasters import centre, read, save

from flatdrain.core import alter_dem, fill_depressions, flow_accumulation, resolve_flats

RAW = terrains.farmland(40, 50)
FILLED = fill_depressions(RAW).dem


@pytest.mark.parametrize("tile_size", [0, 16])
def test_buried_valleys(run, tile_size):
    given = {"INPUT": FILLED, "UNFILLED": RAW, "METHOD": 6, "TILE_SIZE": tile_size}
    options = {"method": "buried-valleys", "unfilled": RAW}
    results = run("resolveflats", OUTPUT_MASK=".tif", **given)
    expected = resolve_flats(FILLED, **options)
    assert_array_equal(read(results["OUTPUT"]), expected.directions)
    assert_array_equal(read(results["OUTPUT_MASK"]), expected.mask)
    assert (expected.directions != resolve_flats(FILLED).directions).any()
    assert not results.log.warned
    assert_array_equal(read(run("alterdem", **given)["OUTPUT"]), alter_dem(FILLED, **options).dem)


@pytest.mark.parametrize("algorithm", ["resolveflats", "alterdem"])
def test_slips_with_the_unfilled_dem(run, refused, algorithm):
    refused("DEM before filling", algorithm, INPUT=FILLED, METHOD=6)
    refused("grid", algorithm, INPUT=FILLED, METHOD=6, UNFILLED=RAW[1:])
    for dem in (FILLED, RAW):
        warned = run(algorithm, INPUT=dem, METHOD=6, UNFILLED=FILLED).log.warned
        assert "UNFILLED is lower than the DEM on none" in warned
    assert "METHOD=6" in run(algorithm, INPUT=FILLED, UNFILLED=RAW).log.warned


def test_each_method_says_when_to_choose_it(plugin):
    algorithm = QgsApplication.processingRegistry().algorithmById("flatdrain:resolveflats")
    method = algorithm.parameterDefinition("METHOD")
    assert method.options()[6] == "Buried valleys"
    assert [line.split(": ")[0] for line in method.help().splitlines()] == method.options()


@pytest.mark.parametrize("tile_size", [0, 4])
@pytest.mark.parametrize("drain", [(4, 9), (3, 5)])
def test_a_clipped_plain_drains_only_to_the_point(run, points, tmp_path, tile_size, drain):
    dem = np.full((8, 10), 5, np.float32)
    dem[:2, :3] = -9999
    given = {"DRAIN_TO": points(centre(*drain)), "TILE_SIZE": tile_size}
    clipped = save(tmp_path / "clipped.tif", dem, nodata=-9999)
    assert run("d8flowdirections", INPUT=clipped, **given)["NO_FLOW_CELLS"] == 73
    resolved, altered = (run(tool, INPUT=clipped, **given) for tool in ("resolveflats", "alterdem"))
    for results in resolved, run("d8flowdirections", INPUT=altered["OUTPUT"], **given):
        assert flow_accumulation(read(results["OUTPUT"]))[drain] == 74
    assert resolved["UNDRAINED_CELLS"] == altered["UNDRAINED_CELLS"] == 0
    assert not resolved.log.warned + altered.log.warned


@pytest.mark.parametrize("algorithm", ["resolveflats", "alterdem"])
def test_a_dem_that_was_filled_without_the_drain_is_told_so(run, points, algorithm):
    drain = points(centre(0, 5))
    assert "same DRAIN_TO" in run(algorithm, INPUT=FILLED, DRAIN_TO=drain).log.warned
    filled = run("filldepressions", INPUT=RAW, DRAIN_TO=drain)["OUTPUT"]
    assert run(algorithm, INPUT=filled, DRAIN_TO=drain)["UNDRAINED_CELLS"] == 0
