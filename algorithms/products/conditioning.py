"""What the log says of a fill or a breach."""

from __future__ import annotations

from ...core.flats.routing import Routing
from ...core.flow.network import FlowNetwork
from ...core.operations.flats import Resolve
from ...core.terrain.change import Change, tally_new_sea
from ...core.terrain.dem import Dem
from ...core.terrain.voids import measure_voids
from ...core.text import tr
from ..framework.run import Run
from .ends import report_voids

_TRIFLING_SHARE = 0.001


def report(run: Run, change: Change) -> None:
    land = max(change.land_cells, 1)
    texts = (
        tr("{:,} cells were lowered, {:.1%} of the land. The deepest cut is {:.6g}, at {}."),
        tr("{:,} cells were filled, {:.1%} of the land. The deepest fill is {:.6g}, at {}."),
    )
    for text, (cells, most, place) in zip(texts, (change.lowered, change.raised)):
        if place is not None:
            run.say(text.format(cells, cells / land, most, run.place(*place)))
    if not change.lowered.cells and not change.raised.cells:
        run.say(tr("No cell was changed."))


def report_loss_in_voids(run: Run, conditioned: Dem) -> None:
    """For a tool that does not follow flow itself. Only a DEM with voids pays for following it."""
    stage = run.stage("checking").stages(finding=1, resolving=4, following=4)
    if conditioned.drains is not None or not measure_voids(conditioned, stage["finding"]).cells:
        return
    resolved = Resolve(Routing()).run(conditioned, stage["resolving"])
    resolved.flats.remove()
    network = FlowNetwork.of(resolved.directions, conditioned.space, conditioned.spacing, run.aside)
    report_voids(run, network, stage["following"])
    network.forget()
    resolved.directions.remove()


def warn_of_new_sea(run: Run, breached: Dem, change: Change) -> None:
    """For a breached DEM that the next tool will read anew, with the same sea level."""
    level = run.number("SEA_LEVEL")
    if level is None or not change.lowered.cells:
        return
    cells, place = tally_new_sea(breached, run.raster.band.exact_height(level), run.aside)
    if place is not None and cells > _TRIFLING_SHARE * change.land_cells:
        text = tr(
            "Cuts have joined land below the sea level to the sea: {:,} cells, {:.1%} of the land, "
            "the first at {}. With this SEA_LEVEL, the next tool takes them for sea. To prevent "
            "that, keep such polders with SINKS, or set MAX_CUT below the height of their dikes."
        )
        run.warn(text.format(cells, cells / change.land_cells, run.place(*place)))
