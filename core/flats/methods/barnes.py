"""Barnes, Lehman and Mulla (2014), Algorithms 5 and 6. doi:10.1016/j.cageo.2013.01.009"""

import numpy as np

from .base import FlatCells, GradientMethod, high_edges


def _increments(flat: FlatCells) -> np.ndarray:
    # Twice the weight towards lower terrain, so the gradients never cancel.
    return 2 * flat.toward + flat.inward - (flat.inward > 0)


METHOD = GradientMethod(_increments, high_edges, sill_increments=2)
