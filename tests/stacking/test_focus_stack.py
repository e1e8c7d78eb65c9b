import tracemalloc

import dask.array
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.imaging.warping import translation
from napari_acuity.samples import focus_stacks
from napari_acuity.samples.simulation import defocused
from napari_acuity.stacking.fusion import tiled
from napari_acuity.stacking.preparation import thumbnails

METHODS = ("blend", "matting")


def error(image, truth):
    return np.sqrt(np.mean((np.asarray(image, float) - truth)[8:-8, 8:-8] ** 2))


@pytest.fixture(scope="module")
def section():
    return focus_stacks.focus_stack(size=192)


@pytest.fixture(scope="module")
def cells():
    return focus_stacks.fluorescence_stack(size=160, planes=8)


@pytest.mark.parametrize(("method", "limit"), [("blend", 2.0), ("matting", 2.6)])
def test_recovers_the_sharp_image_and_its_depth(section, method, limit):
    stack = section.acquisition.data
    fused = na.focus_stack(stack, method=method)
    assert min(error(plane, section.truth) for plane in stack) > 7
    assert error(fused.image, section.truth) < limit  # one plane's noise is 2
    assert np.median(np.abs(fused.depth - section.depth)) < 0.12
    assert fused.image.dtype == np.uint8
    assert fused.depth.dtype == fused.confidence.dtype == np.float32
    assert np.median(fused.confidence) > 0.6


def test_blending_shifts_no_colour(section):
    fused = na.focus_stack(section.acquisition.data).image
    assert np.abs((fused - section.truth).mean((0, 1))).max() < 0.1


def test_empty_ground_is_cleaner_than_one_plane_and_has_no_confidence():
    stack = np.random.default_rng(0).normal(500, 10, (16, 96, 96)).astype(np.uint16)
    fused = na.focus_stack(stack)
    assert fused.image.std() < 0.45 * stack[0].std()
    assert fused.image.mean() == pytest.approx(stack.mean(), abs=0.2)
    assert fused.confidence.max() < 0.05


def test_a_bright_bead_keeps_its_light_and_gets_no_rim():
    bead = np.zeros((128, 128), np.float32)
    bead[60:68, 60:68] = 20_000
    stack = focus_stacks.through_focus(bead, np.full(bead.shape, 4), 9, blur_step=3) + 200
    stack = (stack + np.random.default_rng(0).normal(0, 5, stack.shape)).astype(np.uint16)
    fused = na.focus_stack(stack).image.astype(float) - 200
    assert fused[60:68, 60:68].mean() == pytest.approx(20_000, rel=0.005)
    assert np.abs(fused[bead == 0]).max() < 100


@pytest.mark.parametrize("method", METHODS)
def test_depth_is_filled_in_across_an_empty_area(method):
    picture = data.gravel()[:160, :256].astype(np.float32)
    picture[:, 80:176] = 128
    ramp = np.tile(np.linspace(2, 6, 256), (160, 1))
    stack = focus_stacks.through_focus(picture, ramp, 9)
    fused = na.focus_stack(
        stack + np.random.default_rng(0).normal(0, 2, stack.shape), method=method
    )
    assert fused.confidence[:, 118:138].max() < 0.1
    assert np.abs(fused.depth - ramp)[:, 118:138].max() < 0.8


def test_the_spreading_blur_of_a_bright_edge_is_not_taken_for_focus():
    light = np.zeros((64, 192), np.float32)
    light[:, :64] = 1
    stack = np.array([255 * (0.002 + defocused(light, 8.0 * abs(z - 1))) ** 0.45 for z in range(8)])
    stack += np.random.default_rng(0).normal(0, 0.5, stack.shape)
    fused = na.focus_stack(stack, align=False)
    assert fused.confidence[:, 116:128].max() < 0.2  # only the blur of the last planes gets here


