"""FlatDrain's algorithms on plain 2-D arrays, with NumPy alone.

The names here are the public interface, and `help(flatdrain.core.api)` has their shared options.
All other modules of this package are private.
"""

from .api import *  # noqa: F403
from .api import __all__ as __all__
