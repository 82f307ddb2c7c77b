"""The stream network as links from junction to junction.

A sink that one stream enters is the end of that stream's link. Where several enter, or none,
it is a link of its own, without a line.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..flow.network import FlowNetwork
from ..flow.sparse import by_tile, count_true, in_whole, values_at
from ..graph.forests import sum_to_roots
from ..grid.blocks import CHUNK, spans
from ..grid.neighbours import COLUMN_STEP, NO_FLOW, NODATA, ROW_STEP
from ..grid.windows import Grid
from ..text import tr
from ..tiles.scratch import Place, Tile
from ..tiles.workspace import Shelf, Store
from ..work import Work
from .reaches import Reaches, cut_reaches, find_chains

NO_ORDER = 255

_BYTES_PER_STREAM_CELL = 72
_BYTES_PER_REACH = 260
_MOST_TILES_AT_ONCE = 4


@dataclass(frozen=True)
class Links:
    """Arrays with one entry for each link. Its id is its index plus 1.

    The first `drawn` links have a line, and are in the order of their first cells.
    """

    drawn: int
    # The index of the next link, or -1.
    downstream: np.ndarray
    order: np.ndarray
    length: np.ndarray
    area: np.ndarray
    first_cell: np.ndarray
    last_cell: np.ndarray
    # Where the line ends, in the next link; or -1.
    next_cell: np.ndarray
    _cells: _LinkCells

    @property
    def network(self) -> FlowNetwork:
        return self._cells.network

    def numbers(self, work: Work) -> Store:
        """Each stream cell's link id, and 0 elsewhere."""
        return self._cells.paint(np.arange(1, self.order.size + 1, dtype=np.int32), 0, work)

    def orders(self, work: Work) -> Store:
        """Each stream cell's Strahler order: 0 elsewhere, and `NO_ORDER` on NoData."""
        return self._cells.paint(self.order, NO_ORDER, work)

    def rows(self) -> Iterator[tuple[int, int | None, int, float, float]]:
        """For each line: its id, that of the line downstream, its order, length and area."""
        for block in spans(0, self.drawn, CHUNK.block):
            below = self.downstream[block].tolist()
            yield from zip(
                range(block.start + 1, block.stop + 1),
                (link + 1 if 0 <= link < self.drawn else None for link in below),
                self.order[block].tolist(),
                self.length[block].tolist(),
                self.area[block].tolist(),
            )

    def lines(self, work: Work) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The rows and columns of each line's vertices, downstream, a batch in memory at a time."""
        sizes = self._cells.sizes(self.drawn)
        batch = sizes.cumsum() // CHUNK.band
        starts = [*np.flatnonzero(np.diff(batch, prepend=-1)).tolist(), self.drawn]
        for first, last in zip(starts, starts[1:]):
            rows, columns = self._cells.vertices(first, last)
            stops = sizes[first:last].cumsum().tolist()
            for index, (start, stop) in enumerate(zip([0, *stops], stops), first):
                if not index % 256:
                    work.report(index / self.drawn)
                yield rows[start:stop], columns[start:stop]


