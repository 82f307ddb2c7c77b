"""The gradient towards lower terrain alone, after Jenson and Domingue (1988)."""

import numpy as np

from .base import FlatCells, GradientMethod


def _increments(flat: FlatCells) -> np.ndarray:
    return flat.toward


METHOD = GradientMethod(_increments, rim=None)
