"""The ways across a flat, in the order of the `METHOD` parameter."""

from . import barnes, garbrecht_martz, lake_shortest, lake_straight, liu, towards_lower
from .base import FlatCells, GradientMethod, LakeMethod, Method

__all__ = ["METHODS", "FlatCells", "GradientMethod", "LakeMethod", "Method"]

METHODS: dict[str, Method] = {
    "barnes": barnes.METHOD,
    "garbrecht-martz": garbrecht_martz.METHOD,
    "liu": liu.METHOD,
    "towards-lower": towards_lower.METHOD,
    "lake-straight": lake_straight.METHOD,
    "lake-shortest": lake_shortest.METHOD,
}
