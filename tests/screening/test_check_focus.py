import dataclasses

import dask.array
import numpy as np
import pytest
from scipy import ndimage

import napari_acuity as na
from napari_acuity.samples.nuclei import nuclei
from napari_acuity.screening import checker, tiling


def field(blur, seed=0, count=12):
    return nuclei(blur, count=count, size=128, seed=seed).acquisition.data


def verdicts(data, **settings):
    return na.check_focus(data, **settings)["verdict"].tolist()


def test_the_table_has_a_verdict_the_blur_and_its_limit():
    stack = np.stack([field(1), field(4), field(1, count=0)])
    table = na.check_focus(na.Acquisition(stack, "TYX", {"Y": 0.5, "X": 0.5}))
    assert list(table) == ["T", "verdict", "blur", "blur_um", "max_blur", "saturated"]
    assert table.verdict.tolist() == ["in focus", "out of focus", "empty"]
    assert table.blur_um.tolist() == pytest.approx([0.5, 2, np.nan], rel=0.15, nan_ok=True)
    assert table.max_blur.tolist() == [2] * 3
    assert "blur_um" not in na.check_focus(stack)


def test_good_examples_or_a_limit_suit_an_oversampled_assay():
    plate = [field(3, seed=1), field(6, seed=2)]
    assert verdicts(plate) == ["out of focus"] * 2
    for settings in (
        {"good": [field(3), field(3, count=0)]},
        {"good": field(3)},
        {"good": [np.stack([field(8), field(3), field(8)])]},
        {"max_blur": 4.5},
    ):
        assert verdicts(plate, **settings) == ["in focus", "out of focus"]


def test_examples_are_matched_by_channel_and_by_pixel_size():
    good = na.Acquisition(np.stack([field(1), field(3)]), "CYX", {"Y": 1, "X": 1}, ("DNA", "ER"))
    other = dataclasses.replace(good, data=np.stack([field(3, seed=1)] * 2))
    assert verdicts(other, good=[good]) == ["out of focus", "in focus"]
    assert verdicts(other, good=[good], channel="ER") == ["in focus"]
    magnified = dataclasses.replace(other, spacing={"Y": 1 / 3, "X": 1 / 3})
    assert verdicts(magnified, good=[good]) == ["in focus"] * 2


def test_the_optics_widen_the_limit():
    optics = na.Optics(numerical_aperture=0.7, wavelength=0.5)  # σ = 0.15 µm, which is 3 px
    planes = np.stack([field(3.3), field(8)])
    image = na.Acquisition(planes, "ZYX", {"Y": 0.05, "X": 0.05}, optics=(optics,))
    assert verdicts(image) == ["in focus", "out of focus"]


def test_a_blurred_example_is_pointed_out():
    with pytest.warns(na.AcuityWarning, match="One good example has a blur of"):
        assert verdicts(field(3), good=[field(1), field(1, seed=1), field(5)]) == ["out of focus"]


def test_a_small_blurred_object_does_not_tie_with_a_large_sharp_one():
    y, x = np.indices((128, 320))
    large, small = np.hypot(y - 64, x - 60) < 40, np.hypot(y - 64, x - 180) < 9
    light = 300 * ndimage.gaussian_filter(large * 1.0, 1)
    light += 3000 * ndimage.gaussian_filter(small * 1.0, 4)
    labels = ndimage.binary_erosion(large) + 2 * small + 7 * (x > 270)
    table = na.check_focus(np.random.default_rng(0).poisson(20 + light), labels=labels)
    assert table.label.tolist() == [1, 2, 7]
    assert table.verdict.tolist() == ["in focus", "out of focus", "empty"]
    assert table.blur[:2].tolist() == pytest.approx([1, 4], rel=0.2)


