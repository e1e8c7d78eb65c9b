"""Super-resolution: its gain over bicubic enlargement, and its time as the frames grow.

``python bench_superresolution.py [quality] [speed]``
"""

import itertools
import sys
from functools import partial

import cv2
import numpy as np
from harness import report, seconds
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

import napari_acuity as na
from napari_acuity.samples.undersampled import undersampled

INSIDE = np.s_[20:-20, 20:-20]
NOISES = {"white noise": {"noise": 6}, "photon noise and grain": {"gain": 1, "grain": 0.7}}


def quality():
    for name, noise in itertools.product(("camera", "astronaut", "grass", "page"), NOISES):
        sample = undersampled(getattr(data, name)(), factor=4, **NOISES[noise])
        frames = sample.acquisition.data
        psnr = partial(peak_signal_noise_ratio, sample.truth[INSIDE])
        plain = psnr(cv2.resize(frames[0], None, fx=4, fy=4, interpolation=cv2.INTER_CUBIC)[INSIDE])
        for method in ("wiener", "edge-enhanced"):
            gain = psnr(na.super_resolve(frames, 4, method=method)[INSIDE]) - plain
            report(f"{name}, {noise}, {method}, over bicubic", gain, "dB")


def speed():
    tile = undersampled(data.camera(), factor=4, noise=6).acquisition.data
    for repeats in (2, 4, 8):
        frames = np.tile(tile, (1, repeats, repeats))
        time = seconds(partial(na.super_resolve, frames, 4), rounds=2)
        report(f"16 frames of {frames.shape[1]} x {frames.shape[2]} at factor 4", time, "s")
    report(
        "16 of 128 x 128, affine", seconds(partial(na.super_resolve, tile, 4, motion="affine")), "s"
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("quality", "speed"):
        {"quality": quality, "speed": speed}[part]()
