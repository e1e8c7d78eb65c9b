"""Turbulence removal: its gain over the plain mean, its time, and its memory as frames grow."""

from functools import partial

import numpy as np
from harness import in_own_process, report, seconds
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

import napari_acuity as na
from napari_acuity.core.lazy.plane_array import PlaneArray
from napari_acuity.samples.turbulence import turbulence

INSIDE = np.s_[20:-20, 20:-20]


def quality():
    for name, strength in (("camera", 1), ("camera", 2), ("astronaut", 2), ("brick", 2)):
        sample = turbulence(getattr(data, name)(), count=100, strength=strength)
        frames = sample.acquisition.data
        psnr = partial(peak_signal_noise_ratio, sample.truth[INSIDE], data_range=255)
        plain = psnr(frames.mean(0)[INSIDE])
        for registration in ("splines", "flow"):
            result = na.deturbulate(frames, registration=registration)
            for part in ("fused", "image"):
                gain = psnr(getattr(result, part)[INSIDE]) - plain
                report(f"{name}, {strength} px, {registration}, {part}, over the mean", gain, "dB")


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
    quality()
    speed()
    memory()
