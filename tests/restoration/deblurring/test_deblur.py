from functools import partial

import numpy as np
import pytest
from scipy import ndimage
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

import napari_acuity as na
from napari_acuity.core.parallel.progress import SILENT
from napari_acuity.imaging.psf import disc_psf
from napari_acuity.maps.blur.blur_map import BLURRED, SHARP
from napari_acuity.restoration.deblurring import selective
from napari_acuity.restoration.deblurring.defocus import undo_defocus
from napari_acuity.samples.camera_shake import camera_shake
from napari_acuity.samples.partly_blurred import partly_blurred

psnr = partial(peak_signal_noise_ratio, data_range=1)
TEXTURE = data.gravel()[:128, :384] / 255
LEFT, MIDDLE, RIGHT = np.s_[:, :104], np.s_[:, 152:232], np.s_[:, 280:]


def in_thirds(*radii):
    """The texture, with a defocus radius for each third of its width."""
    thirds = [
        ndimage.convolve(TEXTURE, disc_psf(radius))[:, 128 * number : 128 * (number + 1)]
        for number, radius in enumerate(radii)
    ]
    return np.hstack(thirds) + np.random.default_rng(0).normal(0, 0.003, TEXTURE.shape)


PARTLY = in_thirds(0.1, 3, 3)


def gain(result, image, where):
    return psnr(TEXTURE[where], result[where]) - psnr(TEXTURE[where], image[where])


def test_uniform_undoes_camera_shake_in_colour():
    sample = camera_shake(data.astronaut()[20:212, 130:322], extent=9, seed=3)
    result = na.deblur(sample.acquisition, psf_size=15)
    before, after = (
        psnr(sample.truth / 255, np.asarray(image) / 255)
        for image in (sample.acquisition, result.image)
    )
    assert after > before + 4
    assert (result.image.dtype, result.psf.shape, result.radius) == (np.uint8, (15, 15), None)
    assert result.image.call.startswith("na.deblur(data, method='uniform', psf_size=15")


@pytest.mark.parametrize("method", ["uniform", "patches", "levels"])
def test_a_sharp_image_comes_back_unchanged_and_says_so(method):
    with pytest.warns(na.AcuityWarning, match=r"No blur.*unchanged\.$"):
        result = na.deblur(TEXTURE[LEFT], method=method, psf_size=11)
    np.testing.assert_array_equal(result.image, TEXTURE[LEFT])


def test_a_partly_defocused_photograph_is_unchanged_and_the_method_for_it_is_named():
    image = partly_blurred().acquisition.data[60:220, 400:600]
    with pytest.warns(na.AcuityWarning, match="No blur.*use method 'defocus'"):
        result = na.deblur(image)
    np.testing.assert_array_equal(result.image, image)


def test_uniform_warns_if_the_marked_blur_does_not_cover_the_image():
    with pytest.warns(na.AcuityWarning, match="sharper than the region.*'defocus'"):
        na.deblur(in_thirds(0.1, 0.1, 4), psf_size=13, region=RIGHT)


@pytest.mark.parametrize("method", ["patches", "levels"])
def test_selective_methods_change_only_significant_blurred_pixels(method):
    result = na.deblur(PARTLY, method=method, psf_size=11)
    changed = result.image != PARTLY
    assert not changed[LEFT].any()
    assert (na.blur_map(PARTLY).regions[changed] == BLURRED).all()
    np.testing.assert_array_equal(result.labels > 0, changed)
    assert gain(result.image, PARTLY, np.s_[:, 152:]) > 3
    assert result.psf.shape == (11, 22)


def test_patches_find_each_its_own_blur():
    image = np.hstack([in_thirds(2.2, 2.2, 2.2)[:, :192], in_thirds(4, 4, 4)[:, 192:]])
    result = na.deblur(image, method="patches", psf_size=13)
    assert min(gain(result.image, image, LEFT), gain(result.image, image, RIGHT)) > 1.5
    assert result.psf[:, :13].max() > 2 * result.psf[:, 13:].max()


def test_the_patches_weights_sum_to_one():
    total = np.zeros((500, 730))
    patches, grid = selective.patch_layout(total.shape, 21)
    for patch in patches:
        total[patch.padded] += selective._fade(patch)
    assert len(patches) == np.prod(grid) > 4
    np.testing.assert_allclose(total, 1, atol=1e-5)


