import json
import pickle

import dask
import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.core.parallel.progress import SILENT
from napari_acuity.samples.focus_stacks import through_focus
from napari_acuity.stacking.fusion import preview, tiled
from napari_acuity.stacking.selection import parse_planes

SHIFTS = np.array([(-5, 3), (-2, -4), (0, 0), (3, 2), (6, -3)])


def noisy(stack):
    return (stack + np.random.default_rng(0).normal(0, 2, stack.shape)).astype(np.float32)


def ramp(low, high, shape=(96, 128)):
    return np.tile(np.linspace(low, high, shape[1]), (shape[0], 1))


def gravel(depth, planes, blur_step=1.2):
    picture = ndimage.gaussian_filter(data.gravel()[: len(depth), : depth.shape[1]] * 1.0, 0.6)
    return noisy(through_focus(picture.astype(np.float32), depth, planes, blur_step))


def shaken(still):
    return np.array([np.roll(plane, by, (0, 1)) for plane, by in zip(still, SHIFTS, strict=True)])


@pytest.fixture(scope="module")
def still():
    return gravel(ramp(0.5, 3.5, (160, 192)), 5)


def test_planes_left_out_are_not_read_and_keep_their_numbers():
    depth = ramp(3, 7)
    stack = gravel(depth, 12)
    stack[[0, 1, 9, 10, 11]] = np.nan  # reading one would be an error
    fused = na.focus_stack(stack, planes=range(2, 9))
    np.testing.assert_array_equal(fused.image, na.focus_stack(stack[2:9]).image)
    assert np.median(np.abs(fused.depth - depth)) < 0.1
    assert np.flatnonzero(fused.used).tolist() == list(range(2, 9))
    assert fused.transforms.shape == (12, 3, 3)
    alternate = na.focus_stack(stack, planes=slice(2, 9, 2))
    assert np.median(np.abs(alternate.depth - depth)) < 0.2


@pytest.mark.parametrize("lazy", [False, True])
def test_idle_planes_are_skipped_at_no_loss(lazy):
    depth = np.where(ramp(0, 1) < 0.5, 3, 11)
    stack = gravel(depth, 16)
    fused = na.focus_stack(stack, skip_idle=True, lazy=lazy)
    used, image, found = dask.compute(fused.used, fused.image, fused.depth)
    assert np.flatnonzero(used).tolist() == [2, 3, 4, 10, 11, 12]
    assert np.percentile(np.abs(found - depth), 80) < 0.1
    assert np.median(np.abs(image - na.focus_stack(stack).image)) < 0.5


def test_skipping_the_blurred_planes_does_not_cost_the_confidence():
    stack = gravel(np.full((96, 128), 10), 21, blur_step=0.6)
    fused = na.focus_stack(stack, skip_idle=True)
    kept = na.focus_stack(stack, planes=np.flatnonzero(fused.used))
    assert np.median(kept.confidence) < 0.2 < 0.5 < np.median(fused.confidence)


def test_with_nothing_sharp_no_plane_is_idle():
    assert na.focus_stack(noisy(np.zeros((5, 40, 40))), skip_idle=True).used.all()


@pytest.mark.parametrize("lazy", [False, True])
def test_a_region_is_that_part_of_the_whole(monkeypatch, lazy):
    monkeypatch.setattr(tiled, "TILE_SIDE", 256)
    picture = np.tile(data.gravel()[:70], 3).astype(np.float32)
    stack = noisy(through_focus(picture, ramp(0, 3, picture.shape), 4))
    region = np.s_[5:-7, 611:1003]
    whole, part = na.focus_stack(stack), na.focus_stack(stack, region=region, lazy=lazy)
    np.testing.assert_allclose(part.image, whole.image[region], atol=0.02)
    assert np.median(np.abs(np.asarray(part.depth) - whole.depth[region])) < 0.001
    assert part.region == np.s_[5:63, 611:1003]
    np.testing.assert_array_equal(np.asarray(part.transforms)[2] @ (5, 611, 1), (0, 0, 1))


def test_crop_keeps_what_every_plane_of_every_time_point_covers(still):
    series = np.stack([still, shaken(still)])
    fused = na.focus_stack(series, axes="TZYX", crop=True)
    rows, columns = fused.region
    assert (rows.start, rows.stop, columns.start, columns.stop) == pytest.approx(
        (5, 160 - 6, 4, 192 - 3), abs=1
    )
    assert np.median(np.abs(fused.image[1] - fused.image[0])) < 1


@pytest.mark.parametrize("lazy", [False, True])
def test_alignment_alone_undoes_shake_and_flicker(still, lazy):
    flicker = np.array([1.1, 0.9, 1, 1.08, 0.93], np.float32)[:, None, None]
    stack = na.Acquisition(shaken(still) * flicker, "ZYX", {"Z": 2})
    aligned = na.align_stack(stack, crop=True, lazy=lazy)
    assert (aligned.image.axes, aligned.image.spacing) == ("ZYX", {"Z": 2})
    assert np.abs(np.asarray(aligned.image) - still[:, *aligned.region]).mean() < 1.5
    np.testing.assert_allclose(
        (aligned.alignment.transforms @ (80, 96, 1))[:, :2], (80, 96) - SHIFTS, atol=0.2
    )