def test_planes_wider_than_opencv_4_accepts_are_aligned():
    ramp = np.tile(np.arange(33_000, dtype=np.float32), (2, 4, 1))
    motion = na.Alignment(np.array([np.eye(3), translation(0, 3)]), (4, 33_000))
    np.testing.assert_allclose(
        na.align_stack(ramp, align=motion).image[1, :, 3:], ramp[1, :, :-3], atol=0.1
    )


def test_a_stack_wider_than_opencv_4_accepts_is_fused_with_local_shifts():
    line = np.tile(100 + 50 * np.sin(np.arange(33_000, dtype=np.float32) / 40), (8, 1))
    shifts = np.zeros((2, 1, 4, 2), np.float32)
    shifts[1, ..., 1] = 2
    motion = na.Alignment(np.array([np.eye(3)] * 2), line.shape, local_shifts=shifts)
    fused = na.focus_stack(np.array([line, np.roll(line, 2, 1)]), align=motion)
    np.testing.assert_allclose(fused.image[:, :-40], line[:, :-40], atol=0.5)


def test_a_hair_and_the_background_behind_it_both_stay_sharp():
    ground = data.gravel()[:160, :160].astype(np.float32)
    cover = np.zeros_like(ground)
    cover[:, 20::30] = cover[:, 21::30] = cover[:, 22::30] = 1
    near = focus_stacks.through_focus(cover, np.full(cover.shape, 1), 10)
    far = focus_stacks.through_focus(ground, np.full(cover.shape, 8), 10)
    stack, truth = 10 * near + (1 - near) * far, 10 * cover + (1 - cover) * ground
    picked = np.where(cover > 0, stack[1], stack[8])  # the best that choosing planes can do
    fused = na.focus_stack(stack).image
    assert error(fused, truth) < error(picked, truth)
    assert np.median(fused[cover > 0]) < 20


@pytest.mark.parametrize("method", METHODS)
def test_hot_pixels_and_specks_are_not_detail(method):
    picture = 4 * data.gravel()[:128, :192].astype(np.float32)
    picture[:, 96:] = 500
    stack = focus_stacks.through_focus(picture, np.full(picture.shape, 2), 8)
    clean = (stack + np.random.default_rng(0).normal(0, 3, stack.shape)).astype(np.uint16)
    dirty = clean.copy()
    dirty[:, 40, 40] = dirty[:, 40, 160] = 60_000
    dirty[:, 90:94, 160:164] = 50
    sound = (dirty == clean).all(0)
    expected, found = (na.focus_stack(s, method=method) for s in (clean, dirty))
    assert error(np.where(sound, found.image, expected.image), expected.image) < 1.5
    assert found.confidence[:, 150:].max() < 0.05
    assert found.confidence[40, 40] == pytest.approx(expected.confidence[40, 40], abs=0.05)
    assert found.image[40, 160] == 60_000  # every plane holds that value there


@pytest.mark.parametrize(
    ("dtype", "gain", "offset"),
    [
        ("u2", 200, 0),
        ("i2", 100, -12_000),
        ("f4", 1e-9, 0),
        ("f8", 1, 1e5),
        (">u2", 3, 9),
        ("i8", 7, 0),
    ],
)
def test_the_dtype_and_scale_do_not_matter(section, dtype, gain, offset):
    stack = section.acquisition.data[..., 1]
    fused = na.focus_stack((stack * float(gain) + offset).astype(dtype)).image
    assert fused.dtype == np.dtype(dtype).newbyteorder("=")
    assert np.abs((fused - float(offset)) / gain - na.focus_stack(stack).image).max() < 3


def test_alpha_follows_the_colours(section):
    stack = section.acquisition.data
    rgba = np.concatenate([stack, stack[..., :1]], -1)
    fused = na.focus_stack(rgba).image
    np.testing.assert_array_equal(fused[..., :3], na.focus_stack(stack).image)
    np.testing.assert_array_equal(fused[..., 3], fused[..., 0])


