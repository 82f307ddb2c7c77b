"""Streams and watersheds from DEM."""

from __future__ import annotations

from ..core.depressions.keeping import Keep
from ..core.flow.network import FlowNetwork
from ..core.operations.fill import Fill
from ..core.operations.flats import Resolve
from ..core.operations.streams import ExtractStreams
from ..core.operations.watersheds import Delineate
from ..core.text import tr
from .framework import parameters
from .framework.algorithm import Algorithm, Numbers
from .framework.run import Run
from .inputs import dem as dem_input
from .inputs import outlets, routing, threshold
from .products import watersheds
from .products.accumulation import save_accumulation
from .products.directions import save_directions
from .products.ends import report_ends
from .products.heights import save_dem
from .products.streams import lines_output, orders_output, save_streams


class DemToStreams(Algorithm):
    ID, GROUP = "demtostreams", "start"
    TAGS = "stream,river,watershed,catchment,basin,fill,sink,flat,workflow"
    STAGES = {
        "reading": 1,
        "filling": 1,
        "resolving": 2,
        "accumulating": 1,
        "extracting": 1,
        "snapping": 0.5,
        "delineating": 1,
    }

    def displayName(self) -> str:
        return tr("Streams and watersheds from DEM")

    def shortHelpString(self) -> str:
        return tr(
            "Goes from a raw DEM to streams in one run: Fill depressions, Resolve flats, Flow "
            "accumulation, Extract streams and Delineate watersheds.\n"
            "Only the streams are saved by default. Choose a destination for the watersheds, or "
            "for any other step's result, to keep that too.\n"
            "On a coast, set the sea level under the advanced parameters. Every depression is "
            "filled; run the steps one by one to keep real basins."
        )

    def declare(self) -> list[parameters.Definition]:
        lines, orders = lines_output(), orders_output()
        return [
            *dem_input.parameters(),
            routing.method(),
            *threshold.parameters(),
            *outlets.parameters(),
            watersheds.min_area(),
            parameters.creation_options(),
            lines,
            watersheds.polygons(),
            parameters.raster_output(
                "OUTPUT_FILLED", tr("Filled DEM"), tr("The DEM without depressions.")
            ),
            parameters.raster_output(
                "OUTPUT_DIRECTIONS", tr("Flow directions"), tr("In ESRI encoding.")
            ),
            parameters.raster_output(
                "OUTPUT_ACCUMULATION", tr("Flow accumulation"), tr("In cells.")
            ),
            orders,
            watersheds.raster("OUTPUT_WATERSHEDS"),
            watersheds.points(),
        ]

    def compute(self, run: Run) -> Numbers:
        outputs = run.outputs
        filling, resolve = Fill(Keep()), Resolve(routing.load(run))
        given = outlets.read_outlets(run)
        dem = dem_input.load(
            run, filling.need(run.raster.band.dtype) | resolve.need(), follows_flow=True
        )
        dem = filling.run(dem, run.stage("filling"))
        save_dem(run, "OUTPUT_FILLED", dem, as_input=True)
        directions = resolve.run(dem, run.stage("resolving"), use_up_dem=True).directions[:, :]
        save_directions(run, "OUTPUT_DIRECTIONS", directions)
        network = FlowNetwork.of(directions, dem.space, dem.spacing, run.aside)
        upstream = network.upstream_cells(run.stage("accumulating"))[:, :]
        save_accumulation(run, "OUTPUT_ACCUMULATION", network, upstream, tr("cells"))
        chosen = threshold.load(run, network, run.aside)
        save_streams(run, ExtractStreams().run(network, chosen, run.stage("extracting")))
        if any(
            name in outputs for name in ("OUTPUT_WATERSHEDS", "OUTPUT_POLYGONS", "OUTPUT_OUTLETS")
        ):
            placed = None if given is None else outlets.place(run, given, network, chosen)
            found = Delineate.run(
                network, placed.outlets if placed else None, run.stage("delineating")
            )
            watersheds.report(run, found, placed, network)
            watersheds.save_raster(run, "OUTPUT_WATERSHEDS", found)
            watersheds.save_polygons(run, found, placed, network)
            watersheds.save_points(run, found, placed)
        elif given is not None:
            run.warn(tr("The outlets were not used. Choose a destination for the watersheds."))
        report_ends(run, network, run.aside)
        return {}
