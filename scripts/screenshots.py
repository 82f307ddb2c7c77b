"""Drives the QGIS desktop through the worked study, and saves what it shows.

`scripts/docs` starts it with `qgis --code`. STUDY_DEM names the tile, and SHOTS the folder for
the pictures. With ALL_DIALOGS set, it also saves every tool's dialog.
"""

from __future__ import annotations

import os
import traceback
from collections.abc import Iterator
from pathlib import Path

import processing
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsHillshadeRenderer,
    QgsProcessingContext,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QDockWidget, QTreeView, QWidget
from qgis.utils import iface

GAUGE = "8.483,52.838 [EPSG:4326]"
LAPTOP = 1280, 720
TEMPORARY = "TEMPORARY_OUTPUT"


def save(widget: QWidget, name: str) -> None:
    widget.grab().save(str(Path(os.environ["SHOTS"], name)))


def show_dialog(name: str, parameters: dict[str, object]) -> QWidget:
    dialog = processing.createAlgorithmDialog(f"flatdrain:{name}", parameters)
    dialog.resize(900, LAPTOP[1] - 60)
    dialog.show()
    return dialog


def zoom_to(layer_name: str) -> None:
    canvas, (layer,) = iface.mapCanvas(), QgsProject.instance().mapLayersByName(layer_name)
    canvas.setExtent(canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()))
    canvas.zoomByFactor(1.1)


def steps() -> Iterator[None]:
    """Each `yield` lets the desktop draw."""
    project, window = QgsProject.instance(), iface.mainWindow()
    window.resize(*LAPTOP)
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() in ("Layers", "ProcessingToolbox"))
    toolbox = window.findChild(QDockWidget, "ProcessingToolbox")
    toolbox.searchBox.setText("flatdrain")
    toolbox.findChild(QTreeView).expandAll()
    dem = project.addMapLayer(QgsRasterLayer(os.environ["STUDY_DEM"], "N52E008"))
    shading = QgsHillshadeRenderer(dem.dataProvider(), 1, 315, 45)
    shading.setZFactor(4e-5)
    dem.setRenderer(shading)
    dem.brightnessFilter().setBrightness(50)
    yield
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:25832"))
    shared = {"THRESHOLD_AREA": 10, "POINT": GAUGE, "SNAP": 1}
    dialog = show_dialog("demtostreams", {})
    for name, value in {
        **shared,
        "OUTPUT_FILLED": TEMPORARY,
        "OUTPUT_DIRECTIONS": TEMPORARY,
    }.items():
        dialog.mainWidget().wrappers[name].setParameterValue(value, QgsProcessingContext())
    yield
    save(dialog, "study-dialog.png")
    dialog.runAlgorithm()
    while not dialog.wasExecuted():
        yield
    dialog.close()
    (directions,) = project.mapLayersByName("Flow directions")
    (conditioned,) = project.mapLayersByName("Conditioned DEM")
    hidden = [project.layerTreeRoot().findLayer(layer) for layer in (directions, conditioned)]
    for node in hidden:
        node.setItemVisibilityChecked(False)
    zoom_to("Watersheds")
    iface.messageBar().clearWidgets()
    yield
    save(window, "study-watershed.jpg")
    inputs = {"INPUT": directions, "DEM": dem, "OUTPUT": TEMPORARY}
    iface.setActiveLayer(dem)
    processing.runAndLoadResults(
        "flatdrain:hand", {**inputs, "DEM": conditioned, "THRESHOLD_AREA": 10}
    )
    processing.runAndLoadResults("flatdrain:subcatchments", {**inputs, **shared})
    toolbox.hide()
    iface.layerTreeView().expandAllNodes()
    for node in hidden:
        node.setExpanded(False)
    yield
    zoom_to("Watersheds")
    iface.mapCanvas().zoomByFactor(0.4)
    yield
    save(window, "study-hand.jpg")
    provider = QgsApplication.processingRegistry().providerById("flatdrain")
    for algorithm in provider.algorithms() if os.environ.get("ALL_DIALOGS") else []:
        dialog = show_dialog(algorithm.name(), {})
        yield
        save(dialog, f"dialog-{algorithm.name()}.png")
        dialog.close()


def advance(remaining: Iterator[None]) -> None:
    try:
        next(remaining)
    except StopIteration:
        os._exit(0)
    except Exception:
        Path(os.environ["SHOTS"], "error.txt").write_text(traceback.format_exc())
        os._exit(1)
    QTimer.singleShot(3000, lambda: advance(remaining))


QTimer.singleShot(3000, lambda: advance(steps()))
