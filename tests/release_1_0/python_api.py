"""The Python interface as plain data, and calls that cover it. Needs only NumPy."""

import inspect

import numpy as np

METHODS = ["barnes", "garbrecht-martz", "liu", "towards-lower", "lake-straight", "lake-shortest"]
ENCODINGS = ["esri", "taudem", "grass", "whitebox", "saga", "ldd", "richdem", "overflow"]
RESULT_ATTRIBUTES = {
    "FilledDem": ["dem"],
    "ResolvedFlats": ["directions", "mask", "labels", "resolved_cells", "undrained_cells"],
    "AlteredDem": ["dem", "raised_cells", "lifted_cells", "max_rise", "undrained_cells"],
}

# A name for each call: the function, the recorded grid that it takes, and its options.
CALLS = {
    "fill": ("fill_depressions", "raw", {}),
    "fill-limits": ("fill_depressions", "raw", {"max_depth": 1, "max_cells": 9}),
    "fill-sinks": ("fill_depressions", "raw", {"sinks": [(12, 14)]}),
    "fill-coast": ("fill_depressions", "coast", {"sea_level": 0, "nodata": -32768}),
    "d8": ("d8_directions", "raw", {}),
    "d8-options": ("d8_directions", "raw", {"rule": "lowest", "edges": "outward"}),
    "d8-oblong": ("d8_directions", "raw", {"cell_size": (2, 5)}),
    **{f"d8-{name}": ("d8_directions", "raw", {"encoding": name}) for name in ENCODINGS},
    **{f"resolve-{name}": ("resolve_flats", "filled", {"method": name}) for name in METHODS},
    "resolve-raw": ("resolve_flats", "raw", {}),
    "resolve-seed": ("resolve_flats", "filled", {"method": "liu", "seed": 7}),
    "resolve-ties": ("resolve_flats", "filled", {"method": "liu", "break_ties": False}),
    "alter": ("alter_dem", "filled", {}),
    "alter-float32": ("alter_dem", "filled", {"precision": "float32"}),
    "alter-step": ("alter_dem", "filled", {"step": 0.25}),
    "accumulate": ("flow_accumulation", "directions", {}),
}


def signature_of(function):
    """Each parameter's kind and default, in order."""
    return {
        one.name: [one.kind.name, None if one.default is one.empty else repr(one.default)]
        for one in inspect.signature(function).parameters.values()
    }


def signatures_in(module):
    """Of its functions and `Tiles`. Users read the other classes, but do not make them."""
    names = [name for name in module.__all__ if name.islower() or name == "Tiles"]
    return {name: signature_of(getattr(module, name)) for name in names}


def broken_calls(function, before):
    """How calls that suited the signature `before` would now fail or change their meaning."""
    now = signature_of(function)
    faults = [f"{name} is gone or changed" for name in before if now.get(name) != before[name]]
    faults += [f"{name} is required" for name in now if name not in before and not now[name][1]]
    by_position = [name for name in before if before[name][0] != "KEYWORD_ONLY"]
    if list(now)[: len(by_position)] != by_position:
        faults.append("the positions have changed")
    return faults


def results_of(core, call, grids):
    function, grid, options = CALLS[call]
    result = getattr(core, function)(grids[grid], **options)
    if isinstance(result, np.ndarray):
        return {call: result}
    names = RESULT_ATTRIBUTES[type(result).__name__]
    return {f"{call}.{name}": np.asarray(getattr(result, name)) for name in names}
