import signal
from contextlib import contextmanager

import dask.array
import numpy as np
import pytest

import napari_acuity as na
from napari_acuity.io.destinations import check_destinations, discard_drafts, replacing

OLD = np.full((4, 5), 7, np.uint8)


@contextmanager
def full_disk():
    """Let no file grow beyond 20 kB."""
    resource = pytest.importorskip("resource")
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.getsignal(signal.SIGXFSZ)
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def assert_only_the_old_file(path):
    assert list(path.parent.iterdir()) == [path]
    np.testing.assert_array_equal(na.read(path), OLD)


@pytest.mark.parametrize("name", ["a.tif", "a.zarr", "a.png", "a.jpg"])
def test_a_full_disk_leaves_the_old_file(tmp_path, noise, name):
    na.write(tmp_path / name, OLD)
    with pytest.raises(na.FileError, match=f"{name} could not be written"), full_disk():
        na.write(tmp_path / name, noise((300, 300), "uint8"))
    assert_only_the_old_file(tmp_path / name)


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
