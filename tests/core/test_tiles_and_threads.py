import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import napari_acuity as na
from napari_acuity.core.errors import collect_warnings, warn
from napari_acuity.core.parallel.threads import THREADS_VARIABLE, parallel_for, parallel_map
from napari_acuity.core.parallel.tiles import map_tiles


@given(st.integers(1, 50), st.integers(1, 50), st.integers(3, 30))
def test_tiles_leave_no_seams(height, width, size):
    plane = np.random.default_rng(0).random((height, width))
    tiled = map_tiles(lambda part: ndimage.maximum_filter(part, 5), plane, size=size, margin=2)
    np.testing.assert_array_equal(tiled, ndimage.maximum_filter(plane, 5))


def test_a_parallel_loop_keeps_order_and_works_only_a_little_ahead(monkeypatch):
    monkeypatch.setenv(THREADS_VARIABLE, "3")
    numbers = itertools.count()
    squares = parallel_map(lambda n: n * n, numbers)
    assert list(itertools.islice(squares, 5)) == [0, 1, 4, 9, 16]
    squares.close()
    assert next(numbers) <= 9


def test_warnings_from_threads_reach_their_job(monkeypatch):
    monkeypatch.setenv(THREADS_VARIABLE, "2")
    with collect_warnings() as messages:
        parallel_for(warn, ["one", "two"])
    assert sorted(messages) == ["one", "two"]


def test_a_bad_number_of_threads_is_named(monkeypatch):
    monkeypatch.setenv(THREADS_VARIABLE, "many")
    with pytest.raises(na.InputError, match=THREADS_VARIABLE):
        parallel_for(abs, [1, 2])
