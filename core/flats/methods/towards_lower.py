"""The gradient towards lower terrain alone, after Jenson and Domingue (1988)."""

import numpy as np

from ...text import tr
from .base import About, FlatCells, GradientMethod


def _increments(flat: FlatCells) -> np.ndarray:
    return flat.toward


def _about() -> About:
    return About(
        tr("Towards lower terrain only"),
        tr("As the baseline of a comparison: its streams run parallel."),
    )


METHOD = GradientMethod(_about, _increments, rim=None)
