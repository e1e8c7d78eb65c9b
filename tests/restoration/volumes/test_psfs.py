import numpy as np
import pytest
from scipy import ndimage

import napari_acuity as na
from napari_acuity.imaging.diffraction import Microscope
from napari_acuity.restoration.volumes.measured_psf import measured_psf

OIL = Microscope(1.2, 0.52, 1.515, 1.515)
STEPS = (0.25, 0.08, 0.08)
SPACING = dict(zip("ZYX", STEPS, strict=True))
OPTICS = na.Optics(numerical_aperture=1.2, wavelength=0.52, immersion_index=1.515)
STACK = np.random.default_rng(0).poisson(50, (2, 4, 16, 16)).astype(np.uint16)


def used_psf(stack, psf=None, **settings):
    return np.asarray(na.deconvolve_volume(stack, psf, iterations=1, **settings).psf)


def two_channels(*optics, spacing=SPACING, **more):
    return na.Acquisition(STACK, "CZYX", spacing, ("DAPI", "GFP"), optics=optics, **more)


def test_a_noisy_bead_is_centred_and_loses_its_background():
    truth = OIL.psf((8, 24, 24), STEPS)
    moved = ndimage.shift(OIL.psf((12, 30, 30), STEPS), (1.4, -2.3, 3.5)).clip(0)
    rng = np.random.default_rng(0)
    bead = rng.poisson(moved * 5000 / moved.max()) + rng.normal(100, 2, moved.shape)
    bead[3, 5, 7] = 9000  # a hot pixel
    psf = measured_psf(bead, (1, 1, 1), 8)
    centre = np.array(psf.shape) // 2
    middle = psf[:, centre[1] - 24 : centre[1] + 25, centre[2] - 24 : centre[2] + 25]
    assert np.abs(middle / middle.max() - truth / truth.max()).max() < 0.04
    assert middle.max() / middle.sum() == pytest.approx(truth.max(), rel=0.1)


def test_a_short_wide_field_psf_is_continued_and_a_compact_one_is_not():
    truth = OIL.psf((14, 48, 48), STEPS)
    psf = measured_psf(truth[6:-6], (1, 1, 1), 14)
    np.testing.assert_allclose(psf.sum((1, 2)), truth.sum((1, 2)), rtol=0.1)
    assert np.corrcoef(psf[0].ravel(), truth[0].ravel())[0, 1] > 0.7
    blob = ndimage.gaussian_filter(np.pad([[[1.0]]], 4), 2, mode="constant")
    assert measured_psf(blob, (1, 1, 1), 14).shape == blob.shape


def test_a_bead_with_finer_voxels_is_resampled():
    fine = na.Acquisition(
        OIL.psf((20, 40, 40), np.divide(STEPS, 2)), "ZYX", {a: s / 2 for a, s in SPACING.items()}
    )
    psf, truth = used_psf(two_channels(), fine)[0], OIL.psf((10, 20, 20), STEPS)
    assert np.abs(psf - truth).max() < 0.05 * truth.max()


def test_each_channel_gets_the_files_optics_and_given_values_win():
    blue = na.Optics(wavelength=0.46).completed_by(OPTICS)
    psfs = used_psf(two_channels(blue, OPTICS))
    np.testing.assert_allclose(psfs[1], OIL.psf((10, 48, 48), STEPS), atol=1e-7)
    assert psfs[0].max() > 1.1 * psfs[1].max()
    swapped = [na.Optics(wavelength=0.52), na.Optics(wavelength=0.46)]
    np.testing.assert_array_equal(used_psf(two_channels(blue, OPTICS), swapped), psfs[::-1])


def test_only_what_is_missing_is_asked_for():
    no_colour = na.Optics(numerical_aperture=1.2, immersion_index=1.515)
    stack = two_channels(OPTICS, no_colour, spacing={"X": 0.08})
    with pytest.raises(na.InputError, match=r"give: wavelength \(of channel 'GFP'\), z_step\. Set"):
        used_psf(stack)
    assert used_psf(stack, na.Optics(wavelength=0.52), z_step=0.25).shape[0] == 2


@pytest.mark.parametrize(
    ("psf", "message"),
    [
        (na.Optics(immersion_index=1.0), "not possible with an immersion index of 1"),
        (na.Optics(modality="other"), "Give a measured PSF"),
        ([OPTICS] * 3, "3 PSFs or Optics for 2 channels"),
        (np.ones((9, 9)), "For a 2-D PSF, use deconvolve"),
        (np.random.default_rng(0).normal(100, 3, (9, 15, 15)), "No bead was found"),
        (np.full((5, 5, 5), np.nan), "NaN"),
        (OIL.psf((6, 9, 9), STEPS)[6:], "very end"),
    ],
)
def test_a_psf_that_cannot_be_used_is_explained(psf, message):
    with pytest.raises(na.InputError, match=message):
        used_psf(two_channels(OPTICS, OPTICS), psf)


def test_a_channel_that_is_not_fluorescence_is_left_alone():
    with pytest.warns(na.AcuityWarning, match="channel 'DAPI'.* It is unchanged"):
        result = na.deconvolve_volume(
            two_channels(na.Optics(modality="other"), OPTICS), iterations=2
        )
    np.testing.assert_array_equal(result.image.data[0], STACK[0])
    assert result.iterations == (0, 2)


def test_coarse_sampling_and_a_second_deconvolution_get_warnings():
    with pytest.warns(na.AcuityWarning, match="the Z step is 1 µm, but should be 0.44 µm or less"):
        used_psf(two_channels(OPTICS, OPTICS), z_step=1)
    with pytest.warns(na.AcuityWarning, match="undersampled: the peak"):
        used_psf(two_channels(), OIL.psf((5, 9, 9), (1, 0.5, 0.5)))
    once = na.deconvolve_volume(two_channels(OPTICS, OPTICS), iterations=1).image
    with pytest.warns(na.AcuityWarning, match="already deconvolved"):
        used_psf(once)


def test_deconvolve_points_to_deconvolve_volume():
    psf, stack = OIL.psf((2, 5, 5), STEPS), np.random.default_rng(0).random((5, 24, 24))
    with pytest.warns(na.AcuityWarning, match="looks like a volume.* use deconvolve_volume"):
        na.deconvolve(stack, psf)
    with pytest.raises(na.InputError, match="use deconvolve_volume"):
        na.deconvolve(stack[:4], psf)
    na.deconvolve(stack[:3], psf[2:])  # a PSF for each plane, and no warning
