"""Vector layers in memory, for GDAL to polygonise into or rasterise from."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from osgeo import gdal, ogr


@contextmanager
def memory_layer() -> Iterator[ogr.Layer]:
    """With one integer field, `number`. The layer lives only as long as the block."""
    memory = gdal.GetDriverByName("MEM")
    # Before GDAL 3.11, vectors in memory have a driver of their own.
    driver = memory if memory.GetMetadataItem("DCAP_VECTOR") else gdal.GetDriverByName("Memory")
    store = driver.Create("", 0, 0, 0, gdal.GDT_Unknown)
    layer = store.CreateLayer("shapes")
    layer.CreateField(ogr.FieldDefn("number", ogr.OFTInteger))
    yield layer
