"""Convert flow directions."""

from __future__ import annotations

from typing import ClassVar

from ..core.text import tr
from .framework import parameters
from .framework.algorithm import Algorithm, Numbers
from .framework.run import Run
from .inputs import directions
from .products.directions import save_directions


class ConvertDirections(Algorithm):
    ID, GROUP = "convertdirections", "tools"
    TAGS = "encoding,pointer,reclassify,esri,taudem,grass,whitebox,saga,pcraster,ldd,agnps"
    STAGES: ClassVar[dict[str, float]] = {}

    def displayName(self) -> str:
        return tr("Convert flow directions")

    def shortDescription(self) -> str:
        return tr("Renumbers D8 flow directions for another program.")

    def shortHelpString(self) -> str:
        return tr(
            "Renumbers D8 flow directions from one program's encoding to another's. It reads "
            "and writes a piece at a time, so a raster of any size will do.\n"
            "TauDEM and SAGA have no code for no flow, so such cells become NoData there."
        )

    def declare(self) -> list[parameters.Definition]:
        return [
            *directions.parameters(),
            parameters.encoding(),
            parameters.creation_options(),
            parameters.raster_output(
                "OUTPUT",
                tr("Converted directions"),
                tr("The same directions, in the output encoding."),
                holds=parameters.Holds.DIRECTIONS,
            ),
        ]

    def compute(self, run: Run) -> Numbers:
        save_directions(run, "OUTPUT", directions.direction_grid(run, "INPUT"))
        return {}
