"""Calling GDAL the same way whether or not the process has its exceptions switched on."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from osgeo import gdal

from ...core.errors import InputError
from ...core.work import Work

# GDAL asks each process to choose a mode, and a plugin must not choose for QGIS.
warnings.filterwarnings("ignore", r"Neither \w+\.UseExceptions", FutureWarning)


class GdalFailedError(RuntimeError):
    """Raise this in `guarded` when a call returns nothing."""


@contextmanager
def guarded(cause: str, cure: str) -> Iterator[None]:
    """Turn any failure of GDAL in the block into one `InputError`, and print nothing."""
    failures: list[str] = []

    def note(severity: int, _number: int, message: str) -> None:
        # Of a misspelt creation option GDAL only warns, and then writes without it.
        # Other formats may be given GeoTIFF's options, which all of a run's outputs share.
        misspelt = " creation option" in message and (
            "GTiff" in message or "does not support" not in message
        )
        if severity >= gdal.CE_Failure or misspelt:
            failures.append(message)

    gdal.PushErrorHandler(note)
    try:
        yield
    except RuntimeError as error:
        failures.append(str(error))
    finally:
        gdal.PopErrorHandler()
    if failures:
        detail = " ".join(failures[0].split()).rstrip(".")
        raise InputError(f"{cause} {cure}" + (f" (GDAL: {detail}.)" if detail else ""))


def present(result: object) -> None:
    if result is None:
        raise GdalFailedError


def with_progress(work: Work, call: Callable[[Callable[..., bool]], Any]) -> Any:
    """Run `call(callback)`. A cancel cannot be raised through GDAL, so it is raised after."""
    stops: list[Exception] = []

    def report(done: float, *_: object) -> bool:
        try:
            work.report(done)
        except Exception as stop:
            stops.append(stop)
        return not stops

    try:
        return call(report)
    finally:
        if stops:
            raise stops[0]
