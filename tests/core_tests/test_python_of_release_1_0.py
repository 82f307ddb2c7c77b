"""Scripts written for release 1.0 still run, and get the same arrays."""

import numpy as np
import pytest
from release_1_0 import RECORDED, python_api, recorded

from flatdrain import core

SIGNATURES = recorded("signatures")["flatdrain.core"]


@pytest.fixture(scope="module")
def arrays():
    with np.load(RECORDED / "arrays.npz") as stored:
        return dict(stored)


def test_the_public_names_remain():
    assert {*SIGNATURES, *python_api.RESULT_ATTRIBUTES, "InputError"} <= set(core.__all__)
    assert issubclass(core.InputError, ValueError)


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures_only_grow(name):
    assert python_api.broken_calls(getattr(core, name), SIGNATURES[name]) == []


@pytest.mark.parametrize("call", python_api.CALLS)
def test_results_are_the_same(arrays, call):
    for name, found in python_api.results_of(core, call, arrays).items():
        np.testing.assert_array_equal(found, arrays[name], name)
        assert not found.ndim or found.dtype == arrays[name].dtype, name
