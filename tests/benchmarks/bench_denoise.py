"""Denoising of real frames: ``python bench_denoise.py FOLDER``.

Each NAME_noisy.tif in FOLDER has the mean of many frames beside it in NAME_truth.tif, as in the
fluorescence data sets FMD (Zhang and others 2019) and W2S (Zhou and others 2020).
"""

import sys
from pathlib import Path

import numpy as np
from harness import report
from scipy import ndimage

import napari_acuity as na


def fit(image, truth):
    """The ratio of signal to error in dB, after the best gain and offset."""
    return -10 * np.log10(1 - np.corrcoef(image.ravel(), truth.ravel())[0, 1] ** 2)


def frames(folder):
    paths, gains, leads = sorted(folder.glob("*_noisy.tif")), [], []
    if not paths:
        sys.exit(f"There is no NAME_noisy.tif in {folder}.")
    for path in paths:
        noisy = np.asarray(na.read(path))
        truth = np.asarray(na.read(path.with_name(path.name.replace("_noisy", "_truth"))))
        ours = fit(na.denoise(noisy, dtype="float32").image, truth)
        smoothed = (
            ndimage.gaussian_filter(noisy, s, output=float) for s in np.geomspace(0.4, 4, 12)
        )
        gains.append(ours - fit(noisy, truth))
        leads.append(ours - max(fit(image, truth) for image in smoothed))
    for what, values in (("the noisy frame", gains), ("the best Gaussian filter", leads)):
        report(f"{len(paths)} frames, over {what}: mean", np.mean(values), "dB")
        report(f"{len(paths)} frames, over {what}: least", min(values), "dB")


if __name__ == "__main__":
    if len(sys.argv) == 1:
        print("Skipped: this benchmark needs a folder of public data.")
    for argument in sys.argv[1:]:
        frames(Path(argument))
