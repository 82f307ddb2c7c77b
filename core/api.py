"""The public functions. Row 0 is north, inputs are never changed, and options are keywords.

Options that several functions share:

nodata : one more value that is NoData, besides NaN, infinities and masked cells.
sea_level : cells at or below it that connect to the border, or to NoData that does, are sea.
voids : for NoData that land encloses: "end", water ends there; or "cross", it is a depression.
drain_to : (row, column) pairs. Water leaves only there, and all other edges are walls.
cell_size : a side, or ``(width, height)``; each of those a number or one per row.
rule : "steepest" or "lowest".
edges : "terrain" or "outward".
method : "barnes", "garbrecht-martz", "liu", "towards-lower", "lake-straight", "lake-shortest".
break_ties, seed : step 4 of "liu".
encoding : "esri", "taudem", "grass", "whitebox", "saga", "ldd", "richdem" or "overflow".
tiles : a `Tiles`. The DEM may then be anything with `shape`, `dtype` and 2-D slicing, and
    the results are such objects too.
progress : called with the fraction done. It cancels the run by raising.
"""

from .errors import InputError
from .operations.accumulation import flow_accumulation
from .operations.alter import AlteredDem, alter_dem
from .operations.fill import FilledDem, fill_depressions
from .operations.flats import ResolvedFlats, d8_directions, resolve_flats
from .tiles.runner import Tiles

__all__ = [
    "AlteredDem",
    "FilledDem",
    "InputError",
    "ResolvedFlats",
    "Tiles",
    "alter_dem",
    "d8_directions",
    "fill_depressions",
    "flow_accumulation",
    "resolve_flats",
]