@dataclass(frozen=True)
class _LinkCells:
    """The reaches, link by link and downstream. Those of link k start at `bounds[k]`."""

    network: FlowNetwork
    shelf: Shelf
    reaches: Reaches
    bounds: np.ndarray
    # Each line's vertex after its own cells, as rows and columns; or NaN.
    tips: np.ndarray

    def sizes(self, links: int) -> np.ndarray:
        before = np.concatenate([[0], self.reaches.cells.cumsum()])
        return np.diff(before[self.bounds[: links + 1]]) + ~np.isnan(self.tips[0, :links])

    def vertices(self, first: int, last: int) -> np.ndarray:
        space, bounds = self.network.space, self.bounds[first : last + 1]
        own = Reaches(*(column[bounds[0] : bounds[-1]] for column in self.reaches))
        before = np.concatenate([[0], own.cells.cumsum()])
        cells = np.empty(before[-1], np.int64)
        for place, chosen in by_tile(own.first_cell, space):
            found = self.shelf[place][_runs(own.start[chosen], own.cells[chosen])]
            body = space.tiling.tile(place).body
            cells[_runs(before[chosen], own.cells[chosen])] = in_whole(found, body, space.shape)
        tips = self.tips[:, first:last]
        has_tip = ~np.isnan(tips[0])
        vertices = np.array(np.divmod(cells, space.shape[1]), np.float64)
        return np.insert(vertices, before[bounds[1:] - bounds[0]][has_tip], tips[:, has_tip], 1)

    def paint(self, values: np.ndarray, on_nodata: int, work: Work) -> Store:
        space, reaches = self.network.space, self.reaches
        stage, values = work.stages(lines=4, flats=1), np.repeat(values, np.diff(self.bounds))
        sizes, colours, into = space.shelf(), space.shelf(), space.grid(values.dtype)
        in_tiles: dict[Place, np.ndarray] = dict(by_tile(reaches.first_cell, space))
        for place in space.tiling.places():
            chosen = in_tiles.get(place, np.empty(0, np.intp))
            chosen = chosen[np.argsort(reaches.start[chosen], kind="stable")]
            sizes[place], colours[place] = reaches.cells[chosen], values[chosen]
        job = partial(_paint, self.network.directions, self.shelf, sizes, colours, on_nodata, into)
        space.each(job, stage["lines"])
        for shelf in (sizes, colours):
            shelf.remove(space.tiling.places())
        flats, is_flat = self.network.closed_flats(work), reaches.cells == 0
        on_flats = np.zeros(flats.cells.size, values.dtype)
        on_flats[np.searchsorted(flats.cells, reaches.first_cell[is_flat])] = values[is_flat]
        flats.assign(into, on_flats, stage["flats"])
        return into


def find_links(
    network: FlowNetwork, is_stream: Grid, work: Work, split_at: np.ndarray | None = None
) -> Links:
    """All below a stream must be stream. A link also ends at each stream cell of `split_at`."""
    space, stage = network.space, work.stages(cutting=6, joining=2, measuring=4)
    split_at = np.unique(np.asarray(() if split_at is None else split_at, np.int64))
    shelf, reaches = _reaches(network, is_stream, split_at, stage["cutting"])
    entered = network.same_end(reaches.next_cell[reaches.next_cell >= 0], work.aside)
    below = np.full(reaches.cells.size, -1)
    below[reaches.next_cell >= 0] = np.searchsorted(reaches.first_cell, entered)
    chains = find_chains(below, ~np.isin(reaches.last_cell, split_at), stage["joining"])
    count, last = chains.bounds.size - 1, chains.last
    sizes = np.bincount(chains.of_node, reaches.cells, count)
    length = np.bincount(chains.of_node, reaches.length, count).astype(np.float64)
    last_cell, next_cell = reaches.last_cell[last], reaches.next_cell[last]

    # A line that runs into a closed flat ends at the cell where it enters.
    into_flat = np.flatnonzero((reaches.cells[last] == 0) & (sizes > 0))
    last_cell[into_flat] = reaches.next_cell[chains.nodes[chains.bounds[into_flat + 1] - 2]]
    tip = next_cell.copy()
    tip[into_flat] = last_cell[into_flat]
    tips = np.where(tip >= 0, np.divmod(tip, space.shape[1]), np.nan)
    # A lone outlet gets a line to its edge.
    lone = np.flatnonzero((sizes == 1) & (tip < 0))
    ways = values_at(network.directions, last_cell[lone], space, stage["joining"].aside)
    lone, ways = lone[ways < NO_FLOW], ways[ways < NO_FLOW]
    row, column = np.divmod(last_cell[lone], space.shape[1])
    tips[:, lone] = row + ROW_STEP[ways] / 2, column + COLUMN_STEP[ways] / 2
    length[lone] = network.step_lengths[ways, row] / 2

    is_drawn = sizes + ~np.isnan(tips[0]) > 1
    listed = np.argsort(~is_drawn, kind="stable")
    index = np.append(np.argsort(listed), -1)
    downstream = index[np.append(chains.of_node, -1)[below[last[listed]]]]
    runs = np.diff(chains.bounds)[listed]
    in_order = chains.nodes[_runs(chains.bounds[listed], runs)]
    bounds = np.concatenate([[0], runs.cumsum()])
    first_cell, last_cell = reaches.first_cell[chains.first[listed]], last_cell[listed]
    reaches = Reaches(*(column[in_order] for column in reaches))
    order = _strahler_orders(downstream, stage["joining"])
    area = values_at(network.upstream_area(stage["measuring"]), last_cell, space, work.aside)
    work.report(1)
    return Links(
        int(np.count_nonzero(is_drawn)),
        downstream,
        order,
        length[listed],
        area,
        first_cell,
        last_cell,
        next_cell[listed],
        _LinkCells(network, shelf, reaches, bounds, tips[:, listed]),
    )