@pytest.mark.parametrize("white", [4095, 3000])
def test_the_saturated_fraction(white):
    image = np.minimum(field(1) * 6, white)
    assert na.check_focus(image).saturated[0] == np.mean(image == white) > 0.05
    assert na.check_focus(field(1)).saturated[0] == 0
    given = na.check_focus(field(1), data_range=(0, 900))
    assert given.saturated[0] == np.mean(field(1) >= 900) > 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"good": [field(1, count=0)]}, "No specimen was found in the good examples"),
        ({"good": []}, "give an image"),
        ({"good": "well.tif"}, "open it with na.read"),
        ({"good": [field(1)], "max_blur": 2}, "give one of them"),
        ({"max_blur": -1}, "give a number"),
        ({"channel": "GFP"}, "no channel"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(na.InputError, match=message):
        na.check_focus(field(1), **settings)


@pytest.fixture
def slide():
    """Tissue in focus, blurred tissue and glass, in tiles that note when they are read."""
    row = np.hstack([field(1), field(1, seed=1), field(1, seed=2), field(5), field(1, count=0)])
    pixels, read = np.tile(row, (1, 4))[:, :-20], []

    def load(block_id=None):
        read.append(block_id[1])
        return pixels[:, 128 * block_id[1] :][:, :128]

    chunks = dask.array.core.normalize_chunks(128, pixels.shape)
    return dask.array.map_blocks(load, chunks=chunks, meta=pixels[:0, :0]), read


def test_a_slide_is_mapped_by_tiles(slide):
    image = na.Acquisition(slide[0], "YX", {"Y": 0.5, "X": 0.5})
    found = na.focus_map(image, tile=128)
    assert found.verdicts.data.tolist() == [[1, 1, 1, 2, 0] * 4]
    assert found.blur.data[0, :4] == pytest.approx([1, 1, 1, 5], rel=0.2)
    assert (found.out_of_focus, found.verdicts.spacing) == (0.25, {"Y": 64, "X": 64})
    assert na.focus_map(image, tile=128, good=[field(5)]).out_of_focus == 0


def test_a_lazy_map_reads_only_what_is_asked_for(slide, monkeypatch):
    for module in (tiling, checker):
        monkeypatch.setattr(module, "LARGE_PLANE", 1000)
    pixels, read = slide
    found = na.focus_map(pixels, tile=128, lazy=True)
    assert read == []
    assert found.verdicts[0, :5].compute().tolist() == [1, 1, 1, 2, 0]
    assert set(read) == set(range(8))
    assert found.out_of_focus == 0.25
    assert verdicts(pixels) == ["in focus"]


def test_a_slide_that_is_read_in_blocks_has_the_same_map(monkeypatch):
    pixels = np.block([[field(1), field(3)], [field(2), field(1, seed=1)]])[:200, :230]
    whole = na.focus_map(pixels, tile=64).blur
    monkeypatch.setattr(tiling, "LARGE_PLANE", 1000)
    monkeypatch.setattr(tiling, "_BLOCK", 3 * 64)
    in_blocks = na.focus_map(dask.array.from_array(pixels, 50), tile=64).blur
    assert np.isfinite(whole).sum() > 8
    np.testing.assert_array_equal(in_blocks, whole)


def test_only_the_planes_in_focus_are_kept():
    blurs = [[6, 3, 1.2, 1, 3, 6, 8], [8, 6, 4, 3, 1, 3, 6]]
    pixels = np.array([[field(blur) for blur in channel] for channel in blurs])
    stack = na.Acquisition(pixels, "CZYX", {"Z": 2})
    kept = na.planes_in_focus(stack)
    assert (kept.planes, kept.stack.spacing) == (range(2, 5), {"Z": 2})
    np.testing.assert_array_equal(kept.stack.data, pixels[:, 2:5])
    assert na.planes_in_focus(stack, channel=1).planes == range(4, 5)
    assert na.planes_in_focus(pixels[0], max_blur=4).planes == range(1, 5)


def test_a_stack_without_focus_says_so():
    with pytest.warns(na.AcuityWarning, match="may have missed the focus"):
        assert na.planes_in_focus([field(8), field(4)]).planes == range(1, 2)
    with pytest.raises(na.InputError, match="No plane is in focus"):
        na.planes_in_focus([field(8), field(4)], max_blur=2)
    with pytest.raises(na.InputError, match="No specimen"):
        na.planes_in_focus([field(1, count=0)] * 2)
