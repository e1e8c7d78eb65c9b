"""Turbulence removal: its gain over the plain mean, its time, and its memory as frames grow.

``python bench_turbulence.py [quality] [speed] [memory] [FOLDER]``. In FOLDER, each grey sequence
NAME.tif has its still view in NAME.png, as for the water sequences of Tian and Narasimhan (2009).
"""

import itertools
import sys
from functools import partial
from pathlib import Path

import numpy as np
from harness import in_own_process, report, seconds
from scipy import ndimage
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

import napari_acuity as na
from napari_acuity.core.lazy.plane_array import PlaneArray
from napari_acuity.samples.turbulence import turbulence

INSIDE = np.s_[20:-20, 20:-20]
NOISES = {"white noise": {}, "photon noise and grain": {"gain": 1, "grain": 0.7}}
CASES = (
    ("camera", 2, "white noise"),
    ("camera", 2, "photon noise and grain"),
    ("astronaut", 2, "white noise"),
    ("brick", 2, "white noise"),
)


def quality():
    for name, strength, noise in CASES:
        sample = turbulence(getattr(data, name)(), count=100, strength=strength, **NOISES[noise])
        frames = sample.acquisition.data
        psnr = partial(peak_signal_noise_ratio, sample.truth[INSIDE], data_range=255)
        plain = psnr(frames.mean(0)[INSIDE])
        for registration in ("splines", "flow"):
            result = na.deturbulate(frames, registration=registration)
            for part in ("fused", "image"):
                gain = psnr(getattr(result, part)[INSIDE]) - plain
                report(f"{name}, {strength} px, {noise}, {registration}, {part}", gain, "dB")


def at_best_shift(image, truth):
    """The PSNR at the best quarter-pixel shift, since the still view was recorded separately."""
    image = np.asarray(image, float)

    def psnr(shift):
        moved = ndimage.shift(image, shift, order=1)
        return peak_signal_noise_ratio(truth[INSIDE], moved[INSIDE], data_range=255)

    whole = max(itertools.product(range(-6, 7), repeat=2), key=psnr)
    steps = np.arange(-3, 4) / 4
    return max(psnr(np.add(whole, step)) for step in itertools.product(steps, repeat=2))


def real(folder):
    paths = sorted(folder.glob("*.tif"))
    if not paths:
        sys.exit(f"There is no .tif file in {folder}.")
    for path in paths:
        frames, truth = np.asarray(na.read(path)), np.asarray(na.read(path.with_suffix(".png")))
        result, truth = na.deturbulate(frames), truth.astype(float)
        for part, image in (
            ("mean", frames.mean(0)),
            ("fused", result.fused),
            ("image", result.image),
        ):
            report(f"{path.stem}, {part}", at_best_shift(image, truth), "dB")


def speed():
    frames = turbulence(count=100, size=300).acquisition.data
    report("100 frames of 300 x 300", seconds(partial(na.deturbulate, frames), rounds=2), "s")


def restore_a_long_video(count):
    some = turbulence(count=100, size=128).acquisition.data
    na.deturbulate(PlaneArray((count,), (128, 128), some.dtype, lambda i: some[i[0] % 100].copy()))


def memory():
    for count in (100, 10_000):
        report(f"{count} frames of 128 x 128", in_own_process(restore_a_long_video, count)[1], "MB")


if __name__ == "__main__":
    parts = {"quality": quality, "speed": speed, "memory": memory}
    for part in sys.argv[1:] or parts:
        parts[part]() if part in parts else real(Path(part))
