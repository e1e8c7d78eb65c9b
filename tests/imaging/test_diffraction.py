import numpy as np
import pytest
from scipy import special

from napari_acuity.imaging.diffraction import Microscope

DRY = Microscope(0.3, 0.5, 1.0, 1.0)  # a low aperture, for which the closed forms hold


def airy(microscope, radii, wavelength=None):
    v = 2 * np.pi * microscope.numerical_aperture * radii / (wavelength or microscope.wavelength)
    return (2 * special.j1(np.maximum(v, 1e-9)) / np.maximum(v, 1e-9)) ** 2


def relative(values):
    return values / values.max()


@pytest.mark.parametrize("microscope", [DRY, Microscope(1.4, 0.52, 1.515, 1.515)])
def test_the_focal_plane_is_the_airy_pattern(microscope):
    pixel = 0.05 * microscope.wavelength / microscope.numerical_aperture
    line = microscope.psf((1, 60, 60), (1, pixel, pixel))[1, 60]
    expected = airy(microscope, np.abs(np.arange(-60, 61)) * pixel)
    np.testing.assert_allclose(relative(line), expected, atol=0.01)


def test_the_axis_follows_the_squared_sinc():
    line = DRY.psf((40, 2, 2), (1, 0.02, 0.02))[:, 2, 2]
    expected = np.sinc(np.arange(-40, 41) * (1 - np.sqrt(1 - 0.3**2)) / 0.5) ** 2
    np.testing.assert_allclose(relative(line), expected, atol=0.005)


def test_every_plane_of_a_wide_field_psf_has_the_same_light_even_with_large_pixels():
    sums = DRY.psf((5, 40, 30), (6, 1.3, 1.7)).sum((1, 2))
    np.testing.assert_allclose(sums, 1 / 11, rtol=0.01)


def test_a_closed_pinhole_multiplies_the_two_patterns_and_an_open_one_leaves_the_lasers():
    radii = np.abs(np.arange(-40, 41)) * 0.05
    closed, wide = (
        relative(Microscope(0.3, 0.5, 1, 1, 0, 0.45, size).psf((1, 40, 400), (1, 0.05, 0.05)))
        for size in (0.05, 12)
    )
    laser = airy(DRY, radii, 0.45)
    np.testing.assert_allclose(closed[1, :, 400], laser * airy(DRY, radii), atol=0.01)
    np.testing.assert_allclose(wide[1, :, 400], laser, atol=0.01)


def test_a_mismatched_medium_agrees_with_a_plain_sum_over_the_pupil():
    line = Microscope(1.2, 0.5, 1.515, 1.333, 10).psf((20, 1, 1), (0.1, 0.005, 0.005))[:, 1, 1]
    squared = (np.arange(2000) + 0.5) / 2000 * 1.2**2
    focus = np.arange(5, 20, 0.01)
    path = 10 * np.sqrt(1.333**2 - squared) - np.outer(focus, np.sqrt(1.515**2 - squared))
    on_axis = relative(np.abs(np.exp(2j * np.pi / 0.5 * path).mean(1)) ** 2)
    expected = on_axis[on_axis.argmax() + np.arange(-200, 201, 10)]
    np.testing.assert_allclose(relative(line), expected, atol=0.02)
    assert np.abs(expected - expected[::-1]).max() > 0.2
