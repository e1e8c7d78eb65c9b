"""What large files cost: bytes read to show one plane, and memory to stream. Needs 5 GB of disk."""

import tempfile
from pathlib import Path

import dask.array
import numpy as np
import psutil
import tifffile
from harness import in_own_process, report, seconds

import napari_acuity as na

PLANES, SIDE = 512, 2048  # 4 GiB of uint16
PLANE_BYTES = SIDE * SIDE * 2
WIDE = 16_000


def planes_read(job):
    before = psutil.Process().io_counters().read_chars
    job()
    return (psutil.Process().io_counters().read_chars - before) / PLANE_BYTES


def write_ramp(path, shape, chunks):
    """Write lazy data that costs next to nothing to compute."""
    row = dask.array.arange(shape[-1], dtype=np.uint16, chunks=chunks[-1])
    na.write(path, dask.array.broadcast_to(row, shape, chunks) + 1)


def one_plane_of_a_large_tiff(folder):
    import npe2  # here, so that they add to no child's memory
    from napari.components import ViewerModel

    npe2.PluginManager.instance().discover()

    def show(path):
        ViewerModel().open(path, plugin="napari-acuity")

    tifffile.imwrite(folder / "small.tif", np.eye(8, dtype=np.uint16))
    show(folder / "small.tif")  # so that imports do not count as reading
    path = folder / "large.tif"
    _, peak = in_own_process(write_ramp, path, (PLANES, SIDE, SIDE), (1, SIDE, SIDE))
    report("4 GiB OME-TIFF, peak memory to write it", peak, "MB")

    def load():
        np.asarray(na.read(path).data[PLANES // 2])

    report("4 GiB OME-TIFF, read to open it and get one plane", planes_read(load), "planes")
    report("4 GiB OME-TIFF, read to show it as a layer", planes_read(lambda: show(path)), "planes")
    report("4 GiB OME-TIFF, time to open it and get one plane", seconds(load), "s")


def copy(source, target):
    na.write(target, na.read(source))


def wide_zarr(folder):
    shape = (2, WIDE, WIDE)
    _, peak = in_own_process(write_ramp, folder / "a.zarr", shape, (1, 1500, 1500))
    report(f"{shape} in tiles to OME-Zarr, peak memory", peak, "MB")
    _, peak = in_own_process(copy, folder / "a.zarr", folder / "b.zarr")
    report(f"{shape} from OME-Zarr to OME-Zarr, peak memory", peak, "MB")


if __name__ == "__main__":
    for benchmark in (one_plane_of_a_large_tiff, wide_zarr):
        with tempfile.TemporaryDirectory() as scratch:
            benchmark(Path(scratch))
