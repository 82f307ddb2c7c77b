"""What the log says about flow that ends inside the DEM."""

from __future__ import annotations

from ...core.flow.ends import Loss
from ...core.flow.leaks import find_leaks
from ...core.flow.network import FlowNetwork
from ...core.text import tr
from ...core.work import Work
from ..framework.run import Run

# A smaller share of the land is told as information.
_NEGLIGIBLE = 0.001


def report_ends(
    run: Run,
    network: FlowNetwork,
    work: Work,
    sinks_kept: bool = False,
    lowest_edge: tuple[int, int] | None = None,
) -> None:
    """With `sinks_kept`, the run itself was asked to keep the sinks, and they are no warning."""
    stage = work.stages(sinks=1, voids=1, leaks=1)
    sinks, cells = network.loss_in_sinks(stage["sinks"])
    if sinks.places:
        found = tr("{:,} cells have no direction, and form sinks: {:,}.").format(
            cells, sinks.places
        )
        found = f"{found} {_how_much(run, network, sinks)}"
        if sinks_kept:
            run.say(found)
        else:
            run.warn(f"{found} {_cure_for_sinks(network)}")
    report_voids(run, network, stage["voids"])
    if not (run.has("DRAIN_TO") and run.is_set("DRAIN_TO")):
        _warn_of_leaks(run, network, lowest_edge, stage["leaks"])
    work.report(1)


def report_voids(run: Run, network: FlowNetwork, work: Work) -> None:
    voids = network.loss_in_voids(work)
    if voids.places:
        found = tr("Flow ends in voids, which are holes of NoData: {:,}.").format(voids.places)
        cure = tr(
            "The rivers below them lack that water. Unless they are real sinkholes, let water "
            "cross them: set Voids (VOIDS) to 1 where the depressions are filled or breached."
        )
        tell = run.warn if voids.drained_cells >= _NEGLIGIBLE * network.land_cells else run.say
        tell(f"{found} {_how_much(run, network, voids)} {cure}")


def _warn_of_leaks(
    run: Run, network: FlowNetwork, lowest_edge: tuple[int, int] | None, work: Work
) -> None:
    if (leaks := find_leaks(network, work)) is None:
        return
    found = tr(
        "The DEM looks clipped to one watershed, but water leaves it at {:,} places. The largest, "
        "at {}, lacks the flow of {:.1%} of the land. If all of it is one watershed, give a point "
        "at its mouth as Drain only to (DRAIN_TO), in each tool that reads the DEM."
    ).format(
        leaks.places + 1,
        run.place(*divmod(leaks.largest_at, network.shape[1])),
        leaks.drained_cells / network.land_cells,
    )
    if lowest_edge is not None:
        mouth = tr("The mouth is likely the lowest cell of the edge, at {}.")
        found = f"{found} {mouth.format(run.place(*lowest_edge))}"
    run.warn(found)


def _how_much(run: Run, network: FlowNetwork, loss: Loss) -> str:
    share = loss.drained_cells / network.land_cells
    return tr("They take the flow of {} of the land, most of all at {}, from {:,} cells.").format(
        f"{share:.1%}" if share >= _NEGLIGIBLE else tr("under 0.1%"),
        run.place(*divmod(loss.largest_at, network.shape[1])),
        loss.largest_cells,
    )


def _cure_for_sinks(network: FlowNetwork) -> str:
    cure = tr(
        "That is right for lakes and sinks that you kept. Elsewhere it breaks the rivers: run Fill "
        "depressions or Breach depressions, then Resolve flats, and use those directions."
    )
    if not network.sinks_may_be_voids:
        return cure
    voids = tr(
        "This encoding writes sinks as NoData, so some may be voids of the DEM: set Voids (VOIDS) "
        "to 1 to let water cross those."
    )
    return f"{cure} {voids}"
