"""An option of the wrong type is an `InputError`, not a failure deep inside NumPy."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import wraps
from numbers import Integral, Real
from typing import TypeVar, cast

import numpy as np

from ..errors import InputError
from ..text import tr
from ..tiles.runner import Tiles

Function = TypeVar("Function", bound=Callable[..., object])

# By annotation. Grids, places and cell sizes are checked where they are read.
_ACCEPTS: dict[str, Callable[[object], bool]] = {
    "None": lambda value: value is None,
    "str": lambda value: isinstance(value, str),
    "bool": lambda value: value is None or isinstance(value, (Integral, np.bool_)),
    "float": lambda value: isinstance(value, Real) or _is_scalar_array(value),
    # 1.0 took a limit such as 1e6 for a count.
    "int": lambda value: isinstance(value, Real) or _is_scalar_array(value),
    "Tiles": lambda value: isinstance(value, Tiles),
    "Progress": lambda value: value is None or callable(value),
}


def checked(function: Function) -> Function:
    """Check a public function's keywords against their annotations."""
    kinds = {
        name: str(parameter.annotation).split(" | ")
        for name, parameter in inspect.signature(function).parameters.items()
    }
    known = {name: allowed for name, allowed in kinds.items() if set(allowed) <= set(_ACCEPTS)}

    @wraps(function)
    def call(*arguments: object, **options: object) -> object:
        for name, value in options.items():
            if name in known and not any(_ACCEPTS[kind](value) for kind in known[name]):
                wanted = " or ".join(known[name]).replace("Progress", "a function")
                text = tr("{} must be {}, not {}.")
                raise InputError(text.format(name, wanted, type(value).__name__))
        return function(*arguments, **options)

    return cast(Function, call)


def _is_scalar_array(value: object) -> bool:
    return isinstance(value, np.ndarray) and not value.ndim and value.dtype.kind in "iuf"
