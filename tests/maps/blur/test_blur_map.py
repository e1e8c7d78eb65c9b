import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.maps.blur import blur_map, matting
from napari_acuity.maps.blur.blur_map import BLURRED, FLAT, SHARP
from napari_acuity.samples.partly_blurred import partly_blurred

GRASS = data.grass()[:160, :160]


@pytest.mark.parametrize("refine", [False, True])
def test_sharp_blurred_and_flat_thirds(refine):
    image = np.hstack([GRASS, ndimage.gaussian_filter(GRASS, 1.5), np.full_like(GRASS, 120)])
    regions = na.blur_map(image, refine=refine).regions
    assert np.mean(regions[:, :140] == SHARP) > 0.9
    assert not (regions[:, :140] == BLURRED).any()
    assert np.mean(regions[:, 190:300] == BLURRED) > 0.95
    assert (regions[:, 330:] == FLAT).all()


def test_the_map_rises_with_blur():
    means = [na.blur_map(ndimage.gaussian_filter(GRASS, s)).blur.mean() for s in (0, 0.7, 0.9, 2)]
    assert (np.diff(means) > 0.05).all()


def test_refining_follows_the_subject_better():
    sample = partly_blurred()
    rough, refined = (na.blur_map(sample.acquisition.data, refine=r) for r in (False, True))
    detailed = refined.significance
    before, after = (
        np.mean(((found.regions == BLURRED) == sample.blurred)[detailed])
        for found in (rough, refined)
    )
    assert after > max(before, 0.85)


@pytest.mark.parametrize("level", [0, 90, 255])
def test_a_flat_image_is_flat(level):
    assert not na.blur_map(np.full((70, 90), level, np.uint8)).regions.any()


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("photons", [10, 100, 10_000])
def test_noise_is_not_sharp_even_where_it_varies(photons, refine):
    counts = np.random.default_rng(0).poisson(photons * np.linspace(0.1, 1, 256), (128, 256))
    regions = na.blur_map(counts / counts.max(), refine=refine).regions
    assert not (regions == SHARP).any()
    assert np.mean(regions == FLAT) > 0.95


def test_the_same_detail_is_significant_on_a_dark_background_only():
    stripes = np.tile(3 * np.sign(np.sin(np.arange(64) * np.pi / 4 + 0.1)), (64, 1))
    assert na.blur_map(np.uint8(30 + stripes)).significance.mean() > 0.9
    assert not na.blur_map(np.uint8(220 + stripes)).significance.any()


def test_scale_allows_for_oversampling():
    image = ndimage.zoom(GRASS, 3, order=3)
    assert np.mean(na.blur_map(image).regions == SHARP) < 0.05
    assert np.mean(na.blur_map(image, scale=3).regions == SHARP) > 0.9


@pytest.mark.parametrize("refine", [False, True])
def test_tiles_leave_no_seams(refine, monkeypatch):
    image = data.astronaut()[:300, :333]
    whole = na.blur_map(image, refine=refine, window=24)
    monkeypatch.setattr(blur_map, "_TILE", 100)
    monkeypatch.setattr(matting, "_TILE", 50)
    tiled = na.blur_map(image, refine=refine, window=24)
    np.testing.assert_allclose(tiled.blur, whole.blur, atol=1e-4)
    np.testing.assert_array_equal(tiled.significance, whole.significance)


@pytest.mark.parametrize("setting", [{"scale": 0}, {"window": 2}, {"threshold": "high"}])
def test_a_bad_setting_is_named(setting):
    with pytest.raises(na.InputError, match=next(iter(setting))):
        na.blur_map(GRASS, **setting)
