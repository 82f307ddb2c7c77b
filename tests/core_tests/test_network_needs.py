"""The operations on a flow network take the memory that they say, and can be cancelled."""

import numpy as np
import pytest
from measuring import SIDE, assert_need_is_true, bytes_per_cell, hard_terrains, in_memory

from flatdrain.core import d8_directions, fill_depressions, resolve_flats
from flatdrain.core.catchments.threshold import choose_threshold
from flatdrain.core.flow.encodings import ENCODINGS
from flatdrain.core.flow.network import NETWORK
from flatdrain.core.flow.reading import read_directions, read_network
from flatdrain.core.grid.blocks import CHUNK
from flatdrain.core.operations.accumulation import Accumulate
from flatdrain.core.operations.check import FindProblems
from flatdrain.core.operations.hand import MeasureHand
from flatdrain.core.operations.lengths import MeasureFlow
from flatdrain.core.operations.streams import ExtractStreams
from flatdrain.core.terrain.spacing import Spacing
from flatdrain.core.work import QUIET

IN_DEGREES = Spacing.of((np.linspace(20, 30, SIDE), 30), SIDE)


@pytest.fixture(scope="module")
def cases():
    """Each terrain as it is, with all its sinks; and drained."""
    found = {}
    for name, heights in hard_terrains().items():
        dem = in_memory(heights.astype(np.float64) / 3)
        found[name] = d8_directions(heights), dem
        found[f"drained {name}"] = resolve_flats(fill_depressions(heights).dem).directions, dem
    return found


@pytest.fixture(autouse=True)
def in_proportion(monkeypatch):
    """Bands are as small a share of this grid as of one that could fill the memory."""
    monkeypatch.setattr(CHUNK, "block", CHUNK.block // 16)
    monkeypatch.setattr(CHUNK, "band", CHUNK.band // 32)


def streams(network):
    return choose_threshold(network, QUIET, area=1e6)


JOBS = {
    "cells": (Accumulate().need(), lambda network, _: Accumulate().run(network, QUIET)),
    "area": (Accumulate(True).need(), lambda network, _: Accumulate(True).run(network, QUIET)),
    "weights": (
        Accumulate(True).need(weighted=True),
        lambda network, dem: Accumulate(True).run(network, QUIET, dem),
    ),
    "streams": (
        ExtractStreams.need,
        lambda network, _: ExtractStreams().run(network, streams(network), QUIET).orders(QUIET),
    ),
    "to the outlet": (
        MeasureFlow("outlet").need,
        lambda network, _: MeasureFlow("outlet").run(network, None, QUIET),
    ),
    "to the divide": (
        MeasureFlow("divide").need,
        lambda network, _: MeasureFlow("divide").run(network, None, QUIET),
    ),
    "to the stream": (
        MeasureFlow("stream").need,
        lambda network, _: MeasureFlow("stream").run(network, streams(network).is_stream, QUIET),
    ),
    "hand": (
        MeasureHand.need,
        lambda network, dem: MeasureHand().run(network, dem, streams(network).is_stream, QUIET),
    ),
}


@pytest.mark.parametrize("job", JOBS)
def test_the_need_of_a_walk_is_true(cases, job):
    need, walk = JOBS[job]

    def run(codes, dem):
        network = read_network(codes, ENCODINGS["esri"], dem.space, IN_DEGREES, QUIET)
        walk(network, dem)
        network.loss_in_sinks(QUIET)

    peaks = {name: bytes_per_cell(lambda case=case: run(*case)) for name, case in cases.items()}
    print(job, peaks)
    assert_need_is_true(NETWORK + need, peaks)


def test_the_need_of_the_check_is_true(cases):
    def run(codes, dem):
        given = read_directions(codes, ENCODINGS["esri"], dem.space, QUIET)
        FindProblems().in_directions(given, dem, dem.space, QUIET)
        FindProblems().in_dem(dem, QUIET)

    peaks = {name: bytes_per_cell(lambda case=case: run(*case)) for name, case in cases.items()}
    print(peaks)
    assert_need_is_true(FindProblems.need, peaks)
