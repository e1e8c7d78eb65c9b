import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.imaging.psf import disc_psf

BLURRED = ndimage.convolve(data.gravel()[:96, :128], disc_psf(3))


@pytest.fixture(autouse=True)
def _input(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    na.write("in.tif", BLURRED, axes="YX", spacing={"Y": 0.5, "X": 0.5})


def test_an_estimated_psf_is_written_and_can_be_given_again(cli):
    words = ["--psf-size", 11, "--region", 0, 96, 10, 110, "--estimated-psf", "psf.tif"]
    assert cli("deblur", "in.tif", "-o", "blind.tif", *words).exit_code == 0
    expected = na.deblur(BLURRED, psf_size=11, region=np.s_[:, 10:110])
    np.testing.assert_array_equal(na.read("blind.tif"), expected.image)
    assert na.read("blind.tif").spacing == {"Y": 0.5, "X": 0.5}
    assert cli("deblur", "in.tif", "-o", "known.tif", "--psf", "psf.tif").exit_code == 0
    np.testing.assert_array_equal(na.read("known.tif"), na.deconvolve(BLURRED, expected.psf))


def test_a_psf_may_be_a_shape(cli):
    words = ["--psf", "disc:3", "--smoothing", 2, "--dtype", "float32"]
    assert cli("deblur", "in.tif", "-o", "out.tif", *words).exit_code == 0
    expected = na.deconvolve(BLURRED, ("disc", 3), smoothing=2, dtype="float32")
    np.testing.assert_array_equal(na.read("out.tif"), expected)


def test_a_method_writes_its_map(cli):
    words = ["--method", "unsharp", "--amount", 1, "--blur", "blur.tif"]
    assert cli("deblur", "in.tif", "-o", "out.tif", *words).exit_code == 0
    expected = na.deblur(BLURRED, method="unsharp", amount=1)
    np.testing.assert_array_equal(na.read("out.tif"), expected.image)
    np.testing.assert_array_equal(na.read("blur.tif"), expected.blur)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--radius", "r.tif"], "only from --method defocus"),
        (["--psf", "disc:3", "--method", "levels"], "leave one of them out"),
        (["--psf", "disc:wide"], "not a width"),
        (["--psf", "missing.tif"], "missing.tif"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(cli, tmp_path, words, message):
    result = cli("deblur", "in.tif", "-o", "out.tif", *words)
    assert result.exit_code != 0
    assert message in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in.tif"]
