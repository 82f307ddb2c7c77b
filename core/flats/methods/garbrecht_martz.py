"""Garbrecht and Martz (1997). doi:10.1016/S0022-1694(96)03138-1

Where the gradients cancel, the paper adds half an increment to every cell without a lower
neighbour, pass after pass. That ends at the least surface on which each cell is at least
half an increment above its lowest neighbour, which one search with a floor finds.
"""

import numpy as np

from .base import FlatCells, GradientMethod, high_edges


def _half_increments(flat: FlatCells) -> np.ndarray:
    return 2 * (flat.toward + flat.inward)


METHOD = GradientMethod(_half_increments, high_edges, subdivisions=2, stalls=True)
