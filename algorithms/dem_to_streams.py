"""Streams and watersheds from DEM."""

from __future__ import annotations

from ..core.depressions.keeping import Keep
from ..core.flow.network import FlowNetwork
from ..core.operations.fill import Fill
from ..core.operations.flats import Resolve
from ..core.operations.streams import ExtractStreams
from ..core.text import tr
from .framework import parameters
from .framework.algorithm import Algorithm, Numbers
from .framework.run import Run
from .inputs import dem as dem_input
from .inputs import routing, threshold
from .products.accumulation import save_accumulation
from .products.directions import save_directions
from .products.ends import report_ends
from .products.heights import save_dem
from .products.streams import lines_output, orders_output, save_streams
from .watersheds import outlet_points, save_watersheds, snap_outlets, watershed_outputs


class DemToStreams(Algorithm):
    ID, GROUP = "demtostreams", "start"
    TAGS = "stream,river,watershed,catchment,basin,fill,sink,flat,workflow"
    STAGES = {"reading": 1, "filling": 1, "resolving": 2, "accumulating": 1, "extracting": 1}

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
        raster, polygons = watershed_outputs("OUTPUT_WATERSHEDS")
        lines, orders = lines_output(), orders_output()
        points, snapping = parameters.outlets()
        return [
            *dem_input.parameters(),
            routing.method(),
            *threshold.parameters(),
            points,
            parameters.advanced(snapping),
            parameters.creation_options(),
            lines,
            polygons,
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
            raster,
        ]

    def compute(self, run: Run) -> Numbers:
        outputs = run.outputs
        filling, resolve, points = Fill(Keep()), Resolve(routing.load(run)), outlet_points(run)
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
        outlets = snap_outlets(run, points, upstream)
        chosen = threshold.load(run, network, run.aside)
        save_streams(run, ExtractStreams().run(network, chosen, run.stage("extracting")))
        if "OUTPUT_WATERSHEDS" in outputs or "OUTPUT_POLYGONS" in outputs:
            save_watersheds(
                run, outputs, "OUTPUT_WATERSHEDS", directions, outlets, run.work(0.85, 1)
            )
        elif outlets is not None:
            run.warn(tr("The outlets were not used. Choose a destination for the watersheds."))
        report_ends(run, network, run.aside)
        return {}
