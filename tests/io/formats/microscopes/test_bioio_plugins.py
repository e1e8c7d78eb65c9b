"""The real bioio, with a plugin made here that reads NumPy's files under the suffix .ims."""

import numpy as np
import pytest

import napari_acuity as na

PLUGIN = """
import bioio_base, dask.array, numpy, xarray

class Reader(bioio_base.reader.Reader):
    scenes = ("left", "right")
    physical_pixel_sizes = bioio_base.types.PhysicalPixelSizes(2.0, 0.5, 0.5)

    def __init__(self, image, **_):
        self._path = image

    @staticmethod
    def _is_supported_image(fs, path, **_):
        return True

    def _read_delayed(self):
        pixels = dask.array.from_array(numpy.load(self._path)[self.current_scene_index])
        return xarray.DataArray(pixels, dims=[*"ZCYX"], coords={"C": ["DAPI", "GFP"]})

    _read_immediate = _read_delayed

class ReaderMetadata(bioio_base.reader_metadata.ReaderMetadata):
    get_supported_extensions = staticmethod(lambda: [".ims"])
    get_reader = staticmethod(lambda: Reader)
"""


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    (tmp_path / "bioio_example.py").write_text(PLUGIN)
    (notes := tmp_path / "bioio_example-1.dist-info").mkdir()
    (notes / "METADATA").write_text("Name: bioio-example\nVersion: 1\nRequires-Dist: bioio-base\n")
    (notes / "entry_points.txt").write_text("[bioio.readers]\nbioio-example = bioio_example\n")
    (notes / "RECORD").write_text("bioio_example.py,,\n")
    monkeypatch.syspath_prepend(tmp_path)


@pytest.mark.usefixtures("plugin")
def test_a_plugin_reads_its_format_and_no_other(tmp_path, noise, pixels):
    scenes = noise((2, 3, 2, 6, 8))
    for name in ("a.ims", "a.oir"):
        with (tmp_path / name).open("wb") as file:
            np.save(file, scenes)
    image = na.read(tmp_path / "a.ims", series=1)
    assert (image.name, image.axes, image.channels) == ("a right", "CZYX", ("DAPI", "GFP"))
    assert image.spacing == {"Z": 2, "Y": 0.5, "X": 0.5}
    np.testing.assert_array_equal(pixels(image), scenes[1].swapaxes(0, 1))
    with pytest.raises(na.FileError, match="no installed plugin of bioio reads it"):
        na.read(tmp_path / "a.oir")


def test_without_a_plugin_the_error_says_what_to_install(tmp_path):
    (tmp_path / "a.vsi").write_bytes(b"II*\0" + bytes(100))
    with pytest.raises(na.FileError, match="pip install bioio"):
        na.read(tmp_path / "a.vsi")
