import numpy as np
import pytest
from skimage import data

import napari_acuity as na
from napari_acuity.imaging.psf import disc_psf
from napari_acuity.samples.varying_defocus import varying_defocus


@pytest.fixture
def image(tmp_path):
    na.write(tmp_path / "in.tif", varying_defocus(data.grass()[:80, :120]).acquisition)
    return tmp_path / "in.tif"


def test_blur_map_writes_what_the_function_gives(cli, image, tmp_path):
    files = {part: tmp_path / f"{part}.tif" for part in ("blur", "significance", "regions")}
    outputs = ["-o", files["blur"], "--significance", files["significance"]]
    settings = ["--no-refine", "--window", 32, "--threshold", 0.9, "--scale", 1.5]
    result = cli("blur-map", image, *outputs, "--regions", files["regions"], *settings)
    assert result.exit_code == 0, result.output
    expected = na.blur_map(na.read(image), refine=False, window=32, threshold=0.9, scale=1.5)
    for part, path in files.items():
        np.testing.assert_array_equal(na.read(path), getattr(expected, part))


def test_defocus_map_writes_pixels_micrometres_and_the_mask(cli, image, tmp_path):
    px, um, mask = (tmp_path / f"{name}.tif" for name in ("px", "um", "mask"))
    result = cli("defocus-map", image, "-o", px, "--radius-um", um, "--in-focus", mask)
    assert result.exit_code == 0, result.output
    expected = na.defocus_map(na.read(image))
    np.testing.assert_array_equal(na.read(px), expected.radius)
    np.testing.assert_allclose(na.read(um), 0.5 * expected.radius.data, rtol=1e-6)
    np.testing.assert_array_equal(na.read(mask), expected.in_focus)


def test_the_psf_may_be_a_number_or_a_file(cli, image, tmp_path):
    psf = np.pad(disc_psf(4), 4)
    na.write(tmp_path / "psf.tif", psf)
    for word, setting in (("-0.5", -0.5), (tmp_path / "psf.tif", psf)):
        result = cli("defocus-map", image, "-o", tmp_path / "r.tif", "--psf", word, "--overwrite")
        assert result.exit_code == 0, result.output
        expected = na.defocus_map(na.read(image), psf=setting).radius
        np.testing.assert_array_equal(na.read(tmp_path / "r.tif"), expected)


def test_what_cannot_be_done_is_refused_and_writes_nothing(cli, tmp_path):
    plain, out = tmp_path / "plain.png", tmp_path / "r.tif"
    na.write(plain, data.grass()[:40, :40])
    for words, cause in (
        (["--radius-um", tmp_path / "um.tif"], "pixel size"),
        (["--psf", "disk"], "neither a shape nor a file"),
    ):
        result = cli("defocus-map", plain, "-o", out, *words)
        assert result.exit_code != 0
        assert cause in result.output
        assert not out.exists()