def _reaches(
    network: FlowNetwork, is_stream: Grid, split_at: np.ndarray, work: Work
) -> tuple[Shelf, Reaches]:
    """By first cell, with a reach of no cells for each closed flat that is a stream."""
    space, stage = network.space, work.stages(counting=1, cutting=5)
    cure, flats = tr("Raise the threshold."), network.closed_flats(work.aside)
    counts = sorted(space.each(partial(count_true, is_stream), stage["counting"]).values())
    space.require_memory(sum(counts[-_MOST_TILES_AT_ONCE:]) * _BYTES_PER_STREAM_CELL, cure)
    shelf, steps = space.shelf(), network.step_lengths
    job = partial(cut_reaches, network.directions, is_stream, flats.members, split_at, steps, shelf)
    found = list(space.each(job, stage["cutting"]).values())
    lakes = flats.cells[values_at(is_stream, flats.cells, space, work.aside)]
    none = np.zeros(lakes.size, np.int64)
    found.append(Reaches(lakes, lakes, none - 1, none, none, np.zeros(lakes.size)))
    space.require_memory(sum(part.cells.size for part in found) * _BYTES_PER_REACH, cure)
    order = np.argsort(np.concatenate([part.first_cell for part in found]), kind="stable")
    return shelf, Reaches(*(np.concatenate(column)[order] for column in zip(*found)))


def _runs(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """`range(start, start + size)` for each pair, one after the other."""
    return np.arange(sizes.sum()) + np.repeat(starts - (sizes.cumsum() - sizes), sizes)


def _strahler_orders(downstream: np.ndarray, work: Work) -> np.ndarray:
    """The links farthest from their ends go first, so that each follows all above it."""
    flows = downstream >= 0
    parent = np.where(flows, downstream, np.arange(downstream.size))
    farthest_first = np.argsort(-sum_to_roots(parent, flows.astype(np.intp))[1])[: flows.sum()]
    order, highest_inflow = bytearray(b"\1" * flows.size), bytearray(flows.size)
    for block in spans(0, farthest_first.size, CHUNK.block):
        links = farthest_first[block]
        for link, below in zip(links.tolist(), downstream[links].tolist()):
            own, highest = order[link], highest_inflow[below]
            if own > highest:
                order[below] = highest_inflow[below] = own
            elif own == highest:
                order[below] = own + 1
        work.report(block.stop / farthest_first.size)
    return np.array(order, np.uint8)


def _paint(
    directions: Grid,
    cells: Shelf,
    sizes: Shelf,
    values: Shelf,
    on_nodata: int,
    into: Store,
    tile: Tile,
    work: Work,
) -> None:
    painted = (directions[tile.body] == NODATA).astype(into.dtype)
    painted *= on_nodata
    painted.put(cells[tile.place], np.repeat(values[tile.place], sizes[tile.place]))
    into[tile.body] = painted
    work.report(1)