def test_each_level_of_the_map_gets_its_own_psf():
    image = in_thirds(1.8, 2.5, 4).astype(np.float32)
    blur, regions = (
        np.tile(np.repeat(thirds, 128), (128, 1))
        for thirds in ([0.2, 0.7, 1.0], [SHARP, BLURRED, BLURRED])
    )
    selection = selective.Selection(image, blur, regions, 13, 1.0)
    sharp, psfs, labels = selective.by_levels(selection, 2, None, True, SILENT)
    radii = [1 / np.sqrt(np.pi * psf.max()) for psf in np.hsplit(psfs, 3)]
    assert radii == pytest.approx([2.5, 4, 1.8], abs=0.15)
    assert labels[64, [64, 192, 320]].tolist() == [3, 1, 2]
    assert min(gain(sharp, image, third) for third in (LEFT, MIDDLE, RIGHT)) > 3


def test_levels_learn_from_the_marked_patch():
    image = in_thirds(0.1, 3, 4.5)
    for region, radius in ((MIDDLE, 3), (RIGHT, 4.5)):
        psf = na.deblur(image, method="levels", levels=1, psf_size=13, region=region).psf
        assert 1 / np.sqrt(np.pi * psf.max()) == pytest.approx(radius, abs=0.2)


def test_a_marked_patch_without_blur_is_reported():
    with pytest.warns(na.AcuityWarning, match="marked region has no visible blur"):
        na.deblur(PARTLY[:, :256], method="levels", levels=1, psf_size=9, region=np.s_[:, :64])


def test_defocus_follows_the_radius():
    image = in_thirds(0.1, 2, 4)
    result = na.deblur(image, method="defocus")
    assert result.radius[64, [192, 330]] == pytest.approx([2, 4], abs=0.3)
    assert min(gain(result.image, image, MIDDLE), gain(result.image, image, RIGHT)) > 3
    assert (result.image - image)[:, :90].std() < 0.01


def test_a_radius_far_too_large_does_no_harm():
    image = TEXTURE[LEFT].astype(np.float32)
    sharp = undo_defocus(image, np.full(image.shape, 6, np.float32), disc_psf, 8, 1.0, "it", SILENT)
    assert (sharp - image).std() < 0.01


def test_unsharp_sharpens_the_blurred_part_alone_and_keeps_the_colour():
    result = na.deblur(np.dstack([PARTLY, PARTLY + 0.05, PARTLY - 0.05]), method="unsharp")
    red, green = result.image[..., 0], result.image[..., 1]
    assert psnr(PARTLY[LEFT], red[LEFT] + 1e-9) > 45
    assert gain(red, PARTLY, RIGHT) > 0.7
    np.testing.assert_allclose(green - red, 0.05, atol=1e-5)
    assert result.blur[RIGHT].mean() > result.blur[LEFT].mean() + 0.4


@pytest.mark.parametrize("method", ["patches", "levels", "defocus", "unsharp"])
def test_noise_in_a_flat_region_is_not_amplified(method):
    scene = TEXTURE[:96, :256].copy()
    scene[:, 128:] = 0.5
    image = ndimage.convolve(scene, disc_psf(3))
    image += np.random.default_rng(0).normal(0, 0.01, image.shape)
    size = {"psf_size": 11} if method in ("patches", "levels") else {}
    result = na.deblur(image, method=method, **size).image
    assert result[:, 160:].std() < 1.02 * image[:, 160:].std()
    assert result[:, :110].std() > 1.05 * image[:, :110].std()


def test_a_lazy_stack_gives_what_its_planes_give():
    planes = (4000 * np.stack([PARTLY[:80, 160:260], PARTLY[40:120, 280:380]])).astype(np.uint16)
    settings = {"method": "levels", "psf_size": 9, "data_range": (0, 4095)}
    stack, alone = na.deblur(planes, lazy=True, **settings), na.deblur(planes[1], **settings)
    for part in ("image", "psf", "labels"):
        np.testing.assert_array_equal(getattr(stack, part)[1].compute(), getattr(alone, part))


def test_it_can_be_cancelled():
    with pytest.raises(na.CancelledError):
        na.deblur(PARTLY, progress=lambda fraction, _: fraction < 0.01)


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "magic"},
        {"smoothing": 0},
        {"psf_size": 200},
        {"region": np.s_[500:, :]},
        {"method": "levels", "levels": 0},
        {"method": "defocus", "lens": "square"},
        {"method": "unsharp", "amount": np.nan},
    ],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(na.InputError):
        na.deblur(PARTLY, **settings)
