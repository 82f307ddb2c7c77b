"""Timing and peak memory. Linux only."""

from __future__ import annotations

import ctypes
import gc
import re
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from .results import Score
from .settings import QUICK

ROUNDS = 1 if QUICK else 15
EVEN_ROUNDS = 1 if QUICK else 3

Trial = Callable[[], Score]


@dataclass
class Contender:
    """A trial in this process. Its first run is a warm-up, and its second gives the memory."""

    run: Callable[[], Any]
    undrained: Callable[[Any], int] | None = None

    @cached_property
    def _untimed(self) -> Score:
        result = self.run()
        count = None if self.undrained is None else self.undrained(result)
        del result
        return score_once(self.run)._replace(undrained=count)

    def __call__(self) -> Score:
        untimed, start = self._untimed, time.perf_counter()
        self.run()
        return untimed._replace(seconds=time.perf_counter() - start)


def race(trials: Mapping[str, Trial], seconds: float | None = 8) -> dict[str, Score]:
    """The best of several rounds, taken in turns so that all meet the same noise.

    A trial sits out the remaining rounds once it has run for `seconds`. The first, which is
    FlatDrain, stops with the last of the others, since more rounds would favour it. With None,
    all get the same few rounds.
    """
    scores: dict[str, list[Score]] = {name: [] for name in trials}

    def has_time(name: str) -> bool:
        return seconds is None or sum(score.seconds for score in scores[name]) < seconds

    for _ in range(EVEN_ROUNDS if seconds is None else ROUNDS):
        for name in filter(has_time, trials):
            scores[name].append(trials[name]())
        if not any(map(has_time, list(trials)[1:])):
            break
    return {name: min(found, key=lambda score: score.seconds) for name, found in scores.items()}


def score_once(run: Callable[[], Any]) -> Score:
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before, start = status("VmRSS"), time.perf_counter()
    run()
    return Score(time.perf_counter() - start, status("VmHWM") - before)


def status(field: str, process: int | str = "self") -> int:
    """A memory figure of a process, in bytes; 0 once it has ended."""
    found = re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{process}/status").read_text())
    return 1024 * int(found[1]) if found else 0
