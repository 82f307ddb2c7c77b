"""Basins and their passes: filling, breaching and burning."""
