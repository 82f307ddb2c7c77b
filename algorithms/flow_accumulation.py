"""Flow accumulation."""

from __future__ import annotations

from ..core.flow.network import FlowNetwork
from ..core.operations.accumulation import Accumulate
from ..core.terrain.boundary import Boundary
from ..core.terrain.dem import Dem
from ..core.text import tr
from ..core.work import Work
from .framework import parameters
from .framework.algorithm import Algorithm, Numbers
from .framework.run import Run
from .inputs import dem, directions
from .products.accumulation import save_accumulation
from .products.ends import report_ends


class FlowAccumulation(Algorithm):
    ID, GROUP = "flowaccumulation", "networks"
    TAGS = "upstream,contributing area,catchment area,river"
    STAGES = {"reading": 0.5, "accumulating": 1.5, "checking": 0.2}

    def displayName(self) -> str:
        return tr("Flow accumulation")

    def shortDescription(self) -> str:
        return tr("Counts the cells, or adds up the area, that drains through each cell.")

    def shortHelpString(self) -> str:
        return tr(
            "Counts the cells that drain through each cell, the cell itself included, or adds up "
            "their area. Areas are true on grids in degrees too.\n"
            "With weights, such as rainfall, each cell or square metre counts for its weight.\n"
            "Each cell of a lake without an outlet holds all that drains to that lake. Directions "
            "that run in a loop are an error that says where the loop is."
        )

    def declare(self) -> list[parameters.Definition]:
        return [
            *directions.parameters(),
            parameters.choice(
                "UNITS",
                tr("Units"),
                [tr("Cells"), tr("Square metres")],
                tr("What each cell adds. Without a CRS, map units count as metres."),
            ),
            parameters.raster(
                "WEIGHTS",
                tr("Weights"),
                tr("A factor for each cell, on the same grid. NoData counts as 0."),
                optional=True,
            ),
            parameters.tile_size(),
            parameters.creation_options(),
            parameters.raster_output(
                "OUTPUT",
                tr("Flow accumulation"),
                tr("The total of each cell and all cells upstream."),
            ),
        ]

    def compute(self, run: Run) -> Numbers:
        accumulate = Accumulate(by_area=run.choice("UNITS", ("cells", "area")) == "area")
        weighted = run.is_set("WEIGHTS")
        need = accumulate.need(weighted=weighted)
        network = directions.load(
            run, need + dem.need_of_another(run, "WEIGHTS") if weighted else need
        )
        stage = run.stage("accumulating").stages(reading=weighted, adding=4)
        weights = _weights(run, network, stage["reading"]) if weighted else None
        totals = accumulate.run(network, stage["adding"], weights)
        unit = "" if weighted else "m²" if accumulate.by_area else tr("cells")
        save_accumulation(run, "OUTPUT", network, totals, unit)
        del totals, weights
        report_ends(run, network, run.stage("checking"))
        return {}


def _weights(run: Run, network: FlowNetwork, work: Work) -> Dem:
    band = run.rasters["WEIGHTS"].band
    weights = Boundary().load(band, network.spacing, network.space, work)
    if weights.nodata is not None and (count := network.count_on_land(weights.nodata, work.aside)):
        run.warn(tr("{:,} cells have no weight, and count as 0.").format(count))
    for value in sorted(band.likely_nodata):
        text = tr(
            "The weights hold the value {:g}. If it means NoData, say so in that layer's "
            "properties."
        )
        run.warn(text.format(value))
    return weights
