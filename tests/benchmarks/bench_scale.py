"""How the time and memory of ``napari-acuity stack`` grow, from OME-Zarr to OME-Zarr.

    python tests/benchmarks/bench_scale.py [growth] [batch] [huge]

``huge`` is 16,000 x 16,000 x 20, needs about 10 GB in the temporary folder, and runs only if named.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import dask.array
import numpy as np
from harness import in_own_process, report
from scipy import ndimage

import napari_acuity as na
from napari_acuity.cli.main import main

BLOCK = 1024  # pixels. Each block is the same texture, and is sharp in a plane of its own.
SHARP = ndimage.gaussian_filter(np.random.default_rng(0).random((BLOCK, BLOCK)), 1, mode="wrap")
SHARP = (SHARP - SHARP.min()) / np.ptp(SHARP) * 4000


def write_stacks(path, times, planes, side):
    blurred = [ndimage.gaussian_filter(SHARP, s, mode="wrap").astype(np.uint16) for s in range(6)]

    def block(block_info=None):
        (_, z, row, column), shape = (
            block_info[None][k] for k in ("chunk-location", "chunk-shape")
        )
        defocus = min(abs(z - (row + column + 2) % planes), len(blurred) - 1)
        return blurred[defocus][None, None, : shape[2], : shape[3]]

    chunks = dask.array.core.normalize_chunks((1, 1, BLOCK, BLOCK), (times, planes, side, side))
    data = dask.array.map_blocks(block, chunks=chunks, meta=np.empty((0,) * 4, np.uint16))
    na.write(path, data, axes="TZYX")


def timed(*words):
    start = time.perf_counter()
    main([str(word) for word in words], standalone_mode=False)
    return time.perf_counter() - start


def warm_then_timed(small, *words):
    """Leave imports and compiling out of the time."""
    timed("stack", small, "-o", small.with_name("warm.zarr"), "--overwrite")
    return timed(*words)


def fuse(times, planes, side):
    """Return the seconds and megabytes of one run, whose result is checked against the truth."""
    with tempfile.TemporaryDirectory() as name:
        small, stack, fused = (Path(name, f"{n}.zarr") for n in ("small", "stack", "fused"))
        write_stacks(small, 1, 5, 256)
        write_stacks(stack, times, planes, side)
        taken, peak = in_own_process(warm_then_timed, small, "stack", stack, "-o", fused)
        start = (side // BLOCK - 1) * BLOCK  # of the last whole block
        inner = slice(start + 128, start + BLOCK - 128)
        error = np.asarray(na.read(fused).data[..., inner, inner]) - SHARP[128:-128, 128:-128]
        assert error.std() < 0.1 * SHARP.std(), "The result is not the sharp texture."
    shape = f"{times} x {planes} x {side} x {side}"
    report(f"{shape}, time", taken, "s")
    report(f"{shape}, peak memory", peak, "MB")
    return np.array([taken, peak])


def growth():
    for what, small, large in [
        ("planes", (1, 10, 2048), (1, 100, 2048)),
        ("pixels", (1, 10, 2048), (1, 10, 6476)),
        ("time points", (15, 10, 1024), (150, 10, 1024)),
    ]:
        before, after = fuse(*small), fuse(*large)
        report(f"10 times the {what}, time", (after / before)[0], "times")
        report(f"10 times the {what}, peak memory", (after / before)[1], "times")


def batch(items=20):
    with tempfile.TemporaryDirectory() as name:
        inputs, small = Path(name, "in"), Path(name, "small.zarr")
        inputs.mkdir()
        write_stacks(small, 1, 5, 256)
        for number in range(items):
            write_stacks(inputs / f"{number}.zarr", 1, 10, 1024)
        words = ("stack", inputs, "-o", Path(name, "out"))
        for what in ("first run", "run with nothing missing"):
            taken, _ = in_own_process(warm_then_timed, small, *words)
            report(f"batch of {items} stacks of 10 x 1024 x 1024, {what}", taken, "s")


def huge():
    fuse(1, 20, 16_000)


if __name__ == "__main__":
    os.environ.setdefault("NAPARI_ACUITY_THREADS", "2")  # memory grows with the tiles in work
    for part in sys.argv[1:] or ["growth", "batch"]:
        {"growth": growth, "batch": batch, "huge": huge}[part]()
