"""The blur map and the defocus map: ``python bench_maps.py [quality] [speed] [scale]``."""

import sys
import time
from functools import partial

import numpy as np
from harness import in_own_process, report, seconds
from skimage import data
from skimage.measure import blur_effect

import napari_acuity as na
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
        parts[chosen]()
