"""Every public function, on every kind of awkward array."""

import dataclasses
import inspect
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.metrics.registry import METRICS

PICTURE = data.camera()[150:, 200:] / 255
DTYPES = ("?", "u1", "i1", "u2", ">u2", "i2", "u4", "i8", "f2", "f4", "f8")
CONFOCAL = na.Optics(
    numerical_aperture=1.2, wavelength=0.5, immersion_index=1.4, modality="confocal"
)
SIDES = st.sampled_from([1, 2, 5, 17, 47, 70])


def middle_of(stack):
    return np.full(stack.shape[1:3], (len(stack) - 1) / 2)


def each_metric(function):
    def run(stack):
        for name in METRICS:
            try:
                yield function(stack[0], name, reference=stack[-1] if name == "fr-pwn" else None)
            except na.InputError:
                continue

    return lambda stack: list(run(stack))


# Each takes a stack. A name's first word is the public function that it covers.
CALLS = {
    "align_stack": na.align_stack,
    "best_plane": lambda s: na.best_plane(s.reshape(-1)[:9]),
    "blur_map": lambda s: na.blur_map(s[0]),
    **{
        f"deblur {method}": lambda s, method=method: na.deblur(s[0], method=method)
        for method in ("uniform", "patches", "levels", "defocus", "unsharp")
    },
    "check_focus": lambda s: na.check_focus(s, labels=s.reshape(*s.shape[:3], -1)[0, ..., 0] > 0),
    "deconvolve": lambda s: na.deconvolve(s[0], np.ones((3, 2))),
    "deconvolve_volume": lambda s: na.deconvolve_volume(
        s, CONFOCAL, z_step=0.3, pixel_size=0.1, iterations=3
    ),
    "defocus_map": lambda s: na.defocus_map(s[0]),
    "deturbulate": lambda s: na.deturbulate(s),
    "estimate_psf": lambda s: na.estimate_psf(s[0], 5),
    "evaluate": lambda s: na.evaluate(s.reshape(-1)[:20], np.sqrt(np.arange(min(s.size, 20)))),
    "focus_stack blend": na.focus_stack,
    "focus_stack matting, aligned": lambda s: na.focus_stack(s, method="matting", align=True),
    "focus_map": lambda s: na.focus_map(s[0], tile=64),
    "height_map": lambda s: na.height_map(na.focus_stack(s), z_step=2),
    "planes_in_focus": na.planes_in_focus,
    "project": lambda s: na.project(s, middle_of(s)),
    "retouch": lambda s: na.retouch(s, na.focus_stack(s), np.ones(s.shape[1:3], np.uint8)),
    "score": each_metric(na.score),
    "scores": lambda s: na.scores(s, ["gradient", "q"]),
    "sharpness_map": each_metric(na.sharpness_map),
    "super_resolve": lambda s: na.super_resolve(s, 2),
    "denoise": lambda s: na.denoise(s[0]),
    "tune": lambda s: na.tune(s[0], "gaussian"),
}
ON_FILES = {"read", "write", "run_batch"}  # whose own tests try bad files
# Any single number may be NaN too, for "none".
MAY_HOLD_NAN = {"scores", "sharpness_map", "height_map", "check_focus", "focus_map"}


@st.composite
def awkward_stacks(draw):
    dtype = np.dtype(draw(st.sampled_from(DTYPES)))
    count, height, width = draw(st.sampled_from([1, 2, 6])), draw(SIDES), draw(SIDES)
    planes = [
        ndimage.shift(PICTURE[:72, :72], 0.3 * n, order=1, mode="nearest") for n in range(count)
    ]
    values = np.array(planes)[:, :height, :width]
    if samples := draw(st.sampled_from([0, 0, 3, 4])):
        values = np.stack([values ** (n + 1) for n in range(samples)], -1)
    content = draw(st.sampled_from(["picture", "picture", "constant", "extreme", "holes"]))
    if content == "constant":
        values = np.full_like(values, draw(st.sampled_from([0, 0.5])))
    if dtype.kind == "f":
        stack = values.astype(dtype)
        if content == "extreme":
            scales = [
                np.finfo(dtype).max,
                np.finfo(dtype).tiny,
                min(1e14, float(np.finfo(dtype).max) / 2),
            ]
            stack = (2 * stack - 1) * dtype.type(draw(st.sampled_from(scales)))
        if content == "holes":
            stack.flat[::7], stack.flat[3::50] = np.nan, np.inf
    elif content == "extreme" and dtype.kind != "b":
        limits = np.array([np.iinfo(dtype).min, np.iinfo(dtype).max], dtype)
        stack = limits[(values > 0.3).astype(int)]
    else:
        stack = values > 0.3 if dtype.kind == "b" else (127 * values).astype(dtype)
    stack = draw(st.sampled_from([stack, np.asfortranarray(stack), stack[:, ::-1, ::-1]]))
    stack.flags.writeable = False
    return stack


def arrays_in(result):
    if dataclasses.is_dataclass(result):
        result = [part for name, part in vars(result).items() if not name.startswith("_")]
    if isinstance(result, list):
        return [array for part in result for array in arrays_in(part)]
    if isinstance(result, pd.DataFrame):
        return [result.select_dtypes("number").to_numpy(float)]
    return [np.asarray(result)] if isinstance(result, np.ndarray | float) else []


def test_every_public_function_is_covered():
    functions = {name for name in na.__all__ if inspect.isfunction(getattr(na, name))}
    assert functions == {name.split()[0] for name in CALLS} | ON_FILES


@pytest.mark.parametrize("name", CALLS)
@settings(max_examples=30)
@given(stack=awkward_stacks())
def test_a_valid_result_or_our_own_error(name, stack):
    before = stack.copy()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", na.AcuityWarning)
        try:
            result = CALLS[name](stack)
        except na.InputError:
            result = None
    np.testing.assert_array_equal(stack, before)
    for array in arrays_in(result):
        assert not np.isinf(array).any()
        assert name in MAY_HOLD_NAN or array.ndim == 0 or not np.isnan(array).any()
    image = getattr(result, "image", None)
    assert image is None or image.dtype == stack.dtype.newbyteorder("=")


@pytest.mark.parametrize("name", CALLS)
def test_a_plain_stack_is_never_refused(name):
    planes = [ndimage.shift(PICTURE[:72, :72], 0.3 * n, order=1, mode="nearest") for n in range(6)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", na.AcuityWarning)
        assert arrays_in(CALLS[name](np.uint8(255 * np.array(planes))))
