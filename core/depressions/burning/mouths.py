"""Lines whose mouth lies above their own bed: through a dike, or over a bank at the border.

By the heights of its ends alone, such a river would begin there. One that truly does
climbs towards that place all along, and has lower ground to go on to.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...work import Work
from .courses import Courses, first_of_each, profile_of
from .graph import CULVERT, LAKE, Graph
from .ground import Ground
from .outflows import DEEP

# Fewer cells show no slope: neither of a bed, nor of a hillside.
_SLOPE_CELLS = 4


class Barred(NamedTuple):
    """The ends that are `mouths` after all, and the exits of which that is `doubtful`."""

    mouths: np.ndarray
    doubtful: np.ndarray


def find_barred(
    graph: Graph,
    ground: Ground,
    courses: Courses,
    levels: np.ndarray,
    spills: np.ndarray,
    sinks: np.ndarray,
    work: Work,
) -> Barred:
    """`spills` are the levels of a fill at the ends of the rivers that have an inland mouth.

    A river with one of the `sinks` on it is meant to end low.
    """
    nodes, mouth_of = np.arange(graph.size), courses.mouth_of
    is_inlet = ground.is_exit & (graph.is_end | ~ground.is_exit[mouth_of])
    # An inland end counts if the flooded river would run out over it.
    is_inlet |= graph.is_end & (spills <= ground.mean) & (levels <= spills[mouth_of])
    is_inlet &= (mouth_of != nodes) & ~np.isin(mouth_of, mouth_of[sinks])
    inlets = first_of_each(
        np.flatnonzero(is_inlet), mouth_of, ground.mean, ~ground.is_exit
    ).tolist()
    mouths, doubtful, below = [], [], courses.below.data
    for done, inlet in enumerate(inlets):
        work.report(done / len(inlets))
        mouth, way = mouth_of[inlet], [inlet]
        while way[-1] != mouth:
            way.append(below[way[-1]])
        profile = profile_of(ground, way)
        # The bed is what lies behind the bank, from the outside in.
        bed, pond = profile[profile < profile[0]], spills[mouth] - ground.mean[mouth]
        if not bed.size:
            continue
        bank = profile[0] - np.median(bed)
        hillside = np.count_nonzero(np.minimum.accumulate(bed) > profile[0] - 0.75 * bank)
        is_bank = bank < DEEP and hillside < _SLOPE_CELLS <= bed.size
        # The rough top of a bank is no climb.
        bed = bed[bed <= profile[0] - bank / 4]
        outer, inner = bed[: (bed.size + 1) // 2], bed[bed.size // 2 :]
        climb = np.median(outer) - np.median(inner)
        is_trapped = pond >= bank / 2
        if ground.is_exit[mouth]:
            leaves = is_bank and np.quantile(outer, 0.75) < np.quantile(inner, 0.25)
        elif graph.kinds[inlet] == CULVERT and pond > 0:
            leaves = climb <= bank / 2
        elif is_trapped:
            leaves = bank < DEEP and climb <= bank / 2
        else:
            leaves = is_bank and climb <= bank / 10 and graph.kinds[mouth] != LAKE
        if leaves:
            mouths.append(inlet)
        elif is_trapped and pond <= DEEP and ground.is_exit[inlet]:
            doubtful.append(inlet)
    return Barred(np.array(mouths, np.intp), np.array(doubtful, np.intp))
