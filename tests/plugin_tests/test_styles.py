"""Results load styled: from the toolbox, from batches and models, and when opened later."""

import gc

import checkout
import pytest
import terrains
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from rasters import save
from samples import V

from flatdrain.algorithms.products.raster_styles import order_colour

COMPASS = [
    "North (64)",
    "North-east (128)",
    "East (1)",
    "South-east (2)",
    "South (4)",
    "South-west (8)",
    "West (16)",
    "North-west (32)",
]


def legend(layer):
    if isinstance(layer, QgsRasterLayer):
        return [label for label, _ in layer.renderer().legendSymbologyItems()]
    return [item.label() for item in layer.renderer().legendSymbolItems()]


@pytest.fixture
def load(plugin, qgis_new_project, monkeypatch):
    """Run once per row of parameters, as a batch does, and then load all the results."""
    import processing
    from processing.gui import Postprocessing

    monkeypatch.setattr(Postprocessing, "iface", None, raising=False)

    def load(algorithm, *rows):
        project, feedback, contexts = QgsProject.instance(), QgsProcessingFeedback(), []
        for row in rows:
            outputs = {
                one.name(): QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project)
                for one in algorithm.destinationParameterDefinitions()
            }
            contexts.append(QgsProcessingContext())
            contexts[-1].setProject(project)
            processing.run(
                algorithm,
                {**row, **outputs},
                context=contexts[-1],
                feedback=feedback,
                is_child_algorithm=True,
            )
        gc.collect()
        for context in contexts:
            Postprocessing.handleAlgorithmResults(algorithm, context, feedback)
        return list(project.mapLayers().values())

    yield load
    QgsProject.instance().clear()


def registered(name):
    return QgsApplication.processingRegistry().algorithmById(f"flatdrain:{name}")


def test_every_output_of_the_chain_loads_styled(load, tmp_path):
    source = save(tmp_path / "dem.tif", terrains.farmland(60, 60))
    layers = {layer.name(): layer for layer in load(registered("demtostreams"), {"INPUT": source})}
    assert legend(layers["Flow directions"]) == [*COMPASS, "No flow (0)"]
    assert legend(layers["Flow accumulation"])[:2] == ["Up to 10 cells", "Up to 100 cells"]
    assert legend(layers["Stream order raster"])[:2] == ["No stream", "Order 1"]
    assert legend(layers["Streams"])[:2] == ["Order 1", "Order 2"]
    widths = [category.symbol().width() for category in layers["Streams"].renderer().categories()]
    assert widths == sorted(set(widths))
    assert layers["Watersheds"].renderer().symbol().color().alpha() == 50
    for name in ("Conditioned DEM", "Watershed raster"):
        assert layers[name].opacity() < 1
        assert layers[name].renderer().type() == "singlebandpseudocolor"


def test_each_row_of_a_batch_gets_its_own_style(load, tmp_path):
    source = save(tmp_path / "dem.tif", V)
    layers = load(
        registered("d8flowdirections"), *({"INPUT": source, "ENCODING": n} for n in (0, 4, 5))
    )
    assert {layer.renderer().classes()[0].value: legend(layer)[-1] for layer in layers} == {
        64: "No flow (0)",
        0: "North-west (7)",
        8: "No flow, or outlet (5)",
    }


def test_the_example_models_outputs_load_styled(load, tmp_path):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(checkout.ROOT / "models" / "condition_dem.model3"))
    model.setProvider(QgsApplication.processingRegistry().providerById("flatdrain"))
    assert all(model.validateChildAlgorithm(child)[0] for child in model.childAlgorithms())
    layers = load(model, {"dem": save(tmp_path / "dem.tif", V)})
    kinds = sorted(layer.renderer().type() for layer in layers)
    assert kinds == ["paletted", "singlebandpseudocolor", "singlebandpseudocolor"]


def test_files_open_styled_later(run):
    result = run("resolveflats", INPUT=V, OUTPUT_MASK=".tif", OUTPUT_LABELS=".tif")
    assert legend(QgsRasterLayer(result["OUTPUT"]))[:8] == COMPASS
    assert legend(QgsRasterLayer(result["OUTPUT_LABELS"])) == ["None", "Flat 1"]
    assert QgsRasterLayer(result["OUTPUT_MASK"]).renderer().classificationMax() == pytest.approx(11)
    arrows = run("flowarrows", INPUT=result["OUTPUT"], OUTPUT=".gpkg")["OUTPUT"]
    assert legend(QgsVectorLayer(arrows)) == ["Flow direction", "No flow"]


@pytest.mark.parametrize("highest", range(1, 13))
def test_each_stream_order_has_its_own_colour(highest):
    assert len({order_colour(order, highest) for order in range(1, highest + 1)}) == highest
