import numpy as np
import pytest
from scipy import ndimage
from scipy.special import ndtr
from skimage import data

import napari_acuity as na
from napari_acuity.metrics.registry import METRICS

SHARPNESS = [name for name, metric in METRICS.items() if metric.higher_is != "noisier"]
Y, X = np.indices((256, 256))


def shot(scene, blur, noise=1.0):
    seen = ndimage.gaussian_filter(scene * 1.0, blur)
    seen += np.random.default_rng(0).normal(0, noise, scene.shape)
    return np.clip(seen, 0, 255).round().astype(np.uint8)


def best_planes(stack, metrics):
    noise_sigma = 1 if "h" in metrics else None  # resampling smooths the noise
    table = na.scores(np.stack(stack), metrics, noise_sigma=noise_sigma)
    return {m: (table[m] * (1 if METRICS[m].higher_is_better else -1)).idxmax() for m in metrics}


SCENE = 40 + 0.6 * data.gravel()[:256, :256]
SPOILERS = {
    "border": lambda image: np.where((X < 50) | (Y > 240), 0, image),
    "one line": lambda image: np.where(X < 1, 0, image),
    "noisy border": lambda image: np.where(X < 20, shot(0 * SCENE, 0, 3), image),
    "shift": lambda image: ndimage.shift(image, (1.5, -9.3), order=1),
    "turn": lambda image: ndimage.rotate(image, 5, reshape=False, order=1),
    "field stop": lambda image: np.where(np.hypot(Y - 128, X - 128) > 110, 0, image),
    "white patch": lambda image: np.where((abs(X - 90) < 40) & (abs(Y - 99) < 30), 255, image),
    "black patch": lambda image: np.where((abs(X - 90) < 40) & (abs(Y - 99) < 30), 0, image),
}


@pytest.mark.parametrize("spoil", SPOILERS.values(), ids=SPOILERS)
def test_a_spoilt_frame_does_not_rank_above_a_sharper_one(spoil):
    stack = [spoil(shot(SCENE, 2.5, 0.5)), shot(SCENE, 1.2, 0.5)]
    assert best_planes(stack, SHARPNESS) == dict.fromkeys(SHARPNESS, 1)


def test_saturation_is_found_below_the_dtypes_white():
    counts = shot(SCENE, 2.5) * np.uint16(16)
    spoilt = np.where((abs(X - 90) < 40) & (abs(Y - 99) < 30), 4095, counts)
    assert na.score(spoilt, "gradient") < na.score(counts, "gradient")


@pytest.mark.parametrize("name", [*SHARPNESS, "noise", "nr-pwn"])
def test_a_border_adds_nothing_to_the_picture_within(name):
    framed = np.pad(shot(SCENE, 1), 30)
    within = framed[32:-32, 32:-32]
    fraction = within.size / framed.size if METRICS[name].is_density else 1
    assert na.score(framed, name) == pytest.approx(fraction * na.score(within, name))


def test_saturated_beads_keep_their_focus():
    beads = 20 + 400 * (np.hypot(Y % 51 - 25, X % 51 - 25) < 7)
    metrics = ["gradient", "bisharp", "q", "qpro"]
    stack = [shot(beads, blur, 2) for blur in (6, 3, 1, 2, 5)]
    assert best_planes(stack, metrics) == dict.fromkeys(metrics, 2)


@pytest.mark.parametrize(
    "inside",
    [X - 125.3, 70 - np.hypot(Y - 128, X - 128), 60.3 - np.maximum(abs(Y - 128), abs(X - 128))],
    ids=["edge", "disc", "square"],
)
def test_a_black_and_white_chart_is_scored_by_its_edges(inside):
    charts = np.stack([255 * ndtr(inside / blur) for blur in (0.3, 0.6, 1, 2, 3, 5)])
    assert np.all(np.diff(na.scores(charts.round().astype(np.uint8), "gradient").gradient) < 0)


def test_a_map_is_nan_where_nothing_counts():
    local = na.sharpness_map(SPOILERS["white patch"](SPOILERS["border"](shot(SCENE, 2))), "q")
    assert np.isnan(local[[100, 250, 99], [10, 128, 90]]).all()
    assert np.isfinite(local[150:230, 60:]).all()
