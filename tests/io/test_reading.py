import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

import napari_acuity as na
from napari_acuity.io.formats.registry import SUFFIXES

HEAVY = ("dask", "scipy", "numba", "pandas", "ome_types", "napari", "ngff_zarr")


def test_from_a_folder_to_a_tiff_nothing_heavy_is_imported(tmp_path):
    for z in range(2):
        Image.new("RGB", (8, 8)).save(tmp_path / f"{z}.jpg")
    script = (
        "import sys\n"
        "from napari_acuity.io import reading, writing\n"
        "writing.write(sys.argv[1] + '/out.tif', reading.open_acquisition(sys.argv[1]))\n"
        f"print([name for name in {HEAVY} if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True) == "[]\n"


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".zarr", ".txt"])
@pytest.mark.parametrize("content", [b"", b"Not an image at all.\n" * 20], ids=["empty", "text"])
def test_what_is_no_image_is_refused_by_name(tmp_path, suffix, content):
    (tmp_path / f"bad{suffix}").write_bytes(content)
    with pytest.raises(na.FileError, match=f"bad{suffix} is (empty|not \\S+|in no format)"):
        na.read(tmp_path / f"bad{suffix}")


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.tif", "does not exist"), ("*.tif", "matches no image"), (".", "holds no TIFF")],
)
def test_nothing_there(tmp_path, name, message):
    with pytest.raises(na.FileError, match=message):
        na.read(tmp_path / name)


@pytest.mark.parametrize("given", [[], None, 3, np.zeros((4, 4))])
def test_what_is_no_path(given):
    with pytest.raises(na.InputError):
        na.read(given)


@pytest.mark.parametrize("series", [1, -1, 0.5, "a"])
def test_a_series_that_is_not_there(tmp_path, series):
    Image.new("L", (8, 8)).save(tmp_path / "a.png")
    with pytest.raises(na.InputError, match="choose from 0 to 0"):
        na.read(tmp_path / "a.png", series)


@pytest.mark.parametrize(
    ("name", "start", "module", "extra"),
    [
        ("a.nd2", b"\xda\xce\xbe\x0a", "nd2", "nd2"),
        ("a.czi", b"ZISRAWFILE", "pylibCZIrw.czi", "czi"),
        ("a.lif", b"\x70\0\0\0\0\0\0\0\x2a", "liffile", "lif"),
        ("a.fits", b"SIMPLE  =", "astropy.io.fits", "fits"),
        ("a.NEF", b"MM\0*", "rawpy", "raw"),
        ("a.dv", bytes(96) + b"\xa0\xc0", "mrc", "deltavision"),
        ("a.mp4", b"\0\0\0\x18ftyp", "av", "video"),
    ],
)
def test_a_missing_extra_gives_its_line(tmp_path, monkeypatch, name, start, module, extra):
    (tmp_path / name).write_bytes(start)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(na.FileError, match=rf'pip install "napari-acuity\[{extra}\]"'):
        na.read(tmp_path / name)


def test_data_outlives_a_change_of_directory(tmp_path, monkeypatch):
    Image.new("L", (8, 8), 7).save(tmp_path / "a.png")
    monkeypatch.chdir(tmp_path)
    image = na.read("a.png")
    monkeypatch.chdir(tmp_path.parent)
    assert np.asarray(image).max() == 7
