"""Writes docs/algorithms.md from the algorithms themselves. `scripts/docs` runs it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import checkout
from qgis.core import QgsProcessingParameterDefinition

from flatdrain.core.flow.encodings import ENCODINGS
from flatdrain.core.grid.neighbours import NAMES, NO_FLOW
from flatdrain.provider import ALGORITHMS

PATH = checkout.ROOT / "docs" / "algorithms.md"
_FLAGS = QgsProcessingParameterDefinition.Flag
_INTRODUCTION = """# Algorithms and encodings

Ids, parameter names and enum indexes never change. `*` marks an advanced parameter, and an output
that is "off" is written only if you name it. [Data](data.md) has the rules that they all follow.
`scripts/docs` writes this page from the code.
"""
_ENCODING_NOTES = """
- GRASS: an outlet's code is negative.
- PCRaster: an outlet is 5, so nothing points off the grid or into NoData.
- TauDEM and SAGA have no code for no flow, so those cells are written as NoData.
- ESRI, on reading: sums of codes and negative codes (pysheds) are no flow, and -9 and 247
  (MERIT Hydro) are NoData. -128, which is 128 in a signed byte, is NE.
- SAGA, on reading: -1 is no flow.
"""


def _table(header: list[str], rows: list[list[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ((str(cell).replace("|", "\\|") for cell in line) for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def _default(parameter: Any) -> str:
    value, optional = parameter.defaultValue(), parameter.flags() & _FLAGS.FlagOptional
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, (int, float)):
        return f"{value:g}"
    if not optional:
        return "required"
    return "off" if parameter.isDestination() else "unset"


def _meaning(parameter: Any) -> str:
    text = f"{parameter.description()}. {parameter.help()}"
    if parameter.name().endswith("ENCODING"):
        return f"{text} See [Encodings](#encodings)."
    if parameter.type() == "enum":
        options = (f"`{index}` {option}" for index, option in enumerate(parameter.options()))
        return f"{text} Options: {'; '.join(options)}."
    return text


def _algorithm(algorithm: Any, shared: set[str]) -> Iterator[str]:
    yield f"## {algorithm.displayName()}\n\n`flatdrain:{algorithm.name()}`\n"
    yield algorithm.shortHelpString().replace("\n", "\n\n") + "\n"
    parameters = algorithm.parameterDefinitions()
    yield _parameters([one for one in parameters if one.name() not in shared])
    if names := [f"`{one.name()}`" for one in parameters if one.name() in shared]:
        yield f"[Shared parameters](#shared-parameters): {', '.join(names)}.\n"
    numbers = [one for one in algorithm.outputDefinitions() if one.type() == "outputNumber"]
    if numbers:
        yield _table(["Result", "Meaning"], [[f"`{n.name()}`", n.description()] for n in numbers])


def _parameters(parameters: list[Any]) -> str:
    return _table(["Parameter", "Default", "Meaning"], [_row(one) for one in parameters])


def _row(parameter: Any) -> list[object]:
    mark = " *" if parameter.flags() & _FLAGS.FlagAdvanced else ""
    return [f"`{parameter.name()}`{mark}", _default(parameter), _meaning(parameter)]


def _shared(algorithms: list[Any]) -> dict[str, Any]:
    """The options that mean the same in several algorithms."""
    uses: dict[str, list[Any]] = {}
    for algorithm in algorithms:
        for parameter in algorithm.parameterDefinitions():
            if not parameter.isDestination():
                uses.setdefault(parameter.name(), []).append(parameter)
    return {
        name: found[0]
        for name, found in uses.items()
        if len(found) > 1 and len({(_default(one), _meaning(one)) for one in found}) == 1
    }


def _encodings() -> str:
    ways = ["E", "NE", "N", "NW", "W", "SW", "S", "SE"]
    rows = [
        [
            f"`{index}` {encoding.title}",
            f'`"{name}"`',
            *(encoding.codes[NAMES.index(way)] for way in ways),
            *encoding.codes[NO_FLOW:],
            encoding.codes.dtype,
        ]
        for index, (name, encoding) in enumerate(ENCODINGS.items())
    ]
    header = ["Encoding", "In Python", *ways, "No flow", "NoData", "Type"]
    return f"## Encodings\n\n{_table(header, rows)}{_ENCODING_NOTES}"


def text() -> str:
    algorithms = [kind() for kind in ALGORITHMS]
    for algorithm in algorithms:
        algorithm.initAlgorithm()
    shared = _shared(algorithms)
    parts = [part for algorithm in algorithms for part in _algorithm(algorithm, set(shared))]
    common = "## Shared parameters\n\n" + _parameters(list(shared.values()))
    return "\n".join([_INTRODUCTION, *parts, common, _encodings()])


if __name__ == "__main__":
    PATH.write_text(text(), "utf-8")
