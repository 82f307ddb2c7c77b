import numpy as np
import pytest
import terrains
from literal import hydrology as literal
from literal.grid import STEPS, is_valid, moved
from numpy.testing import assert_allclose, assert_array_equal
from samples import random_dem

from flatdrain.core import InputError, flow_accumulation, resolve_flats
from flatdrain.core.catchments.streams import stream_links
from flatdrain.core.catchments.watersheds import delineate, snap
from flatdrain.core.flow.check import find_problems
from flatdrain.core.flow.encodings import ENCODINGS
from flatdrain.core.terrain.spacing import Spacing
from flatdrain.core.work import QUIET

internal = ENCODINGS["esri"].decode


def random_directions(seed):
    return resolve_flats(random_dem(seed, 40)).directions


def cells_of(mask):
    return list(map(tuple, np.argwhere(mask).tolist()))


def test_accumulation_matches_walking_every_path():
    grids = [random_directions(seed) for seed in range(25)]
    for directions in [*grids, resolve_flats(terrains.farmland(90, 90)).directions]:
        assert_array_equal(flow_accumulation(directions), literal.accumulation(directions))
        weights = np.random.default_rng(0).normal(size=directions.shape)
        expected = literal.accumulation(directions, weights)
        assert_allclose(flow_accumulation(directions, weights=weights), expected, atol=1e-9)


def test_accumulation_is_exact_beyond_2_to_the_24():
    directions = np.ones((4097, 4097), np.uint8)
    directions[:, -1] = 4
    assert flow_accumulation(directions)[-1, -1] == 4097**2


def test_one_long_river():
    dem = terrains.serpentine(401)
    assert flow_accumulation(resolve_flats(dem).directions)[1, 0] == dem.size


def test_a_loop_is_an_error_that_says_where():
    directions = np.array([[1, 1, 1, 4], [1, 1, 64, 16]], np.uint8)
    with pytest.raises(InputError, match="loop at row 0, column 2"):
        flow_accumulation(directions)
    with pytest.raises(InputError, match="loop at row 0, column 2"):
        delineate(internal(directions), None, Spacing.of(1, 2), QUIET)


def test_problems_in_random_arrows():
    for seed in range(20):
        dem = random_dem(seed)
        arrows = np.random.default_rng(seed).choice([0, *STEPS], dem.shape).astype(np.uint8)
        arrows[np.isnan(dem)] = 255
        found = find_problems(internal(arrows), dem, QUIET)
        pointing = cells_of((arrows != 0) & (arrows != 255))
        ends = {cell: literal.path(arrows, cell)[-1] for cell in pointing}
        loop = [c for c in pointing if arrows[ends[c]] and moved(ends[c], arrows[ends[c]]) == c]
        below = {cell: moved(cell, arrows[cell]) for cell in pointing}
        uphill = [c for c in pointing if is_valid(dem, below[c]) and dem[below[c]] > dem[c]]
        for cells, expected in zip(found, (cells_of(arrows == 0), loop, uphill)):
            assert [divmod(cell, dem.shape[1]) for cell in cells.tolist()] == expected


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
        assert_array_equal(every.local_area, flow_accumulation(directions).flat[every.outlets])
        assert every.local_area.sum() == land.size


def test_snapping():
    upstream = np.array([[0, 1, 1, 1, 1], [1, 1, 1, 9, 50]])
    spacing = Spacing.of(10, 2)
    assert [snap(upstream, 1.5, 2.5, reach, spacing) for reach in (0, 10, 20)] == [7, 8, 9]
    assert snap(upstream, 0.5, 0.5, 0, spacing) is None


def test_links_run_from_junction_to_junction_with_strahler_orders():
    highest = 0
    for seed in range(25):
        directions = resolve_flats(
            terrains.farmland(30, 30, seed) if seed % 2 else random_dem(seed)
        ).directions
        upstream = flow_accumulation(directions)
        is_stream = upstream >= 3
        links, orders = stream_links(
            internal(directions), is_stream, upstream, Spacing.of(10, len(directions)), QUIET
        )
        inflows = {cell: [] for cell in cells_of(is_stream)}
        for cell in inflows:
            for below in literal.path(directions, cell)[1:2]:
                inflows[below].append(cell)
        expected = np.where(directions == 255, 255, 0)
        for cell in sorted(inflows, key=upstream.__getitem__):
            above = [expected[other] for other in inflows[cell]]
            expected[cell] = max(above) + (above.count(max(above)) > 1) if above else 1
        assert_array_equal(orders, expected)
        heads = [c for c in inflows if len(inflows[c]) != 1 and directions[c]]
        lines = [list(zip(link.rows.tolist(), link.columns.tolist())) for link in links]
        assert [line[0] for line in lines] == heads
        for link, line, head in zip(links, lines, heads):
            path = literal.path(directions, head)
            stop = next(
                (i for i in range(1, len(path)) if len(inflows[path[i]]) > 1), len(path) - 1
            )
            assert line[: stop + 1] == path[: stop + 1]
            assert len(line) == max(stop + 1, 2)
            assert link.length == pytest.approx(10 * np.hypot(*np.diff(line, axis=0).T).sum())
            assert link.order == expected[head]
            assert link.downstream is None or lines[link.downstream][0] == line[-1]
            highest = max(highest, link.order)
    assert highest >= 3
