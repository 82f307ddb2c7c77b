"""A run damages neither its inputs nor its neighbours."""

import pytest
from osgeo import gdal
from qgis.core import (
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from rasters import centre, contents, info, save
from samples import V


@pytest.fixture
def gauges(points, tmp_path, qgis_new_project):
    path, project = str(tmp_path / "gauges.gpkg"), QgsProject.instance()
    options = QgsVectorFileWriter.SaveVectorOptions()
    QgsVectorFileWriter.writeAsVectorFormatV3(
        points(centre(2, 6)), path, project.transformContext(), options
    )
    yield project.addMapLayer(QgsVectorLayer(path, "gauges"))
    project.clear()


def test_selected_points_are_an_input_too(refused, gauges):
    gauges.selectAll()
    selected = QgsProcessingFeatureSourceDefinition(gauges.id(), True)
    refused(
        "also an input", "demtostreams", INPUT=V, OUTLETS=selected, OUTPUT_POLYGONS=gauges.source()
    )


@pytest.mark.parametrize("suffix", ["", "|layername=gauges"])
def test_an_input_table_is_not_replaced(refused, gauges, suffix):
    table = f"ogr:dbname='{gauges.source()}' table=\"Gauges\" (geom)"
    outlets = gauges.source() + suffix
    refused("also an input", "demtostreams", INPUT=V, OUTLETS=outlets, OUTPUT_POLYGONS=table)


def test_another_table_may_join_a_geopackage(run, gauges):
    path = gauges.source()
    # QGIS 3.22 cannot add a table to a file that it has open.
    QgsProject.instance().clear()
    run("demtostreams", INPUT=V, OUTPUT=f"ogr:dbname='{path}' table=\"streams\" (geom)")
    saved = gdal.OpenEx(path)
    assert {saved.GetLayer(index).GetName() for index in range(2)} == {"gauges", "streams"}


def test_a_tile_of_a_nested_mosaic_is_an_input(refused, tmp_path):
    tile = save(tmp_path / "tile.tif", V)
    gdal.BuildVRT(str(tmp_path / "inner.vrt"), [tile])
    gdal.BuildVRT(str(tmp_path / "outer.vrt"), [str(tmp_path / "inner.vrt")])
    refused("also an input", INPUT=str(tmp_path / "outer.vrt"), OUTPUT=tile)


def test_appending_is_refused_because_it_would_replace(refused):
    refused("replaces its whole file", INPUT=V, CREATION_OPTIONS="append_subdataset=YES")


def test_another_datasets_sidecars_are_left_alone(run, tmp_path):
    source = save(tmp_path / "dem.tif", V, epsg=None)
    run("demtostreams", INPUT=V, OUTPUT=str(tmp_path / "basin.shp"))
    before = contents(tmp_path)
    assert "basin.prj" in before
    # The style gains a part for the raster.
    del before["basin.qml"]
    run("resolveflats", INPUT=source, OUTPUT=str(tmp_path / "basin.asc"))
    assert before.items() <= contents(tmp_path).items()


@pytest.mark.parametrize("name", ["again.tif", "again.sdat", "again.asc"])
def test_a_second_run_renews_the_style(run, tmp_path, name):
    run("resolveflats", INPUT=V, OUTPUT=str(tmp_path / name))
    first = (tmp_path / "again.qml").read_text()
    run("demtostreams", INPUT=V, OUTPUT=str(tmp_path / "again.gpkg"))
    assert (tmp_path / "again.qml").read_text() == first
    run("resolveflats", INPUT=V, ENCODING=2, OUTPUT=str(tmp_path / name))
    assert (tmp_path / "again.qml").read_text() != first


def test_a_stale_world_file_goes(run, tmp_path):
    source = save(tmp_path / "dem.tif", V, transform=None, epsg=None)
    (tmp_path / "old.tfw").write_text("1\n0\n0\n-1\n70\n70\n")
    output = run("resolveflats", INPUT=source, OUTPUT=str(tmp_path / "old.tif"))["OUTPUT"]
    assert "geoTransform" not in info(output)


def test_a_loaded_layer_follows_a_new_encoding(run, qgis_new_project):
    output = run("resolveflats", INPUT=V)["OUTPUT"]
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(output))
    layer.setOpacity(0.5)
    run("resolveflats", INPUT=V, OUTPUT=output)
    assert layer.opacity() == 0.5
    run("resolveflats", INPUT=V, ENCODING=2, OUTPUT=output)
    assert layer.dataProvider().sourceNoDataValue(1) == -32768
    assert next(one.label for one in layer.renderer().classes() if one.value == 8) == "East (8)"


def test_a_layer_that_waits_for_its_file(run, tmp_path, qgis_new_project):
    path = str(tmp_path / "later.tif")
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(path))
    run("resolveflats", INPUT=V, OUTPUT=path)
    assert layer.isValid()
