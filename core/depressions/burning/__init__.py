"""Burning mapped rivers, lakes and culverts into a DEM.

The map becomes a graph of *nodes*: each cell of a line, and each whole lake. A *bank* is land
beside a node that is not mapped itself. A *mouth* is a node where water leaves the map.
"""
