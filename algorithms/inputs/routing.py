"""The choices that decide a direction."""

from __future__ import annotations

from ...core.flats.methods import METHODS
from ...core.flats.routing import Routing
from ...core.flow.descent import RULES
from ...core.grid.edges import EDGE_MODES
from ...core.text import tr
from ..framework.parameters import Parameter, advanced, choice, flag, number
from ..framework.run import Run


def method() -> Parameter:
    options = [
        tr("Barnes et al. (2014)"),
        tr("Garbrecht & Martz (1997)"),
        tr("Liu et al. (2017)"),
        tr("Towards lower terrain only"),
        tr("Lake flow, straight-line"),
        tr("Lake flow, shortest path"),
    ]
    help_text = tr(
        "How water crosses a flat. The first three converge on its middle; Barnes suits most "
        "uses, and Garbrecht & Martz is what TOPAZ uses. Towards lower terrain gives parallel "
        "streams. The lake methods head for the outflow."
    )
    return choice("METHOD", tr("Method"), options, help_text)


def rule() -> Parameter:
    help_text = tr(
        "Steepest descent takes the largest drop over ground distance. Lowest neighbour ignores "
        "distance, as Barnes's paper does."
    )
    return advanced(
        choice(
            "RULE",
            tr("Direction rule"),
            [tr("Steepest descent"), tr("Lowest neighbour")],
            help_text,
        )
    )


def edges() -> Parameter:
    help_text = tr(
        "For cells on the border or beside NoData: flow to a lower neighbour if there is one, or "
        "always leave the DEM."
    )
    return advanced(
        choice(
            "EDGES", tr("Edge cells"), [tr("Follow the terrain"), tr("Always outward")], help_text
        )
    )


def tie_breaking() -> list[Parameter]:
    return [
        advanced(
            flag(
                "BREAK_TIES",
                tr("Break ties (Liu only)"),
                True,
                tr(
                    "Step 4 of Liu et al.: add a small fraction of an increment, so that no two "
                    "neighbours are level."
                ),
            )
        ),
        advanced(
            number(
                "SEED",
                tr("Seed (Liu only)"),
                tr("The same seed gives the same fractions."),
                default=0,
                least=0,
                whole=True,
            )
        ),
    ]


def load(run: Run) -> Routing:
    """What the algorithm does not ask for has its default."""
    choices = {"RULE": RULES, "EDGES": EDGE_MODES, "METHOD": tuple(METHODS)}
    rule, edge_mode, name = (
        run.choice(name, options) if run.has(name) else options[0]
        for name, options in choices.items()
    )
    if not run.has("BREAK_TIES"):
        return Routing(rule, edge_mode, name)
    seed = (run.integer("SEED") or 0) if run.flag("BREAK_TIES") else None
    return Routing(rule, edge_mode, name, seed)


def why_not_in_tiles() -> str:
    return tr(
        "The lake methods cannot run in tiles. Barnes, Garbrecht & Martz, Liu, and Towards lower "
        "terrain can."
    )
