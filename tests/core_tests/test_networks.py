import numpy as np
import pytest
import terrains

from flatdrain.core import InputError, flow_accumulation, resolve_flats


def test_one_long_river():
    dem = terrains.serpentine(401)
    assert flow_accumulation(resolve_flats(dem).directions)[1, 0] == dem.size


def test_a_loop_is_an_error_that_says_where():
    directions = np.array([[1, 1, 1, 4], [1, 1, 64, 16]], np.uint8)
    with pytest.raises(InputError, match="loop at row 0, column 2"):
        flow_accumulation(directions)
