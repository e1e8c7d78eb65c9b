import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_acuity as na

QMF9 = [0.02807382, -0.060944743, -0.073386624, 0.41472545, 0.7973934]
PHOTO = data.camera()[100:260, 150:331]


def plain_bisharp(image):
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(image, 1, "symmetric"), (3, 3))
    high = np.array(QMF9 + QMF9[-2::-1]) * (-1) ** np.arange(9)
    contrast = windows.std(axis=(2, 3)) ** 3.75
    band = ndimage.correlate(contrast, np.outer(high, high), mode="mirror")[1::2, 1::2]
    return np.log10(np.percentile(band + abs(band.min()), 0.25, method="hazen"))


@pytest.mark.parametrize("blur", [0, 2])
def test_it_agrees_with_the_papers_steps_in_plain_scipy(blur):
    image = ndimage.gaussian_filter(PHOTO, blur)
    assert na.score(image, "bisharp") == pytest.approx(plain_bisharp(image), abs=1e-3)


@pytest.mark.parametrize("decades", [-20, -3, 10])
def test_a_gain_adds_its_logarithm_however_extreme(decades):
    gained = na.score(PHOTO / 255 * 10.0**decades, "bisharp")
    assert gained == pytest.approx(na.score(PHOTO, "bisharp") + 3.75 * decades, abs=1e-3)


def test_detail_too_faint_for_float32_is_nan_with_a_reason():
    with pytest.warns(na.AcuityWarning, match="constant"):
        assert np.isnan(na.score(PHOTO * 1e-44, "bisharp"))
