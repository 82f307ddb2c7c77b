"""The same terrain gives the same result however it was saved."""

import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer, QgsRasterRange
from rasters import NORTH, WEST, heights, info, nodata_of, read, save
from samples import V

from flatdrain.core import resolve_flats

LOPSIDED = np.pad(V, ((0, 2), (0, 0)), "linear_ramp", end_values=13)
EXPECTED = resolve_flats(LOPSIDED).directions
RINGED = np.pad(V, 1, constant_values=np.nan)
RINGED_EXPECTED = resolve_flats(RINGED).directions


@pytest.fixture
def directions(run):
    return lambda source, **options: read(run("resolveflats", INPUT=source, **options)["OUTPUT"])


def ringed(value, dtype="f4"):
    return np.pad(V.astype(dtype), 1, constant_values=value)


@pytest.mark.parametrize(
    ("driver", "extension"),
    [
        ("GTiff", "tif"),
        ("COG", "tif"),
        ("AAIGrid", "asc"),
        ("HFA", "img"),
        ("netCDF", "nc"),
        ("GPKG", "gpkg"),
        ("SAGA", "sdat"),
    ],
)
@pytest.mark.parametrize("tile_size", [0, 4])
def test_formats(directions, tmp_path, driver, extension, tile_size):
    source = save(
        tmp_path / f"Höhen modèle.{extension}", ringed(-9999), nodata=-9999, driver=driver
    )
    assert_array_equal(directions(source, TILE_SIZE=tile_size), RINGED_EXPECTED)


def test_a_mosaic_and_one_with_a_missing_part(directions, refused, tmp_path):
    left = save(tmp_path / "left.tif", LOPSIDED[:, :3])
    right = save(
        tmp_path / "right.tif", LOPSIDED[:, 3:], transform=(WEST + 30, 10, 0, NORTH, 0, -10)
    )
    gdal.BuildVRT(str(tmp_path / "all.vrt"), [left, right]).FlushCache()
    refused("also an input", INPUT=str(tmp_path / "all.vrt"), OUTPUT=right)
    (tmp_path / "right.tif").rename(tmp_path / "away.tif")
    refused("all.vrt refers to .*right.tif, which is missing", INPUT=str(tmp_path / "all.vrt"))
    (tmp_path / "away.tif").rename(right)
    assert_array_equal(directions(str(tmp_path / "all.vrt")), EXPECTED)


def test_any_band_and_a_netcdf_subdataset(directions, refused, tmp_path):
    both = [LOPSIDED[::-1], LOPSIDED]
    container = save(tmp_path / "two.nc", both, driver="netCDF")
    refused("several rasters.*Band1", INPUT=container)
    assert_array_equal(directions(QgsRasterLayer(f'NETCDF:"{container}":Band2')), EXPECTED)
    assert_array_equal(directions(save(tmp_path / "two.tif", both), BAND=2), EXPECTED)


def test_a_file_in_a_zip(directions, tmp_path):
    with zipfile.ZipFile(tmp_path / "dem.zip", "w") as archive:
        archive.write(save(tmp_path / "dem.tif", LOPSIDED), "dem.tif")
    assert_array_equal(directions(QgsRasterLayer(f"/vsizip/{tmp_path}/dem.zip/dem.tif")), EXPECTED)


@pytest.mark.parametrize(
    "change",
    [lambda text: text.replace("\n", "\r\n"), str.upper, lambda text: text.replace(".", ",")],
    ids=["crlf", "upper", "commas"],
)
def test_ascii_grids_as_people_save_them(directions, tmp_path, change):
    rows = "\n".join(
        " ".join(f"{1000 + value / 1e6:.6f}" for value in row) for row in LOPSIDED.tolist()
    )
    header = "ncols 7\nnrows 7\nxllcorner 0.5\nyllcorner 0.5\ncellsize 2.5\nNODATA_value -9999\n"
    (tmp_path / "dem.asc").write_bytes(change(header + rows + "\n").encode())
    assert_array_equal(directions(str(tmp_path / "dem.asc")), EXPECTED)


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
def test_every_type_at_its_limits(run, directions, dtype):
    if "f" in dtype:
        dems = [(1 + LOPSIDED.astype(dtype) * np.finfo(dtype).eps).astype(dtype)]
    else:
        limits = np.iinfo(dtype)
        dems = [
            LOPSIDED.astype(dtype) + np.array(base, dtype) for base in (limits.min, limits.max - 13)
        ]
    for dem in dems:
        assert_array_equal(directions(dem), EXPECTED)
        filled = read(run("filldepressions", INPUT=dem)["OUTPUT"])
        assert filled.dtype == dem.dtype
        assert_array_equal(filled, dem)


