"""The blur map and the defocus map: ``python bench_maps.py [quality] [speed] [scale] [FOLDER]``.

FOLDER holds JPEG photographs, each with a PNG of the same name that is white where it is blurred,
as for the CUHK blur detection data set (Shi, Xu and Jia 2014).
"""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from harness import in_own_process, report, seconds
from scipy import ndimage
from skimage import data
from skimage.measure import blur_effect

import napari_acuity as na
from napari_acuity.imaging.intensity import luminance
from napari_acuity.samples.partly_blurred import partly_blurred
from napari_acuity.samples.varying_defocus import varying_defocus

PICTURES = ("gravel", "grass", "immunohistochemistry", "camera", "astronaut", "coffee", "chelsea")
SHAPES = ((1250, 1600), (4000, 5000))  # 2 and 20 megapixels


def quality():
    inside = np.s_[20:-20, 20:-20]
    for name in PICTURES:
        sample = varying_defocus(getattr(data, name)(), radii=(1, 7))
        error = na.defocus_map(sample.acquisition.data).radius - sample.radius
        report(f"defocus_map, {name}: mean squared error", np.mean(error[inside] ** 2), "px²")
    sample = partly_blurred()
    in_focus = na.defocus_map(sample.acquisition.data).in_focus
    report("defocus_map, partly blurred: pixels right", np.mean(in_focus != sample.blurred))


def labelled(folder):
    maps = {
        "blur_map": lambda image: na.blur_map(image).blur,
        "blur_map, unrefined": lambda image: na.blur_map(image, refine=False).blur,
        "smoothed Laplacian": smoothed_laplacian,
    }
    curves = {name: [] for name in maps}
    photographs = sorted(folder.glob("*.jpg"))
    if not photographs:
        sys.exit(f"There is no .jpg file in {folder}.")
    for path in photographs:
        image = np.asarray(na.read(path).data)
        blurred = luminance(np.asarray(na.read(path.with_suffix(".png")).data)) > 0
        for name, make in maps.items():
            curves[name].append(precision_and_recall(make(image), blurred))
    for name, own in curves.items():
        precision, recall = np.mean(own, axis=0)
        best = np.max(2 * precision * recall / (precision + recall))
        report(f"{name}, {len(photographs)} photographs: best F-measure", best)


def smoothed_laplacian(image):
    """A simple blur map to compare with."""
    energy = np.log1p(ndimage.gaussian_filter(ndimage.laplace(luminance(image)) ** 2, 10))
    return 1 - (energy - energy.min()) / np.ptp(energy)


def precision_and_recall(blur, blurred):
    """Both at 256 thresholds. Where no pixel reaches a threshold, the precision is 1."""
    levels, thresholds = np.floor(255 * blur), np.arange(256)
    found, right = (
        len(values) - np.searchsorted(np.sort(values), thresholds)
        for values in (levels.ravel(), levels[blurred])
    )
    return np.divide(right, found, out=np.ones(256), where=found > 0), right / (right[0] or 1)


def speed():
    image = data.camera()
    jobs = {
        "blur_effect": blur_effect,
        "blur_map": na.blur_map,
        "blur_map, unrefined": partial(na.blur_map, refine=False),
        "blur_map, window of 256": partial(na.blur_map, window=256),
        "defocus_map": na.defocus_map,
    }
    for name, job in jobs.items():
        report(f"{name}, 512 x 512", seconds(partial(job, image)), "s")


def scale():
    for name in ("blur_map", "defocus_map"):
        runs = [in_own_process(seconds_on_colour, name, shape) for shape in SHAPES]
        (small, _), (large, memory) = runs
        report(f"{name}, 20 megapixels of RGB", large, "s")
        report(f"{name}, 20 megapixels over 2", large / small, "times")
        report(f"{name}, peak memory", memory, "MB")


def seconds_on_colour(name, shape):
    function, picture = getattr(na, name), partly_blurred().acquisition.data
    function(picture)  # compiles
    further = [(0, wanted - length) for wanted, length in zip(shape, picture.shape, strict=False)]
    image = np.pad(picture, [*further, (0, 0)], "symmetric")
    start = time.perf_counter()
    function(image)
    return time.perf_counter() - start


if __name__ == "__main__":
    parts = {part.__name__: part for part in (quality, speed, scale)}
    for chosen in sys.argv[1:] or parts:
        parts.get(chosen, partial(labelled, Path(chosen)))()
