"""Results reopen styled and load in order, and a style that the user made is kept."""

import pytest
import terrains
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from rasters import save
from samples import V


def look(source):
    is_raster = str(source).endswith((".tif", ".asc"))
    layer = (QgsRasterLayer if is_raster else QgsVectorLayer)(str(source))
    return layer.renderer().type()


@pytest.mark.parametrize("together", [True, False])
@pytest.mark.parametrize("extension", ["gpkg", "shp", "geojson"])
def test_a_raster_and_a_vector_layer_share_a_stem(run, tmp_path, extension, together):
    lines, cells = str(tmp_path / f"a.{extension}"), str(tmp_path / "a.tif")
    for _ in range(2):
        run("demtostreams", INPUT=V, OUTPUT=lines, OUTPUT_RASTER=cells if together else None)
        if not together:
            run("resolveflats", INPUT=V, OUTPUT=cells)
        assert (look(lines), look(cells)) == ("categorizedSymbol", "paletted")


def test_two_vector_layers_share_a_stem(run, tmp_path):
    lines, areas = str(tmp_path / "a.gpkg"), str(tmp_path / "a.shp")
    run("demtostreams", INPUT=V, OUTPUT=lines, OUTPUT_POLYGONS=areas)
    assert look(lines) == "categorizedSymbol"
    assert QgsVectorLayer(areas).renderer().symbol().color().alpha() < 255


def test_two_rasters_cannot_and_the_log_says_so(run, tmp_path):
    both = {"OUTPUT": str(tmp_path / "a.tif"), "OUTPUT_MASK": str(tmp_path / "a.asc")}
    assert "a.asc will open without its style" in run("resolveflats", INPUT=V, **both).log.said
    assert {look(path) for path in both.values()} == {"singlebandgray"}


def test_the_users_data_of_that_stem_keeps_its_look(run, tmp_path):
    dem = save(tmp_path / "site.tif", V)
    run("demtostreams", INPUT=dem, OUTPUT=str(tmp_path / "site.shp"))
    assert not (tmp_path / "site.qml").exists()
    run("demtostreams", INPUT=dem, OUTPUT=str(tmp_path / "site.gpkg"))
    assert look(tmp_path / "site.gpkg") == "categorizedSymbol"
    assert not (tmp_path / "site.qml").exists()
    (tmp_path / "site.tif").unlink()
    run("resolveflats", INPUT=V, OUTPUT=str(tmp_path / "site.tif"))
    assert (look(tmp_path / "site.shp"), look(dem)) == ("singleSymbol", "paletted")


@pytest.mark.parametrize("how", ["saved in QGIS", "edited"])
def test_a_style_that_the_user_made_is_kept(run, tmp_path, how):
    output, style = str(tmp_path / "a.tif"), tmp_path / "a.qml"
    run("resolveflats", INPUT=V, OUTPUT=output)
    if how == "edited":
        style.write_text(style.read_text().replace("North", "Nord"))
    else:
        QgsRasterLayer(output).saveDefaultStyle()
    before = style.read_bytes()
    assert (
        "a.qml is your own style"
        in run("resolveflats", INPUT=V, ENCODING=2, OUTPUT=output).log.said
    )
    assert style.read_bytes() == before


def test_a_style_that_release_1_0_wrote_is_renewed(run, tmp_path):
    (tmp_path / "a.qml").write_text("<qgis><pipe/></qgis>\n<!-- FlatDrain, for tif -->\n")
    assert (
        look(run("resolveflats", INPUT=V, OUTPUT=str(tmp_path / "a.tif"))["OUTPUT"]) == "paletted"
    )


def test_tables_reopen_styled_and_the_users_default_stays(run, tmp_path):
    path = tmp_path / "study.gpkg"
    outputs = {"OUTPUT": f"{path}|layername=streams", "OUTPUT_POLYGONS": f"{path}|layername=basins"}
    run("demtostreams", INPUT=V, **outputs)
    assert look(outputs["OUTPUT"]) == "categorizedSymbol"
    basins = QgsVectorLayer(outputs["OUTPUT_POLYGONS"])
    assert basins.renderer().symbol().color().alpha() < 255
    basins.setOpacity(0.25)
    basins.saveStyleToDatabase("Mine", "", True, "")
    del basins
    run("demtostreams", INPUT=V, **outputs)
    assert QgsVectorLayer(outputs["OUTPUT_POLYGONS"]).opacity() == 0.25
    assert look(outputs["OUTPUT"]) == "categorizedSymbol"
    assert not list(tmp_path.glob("*.qml"))


def test_results_load_with_lines_over_polygons_over_rasters(
    plugin, qgis_new_project, tmp_path, monkeypatch
):
    import processing
    from processing.gui import Postprocessing

    monkeypatch.setattr(Postprocessing, "iface", None, raising=False)
    project, context = QgsProject.instance(), QgsProcessingContext()
    context.setProject(project)
    # Processing alone would stack them by these names.
    wanted = {
        "OUTPUT": f"ogr:dbname='{tmp_path}/b.gpkg' table=\"streams\" (geom)",
        "OUTPUT_POLYGONS": f"{tmp_path}/c.gpkg",
        "OUTPUT_RASTER": f"{tmp_path}/a.tif",
        "OUTPUT_FILLED": f"{tmp_path}/d.tif",
    }
    outputs = {name: QgsProcessingOutputLayerDefinition(to, project) for name, to in wanted.items()}
    algorithm = QgsApplication.processingRegistry().algorithmById("flatdrain:demtostreams")
    parameters = {"INPUT": save(tmp_path / "dem.tif", terrains.farmland(30, 30)), **outputs}
    result = processing.run(algorithm, parameters, context=context, is_child_algorithm=True)
    assert Postprocessing.handleAlgorithmResults(algorithm, context, QgsProcessingFeedback())
    layers = [node.layer() for node in project.layerTreeRoot().findLayers()]
    assert [layer.source() for layer in layers] == [result[name] for name in wanted]
    assert layers[0].renderer().type() == "categorizedSymbol"
    project.clear()
