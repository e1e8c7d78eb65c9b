"""The metrics: their speed beside scikit-image's ``blur_effect``, and what they get right.

``python tests/benchmarks/bench_metrics.py [speed] [focus] [noise] [RATED.csv]``. The CSV lists
pictures in its folder under ``file``, with their ``dmos``, as for the LIVE database.
"""

import csv
import sys
from functools import partial
from pathlib import Path

import numpy as np
from harness import report, seconds
from scipy.stats import spearmanr
from skimage import data
from skimage.measure import blur_effect

import napari_acuity as na
from napari_acuity.imaging.filters import gaussian
from napari_acuity.imaging.intensity import luminance
from napari_acuity.metrics.registry import METRICS

SHARPNESS = [name for name, metric in METRICS.items() if metric.higher_is != "noisier"]
SCENES = (
    *("astronaut", "brick", "camera", "chelsea", "coffee", "coins"),
    *("grass", "gravel", "hubble_deep_field", "immunohistochemistry"),
)
BLURS = (0.7, 1, 1.5, 2, 3, 4, 6)  # px
LIGHTS = {"bright": (0.8, 1), "dim": (0.2, 5)}  # the contrast, and the noise in grey levels
NOISES = (2, 5, 10, 20)


def scenes():
    return [luminance(getattr(data, name)())[:300, :384] for name in SCENES]


def shot(scene, blur, contrast, noise, rng):
    seen = 25 + contrast * gaussian(scene, blur) + rng.normal(0, noise, scene.shape)
    return np.clip(seen, 0, 255).round().astype(np.uint8)


def sharpness(image):
    """The scores, signed so that higher is sharper, with NaN ranking last."""
    signs = [1 if METRICS[name].higher_is_better else -1 for name in SHARPNESS]
    return np.nan_to_num(na.scores(image, SHARPNESS)[SHARPNESS] * signs, nan=-np.inf)


def speed():
    photo = np.tile(data.camera(), (2, 2))
    peer = seconds(partial(blur_effect, photo))
    report("blur_effect, 1 megapixel", 1e3 * peer, "ms")
    for name in METRICS:
        reference = photo[::-1] if METRICS[name].needs_reference else None
        ours = seconds(partial(na.score, photo, name, reference=reference))
        report(f"{name}: time over blur_effect's", ours / peer)


def focus():
    rng = np.random.default_rng(0)
    for light, settings in LIGHTS.items():
        stacks = [[shot(scene, blur, *settings, rng) for blur in BLURS] for scene in scenes()]
        values = np.array([sharpness(np.stack(stack)) for stack in stacks])
        in_order = np.mean(values[:, :-1] > values[:, 1:], axis=(0, 1))
        for name, fraction in zip(SHARPNESS, in_order, strict=True):
            report(f"{name}, {light}: steps of blur in order", 100 * fraction, "%")
    pairs = [[shot(scene, 1.5, 0.8, noise, rng) for noise in (1, 10)] for scene in scenes()]
    values = np.array([sharpness(np.stack(pair)) for pair in pairs])
    for name, count in zip(SHARPNESS, np.sum(values[:, 1] > values[:, 0], axis=0), strict=True):
        report(f"{name}: scenes in which noise passes for sharpness", count)


def noise():
    rng = np.random.default_rng(0)
    for sigma in NOISES:
        noisy = [(scene + rng.normal(0, sigma, scene.shape)) / 255 for scene in scenes()]
        for estimator in ("gcv", "fast"):
            score = partial(na.score, metric="noise", estimator=estimator, data_range=(0, 1))
            errors = [abs(score(image) / sigma - 1) for image in noisy]
            report(f"noise {sigma}, {estimator}: median error", 100 * np.median(errors), "%")


def rated(table):
    rows = list(csv.DictReader(table.read_text().splitlines()))
    values = np.concatenate([sharpness(na.read(table.parent / row["file"])) for row in rows])
    quality = [-float(row["dmos"]) for row in rows]
    for name, column in zip(SHARPNESS, values.T, strict=True):
        report(f"{name}: SROCC with the viewers", spearmanr(column, quality)[0])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, focus, noise)}
    for word in sys.argv[1:] or parts:
        parts.get(word, partial(rated, Path(word)))()
