import numpy as np
import pytest

import napari_acuity as na
from napari_acuity.imaging.psf import disc_psf, gaussian_psf
from napari_acuity.maps.defocus.lens import lens_of


def centred(psf, side=61):
    return np.pad(psf, (side - len(psf)) // 2)


def distance(first, second):
    """The share of the light that lies elsewhere."""
    return np.abs(centred(first) - centred(second)).sum() / 2


@pytest.mark.parametrize("shape", [-1, -0.999, -0.5, 0, 0.5, 1])
def test_every_shape_has_the_second_moment_of_its_disc(shape):
    psf = lens_of(shape)(5.0)
    squares = np.square(np.indices(psf.shape) - len(psf) // 2).sum(0)
    assert psf.sum() == pytest.approx(1)
    assert (psf * squares).sum() - 1 / 6 == pytest.approx(5**2 / 2, rel=0.03)


def test_the_family_runs_from_a_disc_to_a_gaussian():
    assert distance(lens_of(-0.99)(4.0), disc_psf(4)) < 0.02
    assert distance(lens_of("gaussian")(6.0), gaussian_psf(3)) < 0.01


@pytest.mark.parametrize("radius", [0.0, 1.5, 4.5, 9.0])
def test_a_few_noisy_off_centre_pictures_give_the_psf_of_any_radius(radius):
    pictures = np.array([np.roll(centred(disc_psf(r), 31), 2, 0) for r in (6, 3)])
    counts = np.random.default_rng(0).normal(100 + 1e5 * pictures, 5).astype(np.uint16)
    assert distance(lens_of(counts)(radius), disc_psf(radius)) < 0.08


def test_a_measured_lens_keeps_its_aperture():
    psf = lens_of([np.pad(np.ones((5, 5)), 4)])(2 * 5 / np.sqrt(3))
    assert distance(psf, np.outer(*[np.r_[0.5, np.ones(9), 0.5]] * 2) / 100) < 0.08


@pytest.mark.parametrize(
    ("psf", "cause"),
    [
        ("airy", "not known"),
        (1.5, "shape"),
        (np.nan, "shape"),
        (np.zeros((9, 9)), "nothing brighter"),
        (np.full((9, 9), np.nan), "NaN"),
        (np.ones(5), "two axes"),
        (None, "measured PSFs"),
        ([], "wider than a pixel"),
        (np.pad([[1]], 4), "wider than a pixel"),
    ],
)
def test_a_bad_psf_is_refused(psf, cause):
    with pytest.raises(na.InputError, match=cause):
        lens_of(psf)