def test_saved_transforms_align_a_stack_that_has_nothing_to_align_on(still, tmp_path):
    path = tmp_path / "motion.json"
    na.focus_stack(shaken(still), crop=True).alignment.save(path)
    assert json.loads(path.read_text())["version"] == 1
    spot = np.zeros_like(still)
    spot[:, 70:82, 90:102] = 100
    loaded = pickle.loads(pickle.dumps(na.Alignment.load(path)))
    for plane in na.align_stack(shaken(spot), align=loaded).image:
        assert ndimage.center_of_mass(plane) == pytest.approx((75.5, 95.5), abs=0.2)
    series = na.Acquisition(np.stack([shaken(spot)] * 2), "TZYX")
    fused = na.focus_stack(series, align=loaded)
    assert ndimage.center_of_mass(fused.image.data[1]) == pytest.approx((75.5, 95.5), abs=0.2)
    again = eval(fused.image.call, {"na": na, "data": series})
    np.testing.assert_array_equal(again, fused.image)
    with pytest.raises(na.InputError, match=r"5 planes of 160 x 192 .* 4 planes"):
        na.focus_stack(spot[:4], align=loaded)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "damaged"),
        ("[1]", "damaged"),
        pytest.param("[" * 100_000, "damaged", id="nested"),
        *(
            (
                f'{{"format": "napari-acuity transforms", "version": {version}, "plane_shape": '
                f'[4, {width}], "transforms": [[[1, 0, {shift}], [0, 1, 0], [0, 0, 1]]]}}',
                "damaged",
            )
            for bad in ("Infinity", "-Infinity", "NaN", "1e999", "null")
            for version, width, shift in ((bad, 4, 0), (1, bad, 0), (1, 4, bad), (1, -4, 1e300))
        ),
        ('{"format": "napari-acuity transforms", "version": 3}', "upgrade"),
        (
            '{"format": "napari-acuity transforms", "version": 1, "plane_shape": [4, 4], '
            '"transforms": [[[0, 0, 0], [0, 0, 0], [0, 0, 1]]]}',
            "damaged",
        ),
    ],
)
def test_a_bad_file_of_transforms_is_named(tmp_path, text, cause):
    (path := tmp_path / "motion.json").write_text(text)
    with pytest.raises(na.FileError, match=rf"motion\.json.*{cause}"):
        na.Alignment.load(path)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"planes": [1, 9]}, "no plane 9"),
        ({"planes": slice(7, 9)}, "none of the 3"),
        ({"planes": [0.5]}, "list their numbers"),
        ({"region": np.s_[20:30, :]}, "not a rectangle"),
        ({"align": np.eye(3)}, "an Alignment"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(na.InputError, match=cause):
        na.focus_stack(np.zeros((3, 8, 8)), **settings)


@pytest.mark.parametrize("text", ["5-2", "1-2-3", "a", "-1", "2:5"])
def test_unclear_lists_of_planes_are_refused(text):
    with pytest.raises(na.InputError, match="as in 2-9"):
        parse_planes(text)


def test_a_preview_is_the_mean_of_bins_of_one_time_point(monkeypatch):
    monkeypatch.setattr(preview, "_MOST_PIXELS", 100)
    series = np.random.default_rng(0).integers(0, 900, (2, 3, 4, 40, 40), np.int16)
    stack = na.Acquisition(series, "CTZYX")
    small, side = preview.binned(stack, np.s_[2:33, 5:26], {"T": 1, "Z": 2}, SILENT)
    assert (small.axes, side) == ("CZYX", 3)
    bins = series[:, 1, :, 2:32, 5:26].reshape(2, 4, 10, 3, 7, 3).mean((3, 5))
    np.testing.assert_allclose(small.data, bins, atol=0.51)


@pytest.mark.parametrize("method", ["blend", "matting"])
@pytest.mark.parametrize(
    ("low", "high", "blur_step", "faults"),
    [
        (1, 6, 1.5, []),
        (-1.5, 6, 1.5, ["starts too late"]),
        (1, 8.5, 1.5, ["ends too early"]),
        (1, 6, 6, ["too coarse"]),
    ],
)
def test_the_verdict_names_what_is_wrong(method, low, high, blur_step, faults):
    depth = ramp(low, high)
    verdict = na.focus_stack(gravel(depth, 8, blur_step), method=method, align=False).verdict
    assert len(verdict.faults) == len(faults)
    assert all(fault in str(verdict) for fault in faults)
    assert verdict.first_share == pytest.approx((depth < 0.5).mean(), abs=0.08)
    assert verdict.last_share == pytest.approx((depth > 6.5).mean(), abs=0.08)


def test_the_verdict_is_on_the_planes_used_and_on_the_worst_time_point():
    good, short = gravel(ramp(1, 6), 8), gravel(ramp(1, 9), 8)
    assert "starts too late" in str(na.focus_stack(good, planes=range(3, 8)).verdict)
    series = na.focus_stack(np.stack([good, short]), axes="TZYX", lazy=True)
    assert series.verdict.last_share == na.focus_stack(short).verdict.last_share > 0.1


def test_noise_gets_no_verdict():
    verdict = na.focus_stack(noisy(np.zeros((6, 64, 64)))).verdict
    assert not verdict.faults
    assert "Too little" in str(verdict)
