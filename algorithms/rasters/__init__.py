"""Reading, writing and staging files with GDAL. Nothing here needs QGIS."""
