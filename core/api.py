"""The public functions. Row 0 is north, inputs are never changed, and options are keywords.

Options that several functions share:

nodata : one more value that is NoData, besides NaN, infinities and masked cells.
sea_level : cells at or below it that connect to the border, or to NoData that does, are sea.
voids : for NoData that land encloses: "end", water ends there; or "cross", it is a depression.
drain_to : (row, column) pairs. Water leaves only there, and all other edges are walls.
cell_size : a side, or ``(width, height)``; each of those a number or one per row.
rule : "steepest" or "lowest".
edges : "terrain" or "outward".
method : "barnes", "garbrecht-martz", "liu", "towards-lower", "lake-straight", "lake-shortest",
    or "buried-valleys", which needs `unfilled`, the DEM before filling.
break_ties, seed : step 4 of "liu".
encoding : "esri", "taudem", "grass", "whitebox", "saga", "ldd", "richdem", "overflow",
    "grass-degrees" or "agnps".
threshold, threshold_area : a stream starts where this many cells drain through one; or this
    many km², for a `cell_size` in metres. Without either, a value that suits the grid's size.
streams : instead of a threshold, a grid that is above 0 on streams.
tiles : a `Tiles`. The DEM may then be anything with `shape`, `dtype` and 2-D slicing, and
    the results are such objects too.
progress : called with the fraction done. It cancels the run by raising.
"""

from .errors import InputError
from .operations.accumulation import flow_accumulation
from .operations.alter import AlteredDem, alter_dem
from .operations.breach import BreachedDem, breach_depressions
from .operations.burn import BurntDem, burn_rivers
from .operations.check import DrainageCheck, check_drainage
from .operations.fill import FilledDem, fill_depressions
from .operations.flats import ResolvedFlats, d8_directions, resolve_flats
from .operations.hand import height_above_drainage
from .operations.lengths import flow_length
from .operations.streams import StreamLink, Streams, extract_streams
from .operations.subcatchments import DelineatedSubcatchments, delineate_subcatchments
from .operations.watersheds import DelineatedWatersheds, delineate_watersheds
from .operations.wetness import CatchmentArea, catchment_area
from .tiles.runner import Tiles

__all__ = [
    "AlteredDem",
    "BreachedDem",
    "BurntDem",
    "CatchmentArea",
    "DelineatedSubcatchments",
    "DelineatedWatersheds",
    "DrainageCheck",
    "FilledDem",
    "InputError",
    "ResolvedFlats",
    "StreamLink",
    "Streams",
    "Tiles",
    "alter_dem",
    "breach_depressions",
    "burn_rivers",
    "catchment_area",
    "check_drainage",
    "d8_directions",
    "delineate_subcatchments",
    "delineate_watersheds",
    "extract_streams",
    "fill_depressions",
    "flow_accumulation",
    "flow_length",
    "height_above_drainage",
    "resolve_flats",
]
