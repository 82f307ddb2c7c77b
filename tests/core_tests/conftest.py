import os

import pytest

from flatdrain.core.grid.blocks import CHUNK


@pytest.fixture
def small_bands(monkeypatch):
    """Make a small grid span many blocks, bands and threads."""
    monkeypatch.setattr(CHUNK, "block", 16)
    monkeypatch.setattr(CHUNK, "band", 80)
    monkeypatch.setattr(os, "cpu_count", lambda: 4)
