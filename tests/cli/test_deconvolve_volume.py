from dataclasses import replace

import numpy as np
import pytest

import napari_acuity as na
from napari_acuity.samples.volumes import widefield_stack

pytestmark = pytest.mark.filterwarnings("ignore::napari_acuity.AcuityWarning")

STACK = widefield_stack((6, 32, 32)).acquisition
NO_WAVELENGTH = na.Optics(numerical_aperture=1.35, immersion_index=1.515)
EXPECTED = {"iterations": 3, "dtype": "float32"}


def test_the_files_optics_are_used_and_a_saved_psf_can_be_given_again(cli, tmp_path):
    source, out, psf = (tmp_path / f"{name}.tif" for name in ("in", "out", "psf"))
    na.write(source, STACK)
    run = cli("deconvolve-volume", source, "-o", out, "--iterations", 3, "--used-psf", psf)
    assert run.exit_code == 0, run.output
    expected = na.deconvolve_volume(STACK, **EXPECTED).image.data
    np.testing.assert_allclose(na.read(out), expected, rtol=1e-4)
    assert na.read(out).deconvolved
    cli("deconvolve-volume", source, "-o", tmp_path / "again.tif", "--iterations", 3, "--psf", psf)
    np.testing.assert_allclose(na.read(tmp_path / "again.tif"), expected, rtol=0.01)


def test_a_missing_wavelength_is_asked_for_and_given_for_each_channel(cli, tmp_path):
    pair = replace(STACK, data=np.stack([STACK.data] * 2), axes="CZYX", optics=NO_WAVELENGTH)
    na.write(tmp_path / "in.tif", pair)
    words = (
        "deconvolve-volume",
        tmp_path / "in.tif",
        "-o",
        tmp_path / "out.tif",
        "--iterations",
        3,
    )
    assert "does not give: wavelength." in cli(*words).output
    assert "give it in µm, as 0.52" in cli(*words, "--wavelength", "520").output
    assert cli(*words, "--wavelength", "0.46,0.52").exit_code == 0
    optics = [na.Optics(wavelength=0.46), na.Optics(wavelength=0.52)]
    result = na.read(tmp_path / "out.tif")
    channels = np.moveaxis(np.asarray(result), result.axes.index("C"), 0)
    np.testing.assert_allclose(channels, na.deconvolve_volume(pair, optics, **EXPECTED).image, 1e-4)


def test_a_batch_goes_into_a_fusion_in_one_step_or_in_two(cli, tmp_path):
    (tmp_path / "in").mkdir()
    for name in ("ant", "bee"):
        na.write(tmp_path / f"in/{name}.tif", STACK)
    folders = {name: f"{tmp_path}/{name}/" for name in ("in", "out", "fused", "later")}
    words = (folders["in"], "-o", folders["out"], "--fused", folders["fused"], "--iterations", 3)
    assert cli("deconvolve-volume", *words).exit_code == 0
    assert cli("stack", folders["out"], "-o", folders["later"]).exit_code == 0
    expected = na.focus_stack(na.deconvolve_volume(STACK, **EXPECTED).image).image
    for folder in ("fused", "later"):
        paths = sorted((tmp_path / folder).glob("*.tif"))
        assert len(paths) == 2
        np.testing.assert_allclose(na.read(paths[1]), expected, rtol=1e-3)
