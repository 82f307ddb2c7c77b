"""The races in memory."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import terrains

from flatdrain.core import alter_dem, fill_depressions, flow_accumulation, resolve_flats
from flatdrain.core.flats.methods import METHODS

from . import peers
from .dems import FARMLAND, filled_farmland
from .measure import Contender, print_rows, race
from .processes import worker

TEN_FARMLANDS = 5174, 7646


def _resolving(dem: np.ndarray, **options: Any) -> Contender:
    return Contender(partial(resolve_flats, dem, **options), lambda found: found.undrained_cells)


def directions() -> None:
    for name, dem in {
        "farmland": filled_farmland(*FARMLAND),
        "square": terrains.square(1000),
        "serpentine": terrains.serpentine(1001),
    }.items():
        contenders = {
            "FlatDrain": _resolving(dem),
            "pysheds": peers.pysheds_directions(dem),
            "TopoToolbox": peers.topotoolbox_directions(dem),
        }
        # RichDEM adds increments one by one: seconds on the square, and far longer on the
        # serpentine.
        if name == "farmland":
            contenders["RichDEM, flats only"] = peers.richdem_alter(dem)
        print_rows(f"D8 and flats, {name}", race(contenders))


def alter() -> None:
    dem = filled_farmland(*FARMLAND)

    def altering(**options: Any) -> Contender:
        return Contender(lambda: alter_dem(dem, **options).dem, peers.undrained_heights)

    contenders = {
        "FlatDrain": altering(),
        "FlatDrain, Float32": altering(precision="float32"),
        "FlatDrain, step 0.001": altering(step=0.001),
        "RichDEM": peers.richdem_alter(dem),
        "pysheds": peers.pysheds_alter(dem),
    }
    print_rows("Alter DEM, farmland", race(contenders))


def methods() -> None:
    for name, dem in (("farmland", filled_farmland(*FARMLAND)), ("square", terrains.square(1000))):
        print_rows(f"Methods, {name}", race({way: _resolving(dem, method=way) for way in METHODS}))


def figure4() -> None:
    """Figure 4 of Barnes et al. (2014)."""
    for side in (100, 400, 700, 1000):
        dem = terrains.square(side)
        passes = Contender(partial(garbrecht_martz_passes, dem))
        scores = race({"FlatDrain": _resolving(dem), "Garbrecht & Martz passes": passes}, 2)
        print_rows(f"Figure 4, side {side}", scores)


def garbrecht_martz_passes(dem: np.ndarray) -> np.ndarray:
    """The paper's passes over a DEM with one flat, each pass a sweep of the whole grid."""

    def around(grid: np.ndarray, pick: np.ufunc) -> np.ndarray:
        rows = pick(pick(grid[:-2], grid[1:-1]), grid[2:])
        return np.pad(pick(pick(rows[:, :-2], rows[:, 1:-1]), rows[:, 2:]), 1, "edge")

    def raise_until_drained(increments: np.ndarray, amount: float) -> np.ndarray:
        while (stuck := flat & (around(increments, np.minimum) == increments)).any():
            increments += stuck * np.float32(amount)
        return increments

    level = dem == terrains.FLAT
    flat = level & (around(dem, np.minimum) == dem)
    increments = raise_until_drained(np.where(level, 0, np.inf).astype(np.float32), 1)
    raised = flat & (around(dem, np.maximum) > dem)
    increments += raised
    while (flat & ~raised).any():
        raised = flat & around(raised, np.maximum)
        increments += raised
    return raise_until_drained(increments, 0.5)


def hydrology() -> None:
    dem = terrains.farmland(*FARMLAND)
    others = {"RichDEM": peers.richdem_fill(dem), "TopoToolbox": peers.topotoolbox_fill(dem)}
    _on_both_numpys("Fill, raw farmland", fill_depressions, dem, others)
    codes = resolve_flats(fill_depressions(dem).dem).directions
    others = {"pyflwdir": peers.pyflwdir_accumulation(codes)}
    _on_both_numpys("Accumulation, farmland", flow_accumulation, codes, others)


def _on_both_numpys(
    job: str, function: Callable[..., Any], grid: np.ndarray, others: dict[str, Contender]
) -> None:
    np.save("grid.npy", grid)
    with worker("old-numpy", "flatdrain", function.__name__, Path("grid.npy").resolve()) as old:
        ours = {"FlatDrain": Contender(partial(function, grid)), "FlatDrain, NumPy 1.24": old}
        print_rows(job, race({**ours, **others}))


def scaling() -> None:
    """A time ratio of 10 is a constant time per cell."""
    pairs = {
        "farmland": [terrains.farmland(*shape) for shape in (FARMLAND, TEN_FARMLANDS)],
        "serpentine": [terrains.serpentine(side) for side in (1001, 3165)],
    }
    for name, raw in pairs.items():
        filled = [fill_depressions(dem).dem for dem in raw]
        jobs: dict[str, tuple[Callable[..., Any], list[np.ndarray]]] = {
            "D8 and flats": (resolve_flats, filled),
            "Fill": (fill_depressions, raw),
            "Accumulation": (flow_accumulation, [resolve_flats(dem).directions for dem in filled]),
        }
        for job, (function, grids) in jobs.items():
            sizes = {
                f"{grid.size / 1e6:.1f} M cells": Contender(partial(function, grid))
                for grid in grids
            }
            print_rows(f"{job}, {name}", race(sizes))
