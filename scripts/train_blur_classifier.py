"""Train the sharp-or-blurred classifier of the multiscale-gradient metric, and store its weights.

Run ``python scripts/train_blur_classifier.py [OUTPUT]``. It uses only pictures that ship with
scikit-image, blurred here, and gives the same weights every time.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit
from skimage import data

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import gaussian
from napari_acuity.imaging.intensity import luminance
from napari_acuity.metrics.definitions import multiscale_gradient as metric

FORMAT_VERSION = 1
PICTURES = (
    *("astronaut", "brick", "camera", "chelsea", "coffee", "coins"),
    *("grass", "gravel", "hubble_deep_field", "page", "rocket", "text"),
)
CROPS = 12  # of each picture
CONTRASTS = (0.5, 1.2)
BLURS = (0.5, 8.0)  # px, the Gaussian's σ, drawn evenly on a log scale
MEDIOCRE = 1.0  # px; as in the paper, a mediocre sample goes in under both tags
PENALTY = 10.0  # on the squared weights; less ranks the blur of held-out pictures worse


def samples(name: str, rng: np.random.Generator) -> Iterator[tuple[Array, int]]:
    """Yield the features of a picture's crops, tagged 1 for sharp or -1 for blurred."""
    picture = luminance(getattr(data, name)())
    for _ in range(CROPS):
        height, width = (picture.shape * rng.uniform(0.5, 1, 2)).astype(int)
        top, left = rng.integers(np.subtract(picture.shape, (height, width)) + 1)
        crop = picture[top : top + height, left : left + width] * rng.uniform(*CONTRASTS)
        blur = np.exp(rng.uniform(*np.log(BLURS)))
        sharp, blurred = (
            metric.gradient_features(np.clip(image, 0, 255).round())
            for image in (crop, gaussian(crop, blur))
        )
        yield sharp, 1
        yield blurred, -1
        if blur < MEDIOCRE:
            yield blurred, 1


def fit_svm(features: Array, tags: Array) -> tuple[Array, float]:
    """Fit a linear support vector machine with the squared hinge loss."""
    centre = features.mean(axis=0)
    signed = np.c_[features - centre, np.ones(len(tags))] * tags[:, None]
    penalties = np.r_[np.full(len(centre), PENALTY), 0]

    def cost(weights: Array) -> tuple[float, Array]:
        slack = np.maximum(1 - signed @ weights, 0)
        slope = 2 * (penalties * weights - slack @ signed / len(tags))
        return np.mean(slack**2) + penalties @ weights**2, slope

    *weights, bias = minimize(cost, np.zeros(len(penalties)), jac=True, tol=1e-10).x
    return np.array(weights), bias - centre @ weights


def fit_odds(margins: Array, tags: Array) -> Array:
    """Fit the slope and the offset that turn margins into log odds (Platt's scaling)."""
    signed = np.c_[margins, np.ones(len(tags))] * tags[:, None]

    def cost(line: Array) -> tuple[float, Array]:
        return np.logaddexp(0, -signed @ line).sum(), -expit(-signed @ line) @ signed

    return minimize(cost, [1, 0], jac=True, tol=1e-10).x


def main(output: Path) -> None:
    """Train, calibrate on pictures held out in turn, and write the weights."""
    rng = np.random.default_rng(0)
    rows = [(name, *sample) for name in PICTURES for sample in samples(name, rng)]
    names, features, tags = map(np.array, zip(*rows, strict=True))
    margins = np.empty(len(tags))
    for name in PICTURES:
        held_out = names == name
        weights, bias = fit_svm(features[~held_out], tags[~held_out])
        margins[held_out] = features[held_out] @ weights + bias
    print(f"{np.mean(margins * tags > 0):.1%} of {len(tags)} samples are right when held out")
    slope, offset = fit_odds(margins, tags)
    weights, bias = fit_svm(features, tags)
    stored = {
        "version": FORMAT_VERSION,
        "weights": np.round(slope * weights, 5).tolist(),
        "bias": round(slope * bias + offset, 5),
    }
    output.write_text(json.dumps(stored, indent=2) + "\n")


if __name__ == "__main__":
    shipped = Path(metric.__file__).with_name(metric.CLASSIFIER_FILE)
    main(Path(sys.argv[1]) if sys.argv[1:] else shipped)
