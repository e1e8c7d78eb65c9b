import subprocess
import sys

import dask.array
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import basic_indices

import napari_acuity as na
from napari_acuity.core.axes import infer_axes
from napari_acuity.core.errors import collect_warnings
from napari_acuity.core.lazy.plane_array import PlaneArray
from napari_acuity.core.loops import Output, map_positions
from napari_acuity.core.source import Source

VALUES = np.arange(2 * 3 * 5 * 6, dtype=np.uint16).reshape(2, 3, 5, 6)


@pytest.mark.parametrize(
    ("shape", "axes"),
    [((8, 3), "YX"), ((8, 8, 3), "YXS"), ((3, 8, 8), "TYX"), ((5, 8, 8, 4), "TYXS")],
)
def test_axes_are_inferred(shape, axes):
    assert infer_axes(shape, "T") == axes


@pytest.mark.parametrize("axes", ["ZYX", "ZZYX", "QZYX", "TZCY", "TZYS", "ZYXS"])
def test_wrong_axes_are_refused(axes):
    with pytest.raises(na.InputError):
        Source.of(VALUES, axes)


@pytest.mark.parametrize(
    ("data", "cause"),
    [("stack.tif", "na.read"), (np.zeros((4, 5), complex), "real"), (np.zeros(9), "two axes")],
)
def test_what_is_no_image_is_refused(data, cause):
    with pytest.raises(na.InputError, match=cause):
        Source.of(data)


def test_renaming_an_axis_drops_only_its_own_calibration():
    image = na.Acquisition(VALUES, "TCYX", {"T": 3, "X": 0.5}, ("a", "b", "c"))
    renamed = Source.of(image, "TZYX").acquisition
    assert (renamed.spacing, renamed.channels) == ({"T": 3, "X": 0.5}, ())
    assert Source.of(image, "ZCYX").acquisition.spacing == {"X": 0.5}


def test_holes_are_filled_from_around_and_the_input_is_kept():
    ramp = np.tile(np.arange(40.0), (40, 1))
    holed = ramp.copy()
    holed[18:22, 18:22] = np.nan
    with collect_warnings() as messages:
        filled = Source.of(holed).plane({})
    assert np.abs(filled - ramp).max() < 1.5
    assert np.isnan(holed).sum() == 16
    assert len(messages) == 1


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(na.AcuityWarning) as caught:
        Source.of(np.array([[np.inf, 1], [1, 1]])).plane({})
    assert caught[0].filename == __file__


def test_a_recorded_call_runs_again():
    stack = na.Acquisition(VALUES, "CZYX", call="stack")
    first = na.focus_stack(stack, method="matting", reference_channel=np.int64(1)).depth
    np.testing.assert_array_equal(eval(first.call, {"na": na, "stack": stack}), first)


@given(st.permutations("TCYX"), st.booleans())
def test_the_plane_loop_keeps_the_order_of_axes(order, lazy):
    axes = "".join(order)
    values = np.einsum(f"TCYX->{axes}", VALUES)
    source = Source.of(values, axes)
    outputs = [Output((5, 6), np.float32, "YX")]
    (doubled,) = map_positions(
        source, source.leading_axes, lambda at, _: [2 * source.plane(at)], outputs, lazy=lazy
    )
    assert isinstance(doubled, dask.array.Array) == lazy
    np.testing.assert_array_equal(doubled, 2 * values)


@given(basic_indices(VALUES.shape, allow_ellipsis=False))
def test_a_plane_array_indexes_as_numpy_does(key):
    planes = PlaneArray((2, 3), (5, 6), VALUES.dtype, VALUES.__getitem__)
    np.testing.assert_array_equal(planes[key], VALUES[key], strict=True)
    np.testing.assert_array_equal(planes.to_dask()[key], VALUES[key])


def test_planes_can_be_read_while_another_thread_is_importing_dasks_cluster_code():
    program = """
import sys, threading, time, dask.array
from napari_acuity.core.source import Source
source = Source.of(dask.array.ones((8, 8)))
assert "distributed" not in sys.modules
threading.Thread(target=__import__, args=["distributed"]).start()
while "distributed" not in sys.modules:
    time.sleep(0.001)
assert source.plane({}).sum() == 64
"""
    subprocess.run([sys.executable, "-c", program], check=True)
