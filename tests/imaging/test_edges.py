import numpy as np
from scipy import ndimage
from skimage import data

from napari_acuity.imaging.edges import canny, sobel, vertical_edges


def plain_widths(grey):
    across, down = (np.abs(ndimage.sobel(grey, axis, mode="nearest")) / 8 for axis in (1, 0))
    rise_y, rise_x = np.gradient(grey)
    for y, x in np.argwhere(across[1:-1, 1:-1] > 2) + 1:
        in_row = across[y, x - 1] <= across[y, x] > across[y, x + 1] and across[y, x] >= down[y, x]
        in_column = across[y - 1, x] <= across[y, x] > across[y + 1, x]
        angle = np.degrees(np.arctan2(rise_y[y, x], rise_x[y, x])) if rise_x[y, x] else 0
        if (in_row or in_column) and round(angle / 45) % 4 == 0:
            goes_on = np.diff(grey[y]) * (1 if abs(angle) < 90 else -1) > 0
            yield (
                y,
                x,
                2 + np.cumprod(goes_on[: x - 1][::-1]).sum() + np.cumprod(goes_on[x + 1 :]).sum(),
            )


def test_the_kernels_agree_with_a_plain_version():
    grey = data.camera()[100:180, 200:290].astype(np.float32)
    slopes = sobel(grey)
    edges = vertical_edges(grey, slopes, np.abs(slopes[1]) > 2)
    assert len(edges) > 200
    np.testing.assert_array_equal(np.c_[*edges.points, edges.width], list(plain_widths(grey)))


def test_canny_outlines_a_disc_at_any_contrast():
    radius = np.hypot(*(np.indices((64, 64)) - 32))
    for contrast in (1, 1e4):
        marks = canny(np.float32(contrast) * (radius < 20))
        assert np.abs(radius[marks] - 20).max() < 1.5
        assert marks.sum() > 5.5 * 20
    assert not canny(np.full((16, 16), 7, np.float32)).any()
