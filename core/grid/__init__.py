"""Neighbours, blocks, windows and other small kernels on a grid of cells."""
