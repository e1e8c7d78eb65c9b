import numpy as np
from scipy import ndimage

from napari_acuity.maps.defocus.upsampling import upsample_along_edges


def test_gentle_values_are_interpolated_by_a_b_spline():
    values = np.random.default_rng(0).random((12, 5), np.float32)
    guide = np.zeros((93, 40, 1), np.float32)
    found = upsample_along_edges(values, guide[::8, ::8].copy(), guide, (8, 8), 2.0)
    positions = (np.indices(found.shape) + 0.5) / 8 - 0.5
    spline = ndimage.map_coordinates(np.pad(values, 3, "edge"), positions + 3, prefilter=False)
    np.testing.assert_allclose(found, spline, atol=1e-5)


def test_a_step_follows_the_outline_to_the_pixel():
    disc = np.hypot(*np.indices((96, 96)) - 45) < 30
    guide = np.float32(0.2 + 0.5 * disc)[..., None]
    values = np.float32(10 + 40 * disc[4::8, 4::8])
    found = upsample_along_edges(values, guide[4::8, 4::8].copy(), guide, (8, 8), 10.0)
    np.testing.assert_allclose(found, 10 + 40 * disc, atol=1e-3)
