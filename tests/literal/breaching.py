"""Breaching, one pit and one cell at a time."""

import math

from .grid import STEPS, is_valid, moved, neighbours, valid_cells
from .hydrology import depressions, exits, fill_with_sinks, flood

REACHES, LARGEST_FLAT, EMBANKMENT, DEAREST = (10, 20), 16, 30, 4


def breach(dem, max_cut=math.inf, max_length=math.inf, sinks=(), drain_to=None):
    outlets = exits(dem, drain_to)
    _, kept = fill_with_sinks(dem, sinks=sinks, drain_to=drain_to)
    brim = flood(dem, outlets, lambda cell, level: max(dem[cell], level), unreached=math.inf)
    spared = {cell for lake in depressions(dem, brim) if set(lake) & set(kept) for cell in lake}
    short, left = dem.copy(), list(pits(dem, outlets))
    for reach in REACHES:
        ground = short.copy()
        for pit in [pit for pit in left if ground[pit] == dem[pit]]:
            path = least_cut(ground, pit, drain_to, min(reach, max_length + 1))
            too_deep = any(float(dem[cell]) - float(dem[pit]) > max_cut for cell in path)
            if path and not too_deep and not spared & {pit, *path}:
                left.remove(pit)
                for cell in path:
                    short[cell] = min(short[cell], dem[pit])

    onward, long = routes(short, outlets + kept), short.copy()
    climbing = {cell for cell, to in onward.items() if to and short[to] > short[cell]}
    for foot in climbing - {onward[cell] for cell in climbing}:
        path, cell = [], onward[foot]
        while cell and short[cell] > short[foot]:
            path.append(cell)
            cell = onward[cell]
        deepest = max(float(dem[cell]) - float(short[foot]) for cell in path)
        if deepest <= max_cut and len(path) <= max_length and path[-1] not in kept:
            for cell in path:
                long[cell] = min(long[cell], short[foot])
    return flood(long, outlets + kept, lambda cell, level: max(long[cell], level))


def pits(dem, outlets):
    """The first cell of each small level region that has no lower neighbour and no outlet."""
    seen = set()
    for first in valid_cells(dem):
        if first not in seen:
            flat = [first]
            seen.add(first)
            for cell in flat:
                level = [c for c in neighbours(dem, cell) if dem[c] == dem[first] and c not in seen]
                seen.update(level)
                flat += level
            drains = any(dem[c] < dem[first] for cell in flat for c in neighbours(dem, cell))
            if len(flat) <= LARGEST_FLAT and not drains and not set(flat) & set(outlets):
                yield first


def least_cut(dem, pit, drain_to, reach):
    """The cells between a pit and lower ground on the cheapest path outward, if it is worth it."""
    ring, best = {(0, 0): (0, [])}, (math.inf, [], False)
    for distance in range(1, reach + 1):
        side, inner, ring = range(-distance, distance + 1), ring, {}
        places = [(r, c) for r in side for c in side if max(abs(r), abs(c)) == distance]
        for row, column in sorted(places, key=lambda at: math.hypot(*at)):
            before = [moved((row, column), code) for code in STEPS]
            before = [at for at in before if at in inner]
            straightest = min(
                before,
                key=lambda at: (
                    inner[at][0],
                    abs(at[0] * column - at[1] * row),
                    math.hypot(*at),
                    at,
                ),
            )
            (cost, path), cell = inner[straightest], (pit[0] + row, pit[1] + column)
            if not is_valid(dem, cell):
                rise = -math.inf if drain_to is None else math.inf
            else:
                rise = -math.inf if cell in (drain_to or ()) else float(dem[cell] - dem[pit])
            if rise < 0 and cost < best[0]:
                best = cost, path, rise == -math.inf
            ring[row, column] = cost + max(rise, 0) ** 2, [*path, cell]
        under_way = min(cost for cost, _ in ring.values())
        if under_way >= best[0]:
            break
    is_deep = any(dem[cell] - dem[pit] > EMBANKMENT for cell in best[1])
    return [] if (is_deep or best[2]) and best[0] > DEAREST * under_way else best[1]


def routes(dem, outlets):
    """Kruskal's tree, lowest cell first. Each cell's next one, or None at an outlet."""
    group, linked, done = {None: None}, {None: []}, set()

    def root(cell):
        while group[cell] != cell:
            cell = group[cell]
        return cell

    cells = sorted(valid_cells(dem), key=lambda cell: (dem[cell], cell))
    for cell in cells:
        group[cell], linked[cell] = cell, []
        earlier = [other for other in neighbours(dem, cell) if other in done]
        down = sorted(earlier, key=dem.__getitem__)[:1]
        for other in ([None] if cell in outlets else down) + earlier:
            if root(other) != root(cell):
                group[root(cell)] = root(other)
                linked[cell].append(other)
                linked[other].append(cell)
        done.add(cell)
    onward, queue = {}, [None]
    for cell in queue:
        for other in linked[cell]:
            if other is not None and other not in onward:
                onward[other] = cell
                queue.append(other)
    return onward