@pytest.mark.parametrize("scale", [0.25, -0.25])
def test_scale_and_offset(run, directions, tmp_path, scale):
    def scaled(dataset):
        dataset.GetRasterBand(1).SetScale(scale)
        dataset.GetRasterBand(1).SetOffset(100)

    raw = np.nan_to_num((RINGED - 100) / scale, nan=-32768).astype("i2")
    source = save(tmp_path / "scaled.tif", raw, nodata=-32768, edit=scaled)
    assert_array_equal(directions(source), RINGED_EXPECTED)
    assert np.nanmax(np.abs(heights(run("alterdem", INPUT=source)["OUTPUT"]) - RINGED)) < 1e-9
    filled = run("filldepressions", INPUT=source)["OUTPUT"]
    assert_array_equal(read(filled), raw)
    assert info(filled)["bands"][0]["scale"] == scale


@pytest.mark.parametrize(("down", "across"), [(-1, 1), (1, -1), (-1, -1)])
def test_mirrored_axes(run, tmp_path, down, across):
    transform = (WEST + 70 * (across < 0), 10 * across, 0, NORTH - 70 * (down < 0), 0, -10 * down)
    source = save(tmp_path / "mirrored.tif", LOPSIDED[::down, ::across], transform=transform)
    output = run("resolveflats", INPUT=source)["OUTPUT"]
    assert_array_equal(read(output)[::down, ::across], EXPECTED)
    assert info(output)["geoTransform"] == list(transform)
    assert read(run("flowaccumulation", INPUT=output)["OUTPUT"])[::down, ::across][2, 6] == 49


@pytest.mark.parametrize(
    "options", [{"epsg": None}, {"epsg": None, "transform": None}, {"epsg": 2263}]
)
def test_no_crs_no_position_and_feet(directions, tmp_path, options):
    assert_array_equal(directions(save(tmp_path / "dem.tif", LOPSIDED, **options)), EXPECTED)


def test_degrees_and_oblong_cells_are_measured_on_the_ground(directions, tmp_path):
    dem = np.array([[20, 8.5, 20], [20, 10, 9], [20, 20, 20]])
    for latitude, expected in [(60, 1), (0, 64)]:
        source = save(
            tmp_path / f"{latitude}.tif",
            dem,
            transform=(8, 0.001, 0, latitude, 0, -0.001),
            epsg=4326,
        )
        assert directions(source)[1, 1] == expected
    assert directions(save(tmp_path / "oblong.tif", dem, transform=(0, 5, 0, 0, 0, -10)))[1, 1] == 1


@pytest.mark.parametrize(
    "dem",
    [
        np.ones((1, 1)),
        np.array([[3.0, 2, 2, 2]]),
        np.ones((4, 1)),
        np.ones((2, 2)),
        np.full((3, 4), np.nan),
    ],
)
def test_the_smallest_and_the_empty_grids(run, directions, dem):
    assert_array_equal(directions(dem), resolve_flats(dem).directions)
    for tile_size in (0, 2):
        assert_array_equal(
            heights(run("alterdem", INPUT=dem, TILE_SIZE=tile_size, OUTPUT_RISE=".tif")["OUTPUT"]),
            dem,
        )
    assert_array_equal(
        heights(
            run("filldepressions", INPUT=dem, MAX_CELLS=3, OUTPUT_DEPRESSIONS=".gpkg")["OUTPUT"]
        ),
        dem,
    )
    chain = run(
        "demtostreams",
        INPUT=dem,
        OUTPUT_POLYGONS="TEMPORARY_OUTPUT",
        OUTPUT_WATERSHEDS=".tif",
        OUTPUT_ACCUMULATION=".tif",
    )
    assert (
        sum(one["area_m2"] for one in chain["OUTPUT_POLYGONS"].getFeatures())
        == 100 * np.isfinite(dem).sum()
    )


