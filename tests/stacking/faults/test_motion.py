"""Motion that is not there, and motion that one transform cannot describe."""

import json

import dask
import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.samples import focus_stacks
from napari_acuity.samples.simulation import defocused, recorded
from napari_acuity.stacking.fusion import tiled

PLANES, MIDDLE, SHAPE = 7, 3, (192, 288)
TRUTH = ndimage.gaussian_filter(data.gravel()[:192, :288].astype(np.float32), 0.8)
DEPTH = np.tile(np.linspace(1, 5, 288), (192, 1))
STILL = focus_stacks.through_focus(TRUTH, DEPTH, PLANES, 0.6)
SWAYING_PART = np.s_[70:130, 30:90]


def swaying(planes):
    """Move a smooth patch sideways by 1.5 px from each plane to the next."""
    y, x = np.indices(SHAPE)
    patch = np.exp(-((np.hypot(y - 100, x - 60) / 60) ** 4))
    return np.array(
        [
            ndimage.map_coordinates(plane, (y, x + 1.5 * (z - MIDDLE) * patch), mode="nearest")
            for z, plane in enumerate(planes)
        ]
    )


def error(image, truth=TRUTH):
    return np.sqrt(np.mean((np.asarray(image, float) - truth)[SWAYING_PART] ** 2))


@pytest.fixture(scope="module")
def stack():
    return recorded(swaying(STILL), 1, np.random.default_rng(0))


@pytest.fixture(scope="module")
def fused(stack):
    return na.focus_stack(stack, align="local")


def test_the_spreading_blur_of_a_bright_subject_is_not_zoom():
    subject = np.hypot(*(np.indices((192, 192)) - 95.5)) < 45
    light = np.where(subject, 0.3 + data.camera()[100:292, 200:392] / 400, 0.004).astype(np.float32)
    planes = np.array([255 * defocused(light, 2.0 * abs(z - 2)) ** 0.45 for z in range(10)])
    result = na.focus_stack(recorded(planes, 1, np.random.default_rng(0)))
    assert (result.transforms == np.eye(3)).all()
    assert (result.gains == 1).all()


def test_sway_is_named_by_default_and_corrected_by_local_alignment(stack, fused):
    with pytest.warns(na.AcuityWarning, match='align to "local"'):
        rigid = na.focus_stack(stack)
    assert error(fused.image) < 4 < 15 < error(rigid.image)
    assert "Local motion was corrected" in str(fused.verdict)
    assert not fused.verdict.faults


def test_local_alignment_does_not_bend_a_stack_that_only_changes_focus():
    result = na.focus_stack(recorded(STILL, 1, np.random.default_rng(0)), align="local")
    assert np.abs(result.alignment.local_shifts).max() < 0.05


def test_local_shifts_are_saved_and_align_another_stack(stack, fused, tmp_path):
    fused.alignment.save(path := tmp_path / "motion.json")
    assert json.loads(path.read_text())["version"] == 2
    loaded = na.Alignment.load(path)
    np.testing.assert_array_equal(na.focus_stack(stack, align=loaded).image, fused.image)
    columns = np.indices((PLANES, *SHAPE), np.float32)[2]
    aligned = na.align_stack(swaying(columns), align=loaded, level_light=False).image
    assert np.abs(aligned - columns)[:, *SWAYING_PART].mean() < 0.2


@pytest.mark.parametrize(
    "damage",
    [{"data": "AAAA"}, {"data": None}, {"shape": [PLANES, 2, 2, 2]}, {"shape": [float("inf")]}],
)
def test_damaged_local_shifts_are_refused(fused, tmp_path, damage):
    fused.alignment.save(path := tmp_path / "motion.json")
    content = json.loads(path.read_text())
    content["local_shifts"] |= damage
    path.write_text(json.dumps(content))
    with pytest.raises(na.FileError, match="damaged"):
        na.Alignment.load(path)


def test_projecting_and_retouching_follow_the_local_shifts(stack, fused):
    assert error(na.project(stack, fused)) < 4
    patched = na.retouch(stack, fused, np.full(SHAPE, 1, np.uint8), blank=True)
    assert error(patched, STILL[0]) < 4 < 15 < error(stack[0], STILL[0])


def test_locally_aligned_tiles_match_the_whole(monkeypatch, stack, fused):
    monkeypatch.setattr(tiled, "TILE_SIDE", 160)
    lazy = na.focus_stack(stack, align="local", lazy=True)
    image, shifts = dask.compute(lazy.image, lazy.alignment.local_shifts)
    assert lazy.image.numblocks == (2, 2)
    np.testing.assert_array_equal(shifts, fused.alignment.local_shifts)
    np.testing.assert_allclose(image, fused.image, atol=1)


def test_something_that_swims_through_is_named():
    planes = STILL.copy()
    planes[:, :60] = 190
    for z, plane in enumerate(planes):
        plane[25:34, 20 + 38 * z : 29 + 38 * z] = 70
    with pytest.warns(na.AcuityWarning, match="Something moved"):
        na.focus_stack(recorded(planes, 1, np.random.default_rng(0)))


def test_an_empty_border_that_some_planes_miss_has_no_confidence():
    rng = np.random.default_rng(0)
    scene = np.pad(STILL[:, 48:-48, 72:-72], ((0, 0), (48, 48), (72, 72)), constant_values=120)
    moved = np.array([np.roll(plane, 6 * (z - MIDDLE), 1) for z, plane in enumerate(scene)])
    result = na.focus_stack(recorded(moved, 3, rng, grain=1))
    assert result.transforms[0, 1, 2] == pytest.approx(18, abs=0.3)
    assert np.median(result.confidence[:, :6]) < 0.1


def test_soft_dust_on_the_sensor_is_not_drawn_out_into_a_streak():
    scene = np.pad(TRUTH[60:], ((60, 0), (0, 0)), constant_values=180)
    planes = focus_stacks.through_focus(scene, np.full(SHAPE, 5), 11, 0.5)
    moved = np.array([np.roll(plane, 2 * (z - 5), 1) for z, plane in enumerate(planes)])
    y, x = np.indices(SHAPE)
    shade = 1 - 0.2 * np.exp(-((np.hypot(y - 25, x - 140) / 4) ** 3))
    result = na.focus_stack(recorded(moved * shade, 1, np.random.default_rng(0)))
    assert result.image[15:35, 120:160].min() > 172  # the shadow is 144
    assert "dust" in str(result.verdict)
