"""Height above nearest drainage."""

from __future__ import annotations

from ..core.operations.hand import MeasureHand
from ..core.text import tr
from .framework import parameters
from .framework.algorithm import Algorithm, Numbers
from .framework.run import Run
from .inputs import dem, directions, threshold
from .products.ends import report_ends
from .products.paths import save_heights_above_streams


class Hand(Algorithm):
    ID, GROUP, TAGS = "hand", "indices", "hand,flood,inundation,vertical distance,stream,channel"
    STAGES = {"reading": 0.3, "extracting": 0.5, "following": 1, "checking": 0.2}

    def displayName(self) -> str:
        return tr("Height above nearest drainage")

    def shortDescription(self) -> str:
        return tr("Gives each cell's height above the stream that it drains to (HAND).")

    def shortHelpString(self) -> str:
        return tr(
            "Gives each cell's height above the first stream cell that its flow reaches, in the "
            "DEM's unit. Low values show the land that floods first. Cells whose flow meets no "
            "stream are NoData.\n"
            "Give the filled or breached DEM that the directions were made from. On the raw DEM, "
            "cells in depressions lie below their stream, and are negative."
        )

    def declare(self) -> list[parameters.Definition]:
        return [
            *directions.parameters(),
            parameters.raster("DEM", tr("DEM"), tr("Heights, on the grid of the directions.")),
            *threshold.parameters(),
            parameters.advanced(threshold.stream_raster()),
            parameters.tile_size(),
            parameters.creation_options(),
            parameters.raster_output(
                "OUTPUT", tr("Height above drainage"), tr("0 on streams, in the DEM's unit.")
            ),
        ]

    def compute(self, run: Run) -> Numbers:
        measure = MeasureHand()
        network = directions.load(run, measure.need + dem.need_of_another(run, "DEM"))
        is_stream = threshold.load_streams(run, network, run.stage("extracting"))
        stage = run.stage("following").stages(reading=1, following=2)
        heights = dem.load_another(run, "DEM", network.space, stage["reading"])
        if heights.nodata is not None and (
            count := network.count_on_land(heights.nodata, run.aside)
        ):
            text = tr(
                "{:,} cells have a direction but no height in DEM. They are NoData, and where they "
                "are streams, so is all that drains to them. Give the filled or breached DEM that "
                "the directions were made from."
            )
            run.warn(text.format(count))
        above = measure.run(network, heights, is_stream, stage["following"])
        save_heights_above_streams(run, "OUTPUT", network, above)
        above.remove()
        report_ends(run, network, run.stage("checking"))
        return {}
