"""The Processing algorithms and their results as plain data, and runs that cover them."""

import numpy as np
from osgeo import gdal, ogr

from .python_api import ENCODINGS, METHODS

# What a stored call relies on in a parameter, as far as its type has it.
PROPERTIES = ["dataType", "dataTypes", "minimum", "maximum", "options", "createByDefault"]

RAW, COAST, FILLED = {"INPUT": "<raw.tif"}, {"INPUT": "<coast.tif"}, {"INPUT": "<filled.tif"}
ROUTED, OUTLETS = {"INPUT": "<esri.tif"}, {"OUTLETS": "<outlets.geojson"}
RASTER, VECTOR = {"OUTPUT": ">.tif"}, {"OUTPUT": ">.gpkg"}
FILL = {**RASTER, "OUTPUT_DEPTH": ">.tif", "OUTPUT_DEPRESSIONS": ">.gpkg"}
RESOLVE = {**RASTER, "OUTPUT_MASK": ">.tif", "OUTPUT_LABELS": ">.tif"}
ALTER = {**RASTER, "OUTPUT_RISE": ">.tif"}
WATERSHEDS = {**RASTER, "OUTPUT_POLYGONS": ">.gpkg"}
STEPS = ["FILLED", "DIRECTIONS", "ACCUMULATION", "RASTER", "WATERSHEDS"]
CHAIN = {**VECTOR, "OUTPUT_POLYGONS": ">.gpkg", **{f"OUTPUT_{step}": ">.tif" for step in STEPS}}

# "<" marks a saved file, and ">" a new one.
RUNS = {
    "d8": ("d8flowdirections", {**RAW, **RASTER}),
    "d8-options": ("d8flowdirections", {**RAW, **RASTER, "RULE": 1, "EDGES": 1, "ENCODING": 2}),
    "d8-coast": ("d8flowdirections", {**COAST, **RASTER, "SEA_LEVEL": 0}),
    "fill": ("filldepressions", {**RAW, **FILL}),
    "fill-limits": ("filldepressions", {**RAW, **FILL, "MAX_DEPTH": 1, "MAX_CELLS": 9}),
    "fill-sinks": ("filldepressions", {**RAW, **FILL, "SINKS": "<outlets.geojson"}),
    "fill-coast": ("filldepressions", {**COAST, **FILL, "SEA_LEVEL": 0}),
    **{
        f"resolve-{name}": ("resolveflats", {**FILLED, **RESOLVE, "METHOD": index})
        for index, name in enumerate(METHODS)
    },
    "resolve-raw": ("resolveflats", {**RAW, **RESOLVE}),
    "resolve-tiles": ("resolveflats", {**FILLED, **RESOLVE, "TILE_SIZE": 16}),
    "resolve-gaps": ("resolveflats", {**FILLED, **RASTER, "DIRECTIONS": "<unresolved.tif"}),
    "alter": ("alterdem", {**FILLED, **ALTER}),
    "alter-float32": ("alterdem", {**FILLED, **ALTER, "PRECISION": 1, "METHOD": 1}),
    "alter-step": ("alterdem", {**FILLED, **ALTER, "STEP": 0.25}),
    "accumulate": ("flowaccumulation", {**ROUTED, **RASTER}),
    "accumulate-area": ("flowaccumulation", {**ROUTED, **RASTER, "UNITS": 1}),
    "accumulate-weights": ("flowaccumulation", {**ROUTED, **RASTER, "WEIGHTS": "<raw.tif"}),
    "streams": ("streams", {**ROUTED, **VECTOR, "OUTPUT_RASTER": ">.tif", "THRESHOLD": 12}),
    "streams-default": ("streams", {**ROUTED, **VECTOR}),
    "watersheds": ("watersheds", {**ROUTED, **WATERSHEDS}),
    "watersheds-outlets": ("watersheds", {**ROUTED, **WATERSHEDS, **OUTLETS}),
    "watersheds-unsnapped": ("watersheds", {**ROUTED, **WATERSHEDS, **OUTLETS, "SNAP_DISTANCE": 0}),
    "chain": ("demtostreams", {**RAW, **CHAIN, **OUTLETS, "THRESHOLD": 20}),
    "chain-coast": ("demtostreams", {**COAST, **CHAIN, "SEA_LEVEL": 0, "THRESHOLD": 20}),
    "check": ("checkdrainage", {**RAW, "DIRECTIONS": "<esri.tif", "OUTPUT_PROBLEMS": ">.gpkg"}),
    "check-directions": ("checkdrainage", {"DIRECTIONS": "<unresolved.tif"}),
    **{
        f"convert-{name}": ("convertdirections", {**ROUTED, **RASTER, "ENCODING": index})
        for index, name in enumerate(ENCODINGS)
    },
    "arrows": ("flowarrows", {**ROUTED, **VECTOR, "EXTENT": "500100,500160,4999840,4999890"}),
}


def interface_of(algorithm):
    return {
        "parameters": {one.name(): _parameter(one) for one in algorithm.parameterDefinitions()},
        "outputs": {one.name(): one.type() for one in algorithm.outputDefinitions()},
    }


def _parameter(one):
    found = {
        "type": one.type(),
        "optional": bool(one.flags() & one.Flag.FlagOptional),
        "default": one.defaultValue(),
    }
    found.update({name: getattr(one, name)() for name in PROPERTIES if hasattr(one, name)})
    if "dataType" in found:
        found["dataType"] = int(found["dataType"])
    return found


def results_of(name, saved, folder):
    """The run's numbers, rasters and features, and the rasters' cells apart from them."""
    import processing

    algorithm, parameters = RUNS[name]
    given = dict(parameters)
    for key, value in parameters.items():
        if isinstance(value, str) and value[0] in "<>":
            path = saved / value[1:] if value[0] == "<" else folder / f"{name}-{key}{value[1:]}"
            given[key] = str(path)
    results, cells = {}, {}
    for key, value in processing.run(f"flatdrain:{algorithm}", given).items():
        if parameters.get(key) == ">.tif":
            results[key], cells[f"{name}.{key}"] = raster_in(value)
        elif parameters.get(key) == ">.gpkg":
            results[key] = features_in(value)
        elif isinstance(value, (int, float)):
            results[key] = value
    return results, cells


def raster_in(path):
    dataset = gdal.Open(str(path))
    about = {
        "nodata": repr(dataset.GetRasterBand(1).GetNoDataValue()),
        "transform": list(dataset.GetGeoTransform()),
        "epsg": dataset.GetSpatialRef().GetAuthorityCode(None),
        "encoding": dataset.GetMetadataItem("FLATDRAIN_ENCODING"),
    }
    return about, np.array(dataset.ReadAsArray())


def features_in(path):
    dataset = ogr.Open(str(path))
    layer = dataset.GetLayer()
    return {
        "fields": [[field.name, field.GetTypeName()] for field in layer.schema],
        "features": [[*one.items().values(), one.geometry().ExportToWkt()] for one in layer],
    }