def test_channels_are_fused_on_their_own_and_keep_their_calibration(cells):
    fused = na.focus_stack(cells.acquisition)
    assert (fused.image.axes, fused.depth.axes) == ("CYX", "CYX")
    assert fused.image.spacing == {"Y": 0.5, "X": 0.5}
    assert fused.image.channels == ("nuclei", "spots")
    for channel in (0, 1):
        alone = na.focus_stack(cells.acquisition.data[:, channel]).image
        np.testing.assert_array_equal(fused.image.data[channel], alone)
        assert error(alone, cells.truth[channel]) < 13


@pytest.mark.parametrize("method", METHODS)
def test_channels_follow_a_reference(section, method):
    guide = section.acquisition.data[..., 1].astype(np.float32)
    number = np.broadcast_to(np.arange(12, dtype=np.float32)[:, None, None], guide.shape)
    stack = na.Acquisition(np.stack([number, guide]), "CZYX", channels=("plane", "stain"))
    fused = na.focus_stack(stack, reference_channel="stain", method=method)
    assert fused.depth.axes == "YX"
    assert np.median(np.abs(fused.image.data[0] - section.depth)) < 0.6
    np.testing.assert_array_equal(fused.image.data[1], na.focus_stack(guide, method=method).image)


@given(st.permutations("TZCYX"))
def test_any_order_of_axes_gives_the_same(order):
    axes = "".join(order)
    stack = np.random.default_rng(0).integers(0, 255, (2, 3, 2, 9, 11), np.uint8)
    expected = na.focus_stack(stack, axes="TZCYX", align=False)
    found = na.focus_stack(np.einsum(f"TZCYX->{axes}", stack), axes=axes, align=False)
    np.testing.assert_array_equal(
        np.einsum(f"{axes.replace('Z', '')}->TCYX", found.image), expected.image
    )
    assert found.transforms.shape == (2, 3, 3, 3)


@given(
    st.sampled_from(METHODS),
    st.tuples(st.integers(2, 5), st.integers(1, 40), st.integers(5, 40)),
    st.sampled_from(["u1", "u2", "i2", "f4", "?"]),
)
def test_no_value_is_invented(method, shape, dtype):
    stack = (np.random.default_rng(0).random(shape) ** 4 * 127).astype(int).astype(dtype)
    fused = na.focus_stack(stack, method=method, align=False)
    slack = 1e-4 if method == "matting" and dtype == "f4" else 0
    assert (fused.image >= stack.min(0) - slack * 1.0).all()
    assert (fused.image <= stack.max(0) + slack * 1.0).all()
    assert 0 <= fused.depth.min() <= fused.depth.max() <= shape[0] - 1
    assert 0 <= fused.confidence.min() <= fused.confidence.max() <= 1


def test_the_number_of_threads_does_not_matter(monkeypatch):
    stack = focus_stacks.focus_stack(size=600, planes=3).acquisition.data
    results = []
    for threads in "13":
        monkeypatch.setenv("NAPARI_ACUITY_THREADS", threads)
        results.append(na.focus_stack(stack, align=True))
    np.testing.assert_array_equal(results[0].image, results[1].image)
    np.testing.assert_array_equal(results[0].depth, results[1].depth)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shift", [0, 2.3])
def test_lazy_tiles_match_the_whole(monkeypatch, method, shift):
    monkeypatch.setattr(tiled, "TILE_SIDE", 512)
    picture = np.tile(data.gravel()[:90], 3)[:, :1301].astype(np.float32)
    ramp = np.tile(np.linspace(0, 3, 1301), (90, 1))
    planes = enumerate(focus_stacks.through_focus(picture, ramp, 4))
    stack = np.array(
        [ndimage.shift(p, shift * (z % 2), order=1, mode="nearest") for z, p in planes]
    )
    whole, lazy = (na.focus_stack(stack, method=method, lazy=flag) for flag in (False, True))
    assert lazy.image.numblocks == (1, 3)
    image, depth, transforms = dask.compute(lazy.image, lazy.depth, lazy.transforms)
    assert (transforms != np.eye(3)).any() == bool(shift)
    np.testing.assert_array_equal(transforms, whole.transforms)
    assert np.percentile(np.abs(image - whole.image), 99.9 if shift else 100) < 0.02
    assert np.percentile(np.abs(depth - whole.depth), 99.9 if shift else 100) < 0.01


