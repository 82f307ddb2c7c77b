import numpy as np
import pytest
import terrains
from literal import hydrology as literal
from numpy.testing import assert_array_equal
from samples import random_dem

from flatdrain.core import InputError, flow_accumulation, resolve_flats
from flatdrain.core.catchments.watersheds import delineate, snap
from flatdrain.core.flow.encodings import ENCODINGS
from flatdrain.core.terrain.spacing import Spacing
from flatdrain.core.work import QUIET

internal = ENCODINGS["esri"].decode


def random_directions(seed):
    return resolve_flats(random_dem(seed, 40)).directions


def cells_of(mask):
    return list(map(tuple, np.argwhere(mask).tolist()))


def test_one_long_river():
    dem = terrains.serpentine(401)
    assert flow_accumulation(resolve_flats(dem).directions)[1, 0] == dem.size


def test_a_loop_is_an_error_that_says_where():
    directions = np.array([[1, 1, 1, 4], [1, 1, 64, 16]], np.uint8)
    with pytest.raises(InputError, match="loop at row 0, column 2"):
        flow_accumulation(directions)
    with pytest.raises(InputError, match="loop at row 0, column 2"):
        delineate(internal(directions), None, Spacing.of(1, 2), QUIET)


def test_watersheds_hold_the_cells_that_reach_each_outlet_first(small_bands):
    for seed in range(25):
        directions = random_directions(seed)
        land = np.flatnonzero(directions != 255)
        chosen = np.random.default_rng(seed).choice(land, 6)
        outlets = [divmod(cell, directions.shape[1]) for cell in chosen.tolist()]

        def first_outlet(cells, outlets=outlets):
            return next((outlets.index(cell) + 1 for cell in cells if cell in outlets), 0)

        expected = np.full(directions.shape, -1)
        for cell in cells_of(directions != 255):
            expected[cell] = first_outlet(literal.path(directions, cell))
        found = delineate(internal(directions), chosen, Spacing.of((2, 3), len(directions)), QUIET)
        assert_array_equal(found.labels, expected)
        assert found.downstream.tolist() == [
            first_outlet(literal.path(directions, c)[1:]) for c in outlets
        ]
        assert found.local_area.tolist() == [6 * np.sum(expected == expected[c]) for c in outlets]
        every = delineate(internal(directions), None, Spacing.of(1, len(directions)), QUIET)
        assert every.local_area.sum() == land.size


def test_snapping():
    upstream = np.array([[0, 1, 1, 1, 1], [1, 1, 1, 9, 50]])
    spacing = Spacing.of(10, 2)
    assert [snap(upstream, 1.5, 2.5, reach, spacing) for reach in (0, 10, 20)] == [7, 8, 9]
    assert snap(upstream, 0.5, 0.5, 0, spacing) is None
