"""Times Overflow from a raw DEM to streams. It needs a Python of its own, with NumPy 1.

Usage: python -m bench.overflow_chain WARM_UP DEM THRESHOLD FOLDER
"""

import json
import sys
from pathlib import Path

import overflow

from .measure import score_once


def chain(dem: str, threshold: int, folder: Path) -> None:
    """The steps of `overflow pipeline`, without its breaching."""
    folder.mkdir()
    filled, directions, upstream = (str(folder / f"{name}.tif") for name in ("dem", "d8", "area"))
    overflow.fill(dem, filled, working_dir=str(folder))
    overflow.flow_direction(filled, directions, working_dir=str(folder))
    overflow.accumulation(directions, upstream)
    overflow.streams(upstream, directions, str(folder), threshold)


if __name__ == "__main__":
    warm_up, dem, threshold, folder = sys.argv[1:]
    # Numba compiles Overflow afresh in every process.
    chain(warm_up, int(threshold), Path(folder, "warm-up"))
    score = score_once(lambda: chain(dem, int(threshold), Path(folder, "overflow")))
    Path(folder, "overflow.json").write_text(json.dumps(score))
