"""Fill depressions."""

from __future__ import annotations

import numpy as np

from ..core.depressions.fill import Keep
from ..core.depressions.measure import measure_depressions
from ..core.operations.fill import Fill
from ..core.terrain.window import Terrain
from ..core.text import tr
from ..core.tiles.workspace import Need
from ..core.work import Work
from .framework import parameters
from .framework.algorithm import Algorithm, Numbers
from .framework.destinations import Outputs
from .framework.run import Run
from .inputs import dem as dem_input
from .inputs import points as point_input
from .products import features, vector_styles
from .products.amounts import save_rise
from .products.heights import save_dem


class FillDepressions(Algorithm):
    ID, GROUP, TAGS = (
        "filldepressions",
        "depressions",
        "fill,sink,pit,depression,puddle,priority flood",
    )
    STAGES = {"reading": 1, "filling": 2}

    def displayName(self) -> str:
        return tr("Fill depressions")

    def shortHelpString(self) -> str:
        return tr(
            "Fills each pit or sink, level, up to where it spills. The border, NoData and the "
            "sea are outlets. Follow it with Resolve flats or Alter DEM.\n"
            "To keep real basins, set a largest depth or size, or mark them with points. A kept "
            "basin drains to its lowest cell, and small pits inside it are still filled.\n"
            "The result equals that of Priority-Flood. Filling only small depressions is the "
            "puddle step of Liu, Wang, Shao and Chu (2017), doi:10.3390/ijgi6110376."
        )

    def declare(self) -> list[parameters.Definition]:
        return [
            *dem_input.parameters(),
            parameters.number(
                "MAX_DEPTH",
                tr("Largest depth to fill"),
                tr("Deeper depressions are kept. In the DEM's units."),
                least=0,
            ),
            parameters.number(
                "MAX_CELLS",
                tr("Largest size to fill (cells)"),
                tr("Larger depressions are kept. Liu et al. fill those of up to 9 cells."),
                least=0,
                whole=True,
            ),
            parameters.points(
                "SINKS",
                tr("Sinks to keep"),
                tr("A depression that holds one of these points is kept."),
            ),
            parameters.creation_options(),
            parameters.raster_output(
                "OUTPUT", tr("Filled DEM"), tr("In the data type of the input.")
            ),
            parameters.raster_output(
                "OUTPUT_DEPTH", tr("Fill depth"), tr("How much each cell was raised.")
            ),
            parameters.vector_output(
                "OUTPUT_DEPRESSIONS",
                tr("Depressions"),
                parameters.POLYGONS,
                tr(
                    "Each filled depression, with its area, depth, volume, lowest cell and spill "
                    "cell."
                ),
            ),
        ]

    def compute(self, run: Run) -> Numbers:
        outputs = run.outputs
        _, points = point_input.points_on_grid(run, "SINKS") or (None, [])
        columns = run.raster.frame.shape[1]
        sinks = np.array([int(one.row) * columns + int(one.column) for one in points], np.intp)
        keep = Keep(run.number("MAX_DEPTH"), run.integer("MAX_CELLS"), sinks)
        outlines = "OUTPUT_DEPRESSIONS" in outputs
        filling = Fill(keep)
        dem = dem_input.load(run, filling.need + Need(24 * outlines, None))
        terrain = dem[:, :]
        if terrain.outside is not None:
            off_land = terrain.outside.flat[sinks]
            point_input.report_missed(
                run, [one.feature for one, off in zip(points, off_land) if off]
            )
        filled = filling.run(dem, run.stage("filling"))
        raised = np.count_nonzero(filled.heights[:, :] > terrain.heights)
        run.say(tr("{:,} cells were filled.").format(raised))
        save_dem(run, "OUTPUT", filled, as_input=True)
        save_rise(run, "OUTPUT_DEPTH", dem, filled)
        if outlines:
            _save_depressions(
                run, outputs, terrain, filled.heights[:, :], run.stage("OUTPUT_DEPRESSIONS")
            )
        return {}


def _save_depressions(
    run: Run, outputs: Outputs, terrain: Terrain, filled: np.ndarray, work: Work
) -> None:
    frame = run.raster.frame
    found = measure_depressions(terrain, filled, run.raster.spacing, work.part(0, 0.2))
    outlines = features.polygons(frame, found.labels, work.part(0.2, 0.7))
    fields = features.fields(
        id=int,
        cells=int,
        area_m2=float,
        depth=float,
        volume=float,
        lowest_x=float,
        lowest_y=float,
        lowest_z=float,
        spill_x=float,
        spill_y=float,
        spill_z=float,
    )
    columns = [found.area, found.depth, found.volume]
    for cells in (found.lowest_cell, found.spill_cell):
        columns += [*frame.to_map(*np.divmod(cells, frame.shape[1])), terrain.heights.flat[cells]]
    table = features.reporting(np.column_stack(columns).tolist(), work.part(0.7, 1))
    rows = (
        features.feature(outlines[number], number, size, *row)
        for number, (size, row) in enumerate(zip(found.cells.tolist(), table), 1)
    )
    outputs.features(
        "OUTPUT_DEPRESSIONS", fields, features.MULTIPOLYGON, rows, vector_styles.depressions()
    )
