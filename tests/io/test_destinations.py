import signal
from contextlib import contextmanager
from functools import partial

import dask.array
import numpy as np
import pytest
from PIL import Image

import napari_acuity as na
from napari_acuity.io.destinations import check_destinations, discard_drafts, replacing
from napari_acuity.io.tables.writing import write_table
from napari_acuity.stacking.surface.meshes import write_mesh

OLD = np.full((4, 5), 7, np.uint8)


@contextmanager
def full_disk(limit):
    """Let no file grow beyond a number of bytes."""
    resource = pytest.importorskip("resource")
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.getsignal(signal.SIGXFSZ)
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def assert_only_the_old_file(path):
    assert list(path.parent.iterdir()) == [path]
    np.testing.assert_array_equal(na.read(path), OLD)


FRAMES = np.random.default_rng(0).integers(0, 256, (3, 100, 100), np.uint8)
EXIF = Image.Exif()
EXIF[0x0110] = "Model 5"
PHOTOGRAPH = na.Acquisition(FRAMES[0], "YX", exif=EXIF.tobytes())
MESH = (np.float32(FRAMES[:, 0].T % 90), np.arange(99).reshape(-1, 3))
WRITERS = {
    **dict.fromkeys(
        ["a.tif", "a.zarr", "a.fits", "a.avi", "a.mp4", "a.mov"], partial(na.write, data=FRAMES)
    ),
    **dict.fromkeys(["a.png", "a.jpg", "photograph.tif"], partial(na.write, data=PHOTOGRAPH)),
    "imagej.tif": partial(na.write, data=FRAMES, imagej=True),
    **dict.fromkeys(["a.csv", "a.json"], partial(write_table, rows=[{"score": 0.5}] * 500)),
    **dict.fromkeys(
        ["a.ply", "a.stl"], partial(write_mesh, mesh=MESH, pixel_size=(1, 1), texture=FRAMES.T)
    ),
    "transforms.json": na.Alignment(np.tile(np.eye(3), (50, 1, 1)), (8, 8)).save,
}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", WRITERS)
def test_a_full_disk_leaves_the_old_file(tmp_path, name):
    WRITERS[name](tmp_path / name)
    old = contents(tmp_path)
    largest = max(map(len, old.values()))
    for limit in (0, 100, largest // 2, largest - 1):
        with pytest.raises(na.FileError, match=f"{name} could not be written"), full_disk(limit):
            WRITERS[name](tmp_path / name)
        assert contents(tmp_path) == old


@pytest.mark.parametrize("name", ["a.tif", "a.zarr"])
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("stop", [KeyboardInterrupt, na.CancelledError])
def test_an_interruption_leaves_the_old_file(tmp_path, noise, name, lazy, stop):
    def progress(fraction, _):
        if fraction > 0.3 and stop is KeyboardInterrupt:
            raise KeyboardInterrupt
        return fraction <= 0.3

    na.write(tmp_path / name, OLD)
    stack = dask.array.from_array(noise((20, 8, 8)), (1, 8, 8)) if lazy else noise((20, 8, 8))
    with pytest.raises(stop):
        na.write(tmp_path / name, stack, progress=progress)
    assert_only_the_old_file(tmp_path / name)


@pytest.mark.parametrize("name", ["a.tif", "a.zarr"])
def test_a_file_can_be_rewritten_from_itself(tmp_path, name):
    na.write(tmp_path / name, OLD - 1)
    na.write(tmp_path / name, na.read(tmp_path / name).data + 1)
    assert_only_the_old_file(tmp_path / name)


def test_what_a_killed_process_left_is_discarded_for_its_target_alone(tmp_path):
    left = {}
    for name in ("a.tif", "b.tif"):
        with replacing(tmp_path / name) as left[name]:
            left[name].touch()
        left[name].touch()
    discard_drafts(tmp_path / "a.tif")
    assert set(tmp_path.iterdir()) == {tmp_path / "a.tif", tmp_path / "b.tif", left["b.tif"]}


def test_a_folder_that_is_no_zarr_is_never_replaced(tmp_path):
    (tmp_path / "a.zarr").mkdir()
    (tmp_path / "a.zarr/thesis.txt").touch()
    with pytest.raises(na.FileError, match="is a folder"):
        na.write(tmp_path / "a.zarr", OLD)
    assert (tmp_path / "a.zarr/thesis.txt").exists()


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "planes").mkdir()
    for name in ("planes/z1.png", "planes/z2.png", "planes/fused.png", "a.tif", "a.zarr"):
        na.write(name, OLD)
    (tmp_path / "link.tif").symlink_to("a.tif")


@pytest.mark.usefixtures("inputs")
@pytest.mark.parametrize(
    ("outputs", "source", "message"),
    [
        (["a.tif"], "a.tif", "is an input"),
        (["link.tif"], "a.tif", "is an input"),
        (["planes/z2.png"], "planes", "is an input"),
        (["planes/z2.png"], "planes/*.png", "is an input"),
        (["a.zarr/b.tif"], "a.zarr", "is an input"),
        (["a.zarr"], "a.zarr/0", "is an input"),
        (["b.tif", "planes/../b.tif"], "a.tif", "two outputs"),
        (["nowhere/b.tif"], "a.tif", "does not exist"),
    ],
)
def test_refused_even_with_overwrite(outputs, source, message):
    with pytest.raises(na.FileError, match=message):
        check_destinations(outputs, [source], overwrite=True)


@pytest.mark.usefixtures("inputs")
def test_an_earlier_result_among_the_planes_needs_only_overwrite():
    with pytest.raises(na.FileError, match="exists; choose another name, or give --overwrite"):
        check_destinations(["planes/fused.png"], ["planes"])
    check_destinations(["planes/fused.png"], ["planes"], overwrite=True)