def test_a_lazy_series_reads_only_the_time_point_asked_for(cells):
    read = set()

    def block(block_id=None):
        read.add(block_id[0])
        return cells.acquisition.data[None, block_id[1], None]

    chunks = ((1,) * 5, (1,) * 8, (2,), (160,), (160,))
    series = dask.array.map_blocks(block, chunks=chunks, meta=np.empty((0,) * 5, np.uint16))
    lazy = na.focus_stack(series, axes="TZCYX", lazy=True)
    assert not read
    np.testing.assert_array_equal(lazy.image[3], na.focus_stack(cells.acquisition).image)
    assert read == {3}


def test_memory_does_not_grow_with_the_number_of_planes(monkeypatch):
    monkeypatch.setattr(thumbnails, "_BYTES_IN_MEMORY", 2**18)
    monkeypatch.setenv("NAPARI_ACUITY_THREADS", "1")
    plane = data.gravel()[:256, :256]

    def peak(planes):
        stack = np.array([np.roll(plane, 2 * z, 0) for z in range(planes)])
        tracemalloc.start()
        try:
            assert "aligned" in str(na.focus_stack(stack).verdict)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(4)  # imports
    assert peak(38) - peak(8) < 10 * plane.nbytes


def test_progress_rises_to_one_and_can_cancel(cells):
    fractions = []
    na.focus_stack(cells.acquisition, progress=lambda done, _: fractions.append(done))
    assert fractions[-1] == 1
    assert np.diff(fractions).min() > -1e-9
    with pytest.raises(na.CancelledError):
        na.focus_stack(cells.acquisition, progress=lambda done, _: done < 0.5)


def test_a_time_axis_stands_in_for_z(section):
    stack = section.acquisition.data[..., 0]
    np.testing.assert_array_equal(
        na.focus_stack(stack, axes="TYX").image, na.focus_stack(stack).image
    )


@pytest.mark.parametrize("method", METHODS)
def test_one_plane_and_a_constant_stack_come_back_as_they_are(method):
    plane = data.camera()[:50, :60]
    with pytest.warns(na.AcuityWarning, match="only one plane"):
        np.testing.assert_array_equal(na.focus_stack(plane[None], method=method).image, plane)
    fused = na.focus_stack(np.full((5, 30, 30), 7, np.uint16), method=method)
    assert (fused.image == 7).all()
    assert (fused.depth == 2).all()
    assert not fused.confidence.any()


def test_nan_and_infinity_are_filled_with_a_warning(section):
    stack = section.acquisition.data[..., 0].astype(np.float32)
    stack[0, 50:70, 50:70], stack[0, 9, 9] = np.nan, np.inf
    with pytest.warns(na.AcuityWarning, match="Z=0"):
        fused = na.focus_stack(stack)
    assert error(fused.image, section.truth[..., 0]) < 2


@pytest.mark.parametrize(
    ("stack", "settings", "cause"),
    [
        (np.zeros((8, 8)), {}, "not a focus stack"),
        (np.zeros((2, 5, 8, 8)), {}, "name them with axes"),
        (np.zeros((0, 8, 8)), {}, "empty"),
        ([np.zeros((8, 8)), np.zeros((8, 9))], {}, r"Plane 1 has shape \(8, 9\)"),
        (np.full((2, 8, 8), np.nan), {}, "NaN"),
        (np.zeros((2, 8, 8)), {"method": "pyramid"}, "'blend', 'matting'"),
        (np.zeros((2, 8, 8)), {"align": "yes"}, "'auto', True, False"),
        (np.zeros((2, 2, 8, 8)), {"axes": "ZCYX", "reference_channel": 2}, "from 0 to 1"),
    ],
)
def test_bad_input_is_refused_with_its_cause(stack, settings, cause):
    with pytest.raises(na.InputError, match=cause):
        na.focus_stack(stack, **settings)
