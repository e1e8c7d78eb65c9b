"""Deconvolution in 3-D: quality and time beside scikit-image's, and growth with the volume.

    python tests/benchmarks/bench_volume.py [quality] [growth] [huge]

``huge`` is 2048 x 2048 x 60, needs about 3 GB in the temporary folder, and runs only if named.
Times are CPU seconds, summed over all cores.
"""

import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import dask.array
import numpy as np
from harness import in_own_process, report
from skimage.restoration import richardson_lucy

import napari_acuity as na
from napari_acuity.cli.main import main
from napari_acuity.samples.volumes import widefield_stack

OFFSET = 100  # of the sample's camera
PLANES, BLOCK = 60, 128
ITERATIONS = 3  # of the large volumes; the memory does not depend on their number


def cpu_seconds(job):
    start = time.process_time()
    return job(), time.process_time() - start


def gain(image, sample):
    """How many dB closer to the specimen than the recording, each at its best scale and offset."""
    before, after = (
        1 - np.corrcoef(np.ravel(volume), sample.truth.ravel())[0, 1] ** 2
        for volume in (sample.acquisition.data, image)
    )
    return 10 * np.log10(before / after)


def quality():
    na.deconvolve_volume(widefield_stack((4, 32, 32)).acquisition, iterations=1)  # compiles
    for photons in (1500, 100):
        sample = widefield_stack((24, 128, 128), photons=photons, seed=1)
        ours, taken = cpu_seconds(partial(na.deconvolve_volume, sample.acquisition, dtype="f4"))
        name = f"{photons} photons, deconvolve_volume"
        report(f"{name}, iterations", ours.iterations)
        report(name, gain(ours.image.data, sample), "dB")
        report(name, taken, "s")
        # scikit-image gets our PSF and the true offset. It takes the outside to be dark, so it is
        # also tried on a stack that is padded with mirror images.
        light = np.maximum(sample.acquisition.data - np.float32(OFFSET), 0)
        for name, (z, y) in {"plain": (0, 0), "padded": (12, 24)}.items():
            padded = np.pad(light, ((z, z), (y, y), (y, y)), "symmetric")
            theirs, taken = cpu_seconds(partial(richardson_lucy, padded, ours.psf.data, 50, False))
            inside = theirs[z : z + len(light), y : y + light.shape[1], y : y + light.shape[2]]
            report(f"{photons} photons, richardson_lucy, {name}", gain(inside, sample), "dB")
            report(f"{photons} photons, richardson_lucy, {name}", taken, "s")


def warm_then_timed(small, source, result):
    """Leave imports and compiling out of the time."""
    for given, made in ((small, small.with_name("warm.zarr")), (source, result)):
        words = ["deconvolve-volume", given, "-o", made, "--iterations", ITERATIONS]
        _, taken = cpu_seconds(partial(main, [str(word) for word in words], standalone_mode=False))
    return taken


def from_file_to_file(sides):
    """Run the subcommand from OME-Zarr to OME-Zarr, on copies of one cell side by side."""
    cell = widefield_stack((PLANES, BLOCK, BLOCK)).acquisition
    for side in sides:
        row = np.tile(cell.data, (1, 1, side // BLOCK))
        data = dask.array.concatenate([dask.array.from_array(row)] * (side // BLOCK), axis=1)
        with tempfile.TemporaryDirectory() as name:
            small, source, result = (Path(name, f"{n}.zarr") for n in ("small", "in", "out"))
            na.write(small, replace(cell, data=cell.data[:4, :32, :32]))
            na.write(source, replace(cell, data=data))
            taken, peak = in_own_process(warm_then_timed, small, source, result)
            light = float(na.read(result).data.sum(dtype=float) / data.sum(dtype=float))
        name = f"{side} x {side} x {PLANES}, {ITERATIONS} iterations"
        report(name, taken, "s")
        report(name, 1e6 * taken / data.size, "s for a million voxels")
        report(f"{name}, peak memory", peak, "MB")
        report(f"{name}, total light over the input's", light)


if __name__ == "__main__":
    parts = {
        "quality": quality,
        "growth": partial(from_file_to_file, (512, 1024)),
        "huge": partial(from_file_to_file, (2048,)),
    }
    for part in sys.argv[1:] or ["quality", "growth"]:
        parts[part]()