@pytest.mark.parametrize(
    ("cell", "declared"),
    [
        (-3.4028230607e38, -3.4028230607e38),
        (-9999, -9999),
        (-9999.9, -9999.9),
        (32767, 32767),
        (np.nan, np.nan),
        (np.nan, None),
        (-np.inf, None),
        (np.inf, -9999),
        (np.finfo("f4").min, -3.40282e38),
        (np.finfo("f4").min, -1.7976931348623157e308),
    ],
)
def test_nodata(run, tmp_path, cell, declared):
    source = save(tmp_path / "dem.img", ringed(cell), nodata=declared, driver="HFA")
    result = run("resolveflats", INPUT=source)
    assert_array_equal(read(result["OUTPUT"]), RINGED_EXPECTED)
    assert not result.log.warned
    for algorithm in ("alterdem", "filldepressions"):
        output = run(algorithm, INPUT=source)["OUTPUT"]
        assert_array_equal(np.isnan(heights(output)), np.isnan(RINGED))
        assert nodata_of(output) is not None


@pytest.mark.parametrize("declared", [-9999, 261, 5.5])
def test_a_declared_value_that_bytes_cannot_hold_masks_nothing(directions, tmp_path, declared):
    source = save(tmp_path / "dem.img", LOPSIDED.astype("u1"), nodata=declared, driver="HFA")
    assert_array_equal(directions(source), EXPECTED)


def test_mask_and_alpha_bands(run, directions, tmp_path):
    opaque = np.isfinite(RINGED) * np.uint8(255)

    def mask(dataset):
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        dataset.GetRasterBand(1).GetMaskBand().WriteArray(opaque)

    def alpha(dataset):
        dataset.GetRasterBand(2).SetColorInterpretation(gdal.GCI_AlphaBand)

    for source in [
        save(tmp_path / "mask.tif", ringed(5, "u1"), edit=mask),
        save(tmp_path / "alpha.tif", [ringed(5, "u1"), opaque], edit=alpha),
        save(tmp_path / "float.tif", [ringed(5), opaque], edit=alpha),
    ]:
        assert_array_equal(directions(source), RINGED_EXPECTED)
        assert_array_equal(heights(run("filldepressions", INPUT=source)["OUTPUT"]), RINGED)


def test_what_is_set_in_the_layers_properties(run, directions, tmp_path):
    layer = QgsRasterLayer(save(tmp_path / "dem.tif", ringed(-0.1), nodata=5))
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:25833"))
    for limits in [(-0.1, -0.1), (-5, -0.1), (float("nan"), 0)]:
        layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(*limits)])
        assert_array_equal(directions(layer), RINGED_EXPECTED)
    assert QgsRasterLayer(run("alterdem", INPUT=layer)["OUTPUT"]).crs().authid() == "EPSG:25833"


@pytest.mark.parametrize(
    ("value", "shown"), [(-9999, "-9999"), (-32768, "-32768"), (-3.4e38, "-3.4e+38")]
)
def test_undeclared_nodata_gets_a_warning_and_the_cure_works(run, value, shown):
    warned = run("resolveflats", INPUT=ringed(value)).log.warned
    assert f"(NODATA) to {shown}." in warned
    cured = run("resolveflats", INPUT=ringed(value), NODATA=float(shown))
    assert_array_equal(read(cured["OUTPUT"]), RINGED_EXPECTED)
    assert not cured.log.warned


def test_flow_ends_at_the_coast(run, directions):
    dem = np.array([[3, 3, 3, 2, 1, 0, 0, 0, 0]] * 5, "i2")
    dem[2, 1] = 0
    found = directions(dem, SEA_LEVEL=0)
    assert (found[:, 5:] == 255).all()
    assert found[1:-1, 4].tolist() == [1, 1, 1]
    assert found[2, 1] == 0
    for algorithm in ("alterdem", "filldepressions"):
        assert_array_equal(heights(run(algorithm, INPUT=dem, SEA_LEVEL=0)["OUTPUT"])[:, 5:], 0)


def test_the_riviera(directions, shared_dems):
    found = directions(str(shared_dems / "N43E007.hgt.zip"), SEA_LEVEL=0)
    assert 0.72 < np.mean(found == 255) < 0.75
