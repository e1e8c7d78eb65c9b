import json
import runpy
from pathlib import Path

import numpy as np
import pytest
import pywt
from scipy import ndimage
from skimage import color, data

import napari_acuity as na
from napari_acuity.metrics.definitions import multiscale_gradient as metric

UNSEEN = color.rgb2gray(data.stereo_motorcycle()[0])[100:356, 200:520]  # not a training picture
SCRIPT = Path(__file__).parents[3] / "scripts" / "train_blur_classifier.py"


def test_the_script_gives_the_shipped_weights(tmp_path):
    runpy.run_path(str(SCRIPT))["main"](tmp_path / "weights.json")
    trained = json.loads((tmp_path / "weights.json").read_text())
    shipped = json.loads(Path(metric.__file__).with_name(metric.CLASSIFIER_FILE).read_text())
    np.testing.assert_allclose(trained["weights"], shipped["weights"], atol=0.003)
    assert trained["bias"] == pytest.approx(shipped["bias"], abs=0.03)


@pytest.mark.parametrize(("blur", "is_sharp"), [(0, True), (2, False)])
def test_an_unseen_picture_is_classified(blur, is_sharp):
    grey = ndimage.gaussian_filter(255 * UNSEEN, blur).astype(np.float32)
    weights, bias = metric._classifier()
    assert (metric.gradient_features(grey) @ weights + bias > 0) == is_sharp


def test_the_detail_map_is_that_of_pywavelets():
    grey = (255 * UNSEEN).astype(np.float32)
    horizontal, vertical, _ = pywt.dwt2(np.roll(grey, 1, (0, 1)), "sym4")[1]
    expected = (np.abs(horizontal) + np.abs(vertical))[2:-1, 2:-1]
    np.testing.assert_allclose(
        metric._detail_map(grey)[4:-4, 4:-4], expected[4:-4, 4:-4], atol=0.01
    )


def test_a_frame_too_dark_for_any_block_to_be_active_still_scores():
    dark, bright = (na.score(UNSEEN * gain, "multiscale-gradient") for gain in (1 / 16, 1))
    assert dark == pytest.approx(bright / 16**0.39, rel=1e-3)
