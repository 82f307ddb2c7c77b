"""Sub-catchments."""

from __future__ import annotations

from ..core.operations.subcatchments import Divide
from ..core.operations.watersheds import Delineate
from ..core.text import tr
from .framework import parameters
from .framework.algorithm import Algorithm, Numbers
from .framework.run import Run
from .inputs import dem as dem_input
from .inputs import directions, height_unit, outlets, threshold
from .products import streams, subcatchments, watersheds
from .products.ends import report_ends


class Subcatchments(Algorithm):
    ID, GROUP = "subcatchments", "networks"
    TAGS = "subbasin,sub-basin,catchment,rainfall,runoff,hec-hms,swat,topaz,longest flow path"
    STAGES = {"reading": 2, "accumulating": 2, "dividing": 6, "checking": 0.2}

    def displayName(self) -> str:
        return tr("Sub-catchments")

    def shortDescription(self) -> str:
        return tr("Divides the land by stream link, with the table that a runoff model needs.")

    def shortHelpString(self) -> str:
        return tr(
            "Gives one polygon for each stream link: the land that drains straight to it. A link "
            "runs from junction to junction, and also ends at each outlet.\n"
            "The table has the areas, the id downstream, the mean height and slope, the centroid, "
            "the link's length, end heights and slope, and the longest flow path's length and "
            "slope. Lengths are in metres and slopes in metres per metre.\n"
            "Give the DEM from before it was filled, breached or burnt. "
            "A filled one leaves links with no drop."
        )

    def declare(self) -> list[parameters.Definition]:
        heights = tr("The original heights, on the grid of the directions.")
        return [
            *directions.parameters(),
            parameters.raster("DEM", tr("DEM, before filling"), heights),
            *threshold.parameters(),
            *outlets.parameters(),
            height_unit.parameter(),
            parameters.tile_size(),
            parameters.creation_options(),
            subcatchments.polygons("OUTPUT"),
            streams.lines_output("OUTPUT_STREAMS"),
            subcatchments.paths(),
            subcatchments.raster(),
            watersheds.points(),
        ]

    def compute(self, run: Run) -> Numbers:
        given, placed = outlets.read_outlets(run), None
        network = directions.load(run, Divide.need + dem_input.need_of_another(run, "DEM"))
        least = threshold.load(run, network, run.stage("accumulating"))
        if given is not None:
            placed = outlets.place(run, given, network, least)
        if placed is not None or "OUTPUT_OUTLETS" in run.outputs:
            whole = Delineate.run(
                network, placed.outlets if placed else None, run.stage("delineating")
            )
            watersheds.report(run, whole, placed, network)
            watersheds.save_points(run, whole, placed)
            whole.store.remove()
        stage = run.stage("dividing").stages(reading=1, dividing=9)
        dem = dem_input.load_another(run, "DEM", network.space, stage["reading"])
        found = Divide.run(
            network, dem, least, placed.outlets if placed else None, stage["dividing"]
        )
        report_ends(run, network, run.stage("checking"))
        subcatchments.report(run, found, placed)
        subcatchments.save_polygons(run, "OUTPUT", found, placed)
        streams.save_streams(run, found.links, "OUTPUT_STREAMS", None)
        subcatchments.save_paths(run, found)
        subcatchments.save_raster(run, found)
        return {}

    def stages(self, run: Run) -> dict[str, float]:
        given = outlets.are_given(run)
        whole = given or "OUTPUT_OUTLETS" in run.outputs
        return {**self.STAGES, "snapping": given, "delineating": 2 * whole}
