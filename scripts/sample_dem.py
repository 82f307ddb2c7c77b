"""Writes a generated DEM: `python sample_dem.py OUTPUT`."""

from __future__ import annotations

import sys
from collections.abc import Iterable

import numpy as np
import terrains
from osgeo import gdal, osr

CELL_SIDE = 3


def save_dem(path: str, shape: tuple[int, int], strips: Iterable[np.ndarray]) -> None:
    """A tiled, compressed Float32 GeoTIFF, from strips of rows that run from north to south."""
    gdal.UseExceptions()
    options = ["TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1", "BIGTIFF=IF_SAFER"]
    dataset = gdal.GetDriverByName("GTiff").Create(path, *shape[::-1], 1, gdal.GDT_Float32, options)
    dataset.SetGeoTransform((420_000, CELL_SIDE, 0, 4_880_000, 0, -CELL_SIDE))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(32615)
    dataset.SetProjection(crs.ExportToWkt())
    band, top = dataset.GetRasterBand(1), 0
    band.SetNoDataValue(-9999)
    for strip in strips:
        band.WriteArray(strip, 0, top)
        dataset.FlushCache()
        top += len(strip)


if __name__ == "__main__":
    heights = terrains.farmland(800, 1200)
    save_dem(sys.argv[1], heights.shape, [heights])
