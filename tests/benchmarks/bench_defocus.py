"""The defocus map on public photographs: ``python bench_defocus.py [radii FOLDER] [masks FOLDER]``.

``radii``: each NAME.png has its true blur map beside it in NAME.tif, as for the light-field
photographs of D'Andrès and others (2016). ``masks``: each NAME.jpg has a mask in NAME.png that is
white where it is blurred, as for the photographs of Shi, Xu and Jia (2014).
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from harness import report

import napari_acuity as na

INSIDE = np.s_[20:-20, 20:-20]


def pairs(folder, suffix, truth_suffix):
    paths = sorted(Path(folder).glob(f"*{suffix}"))
    if not paths:
        sys.exit(f"There is no {suffix} file in {folder}.")
    for path in paths:
        yield (np.asarray(na.read(file)) for file in (path, path.with_suffix(truth_suffix)))


def radii(folder):
    correlations = [
        np.corrcoef(na.defocus_map(image).radius[INSIDE].ravel(), truth[INSIDE].ravel())[0, 1]
        for image, truth in pairs(folder, ".png", ".tif")
    ]
    report(f"{len(correlations)} photographs: correlation with the true map", np.mean(correlations))


def masks(folder):
    thresholds, right = (2, 1), []
    for image, mask in pairs(folder, ".jpg", ".png"):
        least, sharp = na.defocus_map(image).least_threshold, np.atleast_3d(mask)[..., 0] == 0
        right.append([np.mean((least <= threshold) == sharp) for threshold in thresholds])
    for threshold, fraction in zip(thresholds, np.mean(right, 0), strict=True):
        report(f"{len(right)} photographs, threshold {threshold}: pixels right", fraction)


if __name__ == "__main__":
    warnings.simplefilter("ignore", na.AcuityWarning)
    if len(sys.argv) == 1:
        print("Skipped: this benchmark needs a folder of public data.")
    for part, data in zip(sys.argv[1::2], sys.argv[2::2], strict=True):
        {"radii": radii, "masks": masks}[part](data)
