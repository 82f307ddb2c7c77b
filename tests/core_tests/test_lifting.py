"""Lifting in order, and by lines, gives the least surface without going over cells again."""

import numpy as np
import pytest
import terrains
from literal.hydrology import least_lift
from numpy.testing import assert_array_equal

from flatdrain.core import InputError, Tiles, alter_dem, fill_depressions, resolve_flats
from flatdrain.core.flats import lift


@pytest.mark.parametrize("share", [0, np.inf], ids=["by lines", "in order"])
@pytest.mark.parametrize("turns", range(4))
def test_either_way_gives_the_least_surface(small_bands, monkeypatch, share, turns):
    monkeypatch.setattr(lift, "_SHARE_TO_SWEEP", share)
    raw = np.round(terrains.farmland(24, 30, turns) * 20).astype(float)
    dem = np.rot90(fill_depressions(raw).dem, turns).copy()
    dem[9, 9] = np.nan
    resolved = resolve_flats(dem)
    target = dem + np.maximum(resolved.mask - 2, 0) / 2
    least = least_lift(target, resolved.directions == 0, 0.5)
    assert np.sum(least > target) > 50
    for precision in ("float64", "float32"):
        assert_array_equal(alter_dem(dem, step=0.5, precision=precision).dem, least)


def heights_worked_out(monkeypatch, dem, **options):
    """For each cell, and the calls that it took."""
    sizes, step_above = [], lift.Lift._step_above

    def noted(self, heights):
        sizes.append(heights.size)
        return step_above(self, heights)

    monkeypatch.setattr(lift.Lift, "_step_above", noted)
    assert alter_dem(dem, step=0.001, **options).lifted_cells > dem.size / 30
    return sum(sizes) / dem.size, len(sizes)


@pytest.mark.parametrize("turns", range(4))
def test_terraces_are_lifted_by_one_sweep_from_each_side(monkeypatch, turns):
    dem = np.rot90(terrains.terraces(100, 600), turns)
    per_cell, calls = heights_worked_out(monkeypatch, dem)
    # Eight sweeps, each of which looks at a line before it changes it.
    assert per_cell < 16
    assert calls < 3.1 * sum(dem.shape)


def test_terraces_in_order_are_not_lifted_again_and_again(monkeypatch):
    monkeypatch.setattr(lift, "_SHARE_TO_SWEEP", np.inf)
    assert heights_worked_out(monkeypatch, terrains.terraces(1100, 400))[0] < 8


def test_terraces_in_tiles_are_not_lifted_again_and_again(monkeypatch):
    with Tiles(100) as tiles:
        assert heights_worked_out(monkeypatch, terrains.terraces(200, 400), tiles=tiles)[0] < 25


def test_heights_that_overflow_in_tiles_are_refused():
    with Tiles(5) as tiles, pytest.raises(InputError, match="too large"):
        alter_dem(terrains.serpentine(11), step=1e38, precision="float32", tiles=tiles)
