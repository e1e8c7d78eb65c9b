import json

import numpy as np
import tifffile

import napari_acuity as na


def test_it_shows_axes_calibration_channels_and_the_call(cli, tmp_path):
    data, spacing = np.zeros((5, 2, 6, 8), np.uint16), {"X": 0.25, "Z": 2}
    na.write(tmp_path / "a.tif", na.Acquisition(data, "ZCYX", spacing, ("a\tb", "GFP"), call="f()"))
    assert cli("info", tmp_path / "a.tif").stdout.splitlines() == [
        "series 0",
        "  axes     ZCYX, 5 x 2 x 6 x 8",
        "  dtype    uint16",
        "  spacing  Z 2 µm, X 0.25 µm",
        "  channels a b, GFP",
        "  call     f()",
    ]


def test_it_shows_the_optics_of_each_channel(cli, tmp_path):
    optics = na.Optics(numerical_aperture=1.4, wavelength=0.46), na.Optics(numerical_aperture=1.4)
    data = np.zeros((2, 6, 8), np.uint16)
    na.write(tmp_path / "a.tif", na.Acquisition(data, "CYX", optics=optics, deconvolved=True))
    lines = cli("info", tmp_path / "a.tif").stdout.splitlines()
    assert "  optics   numerical_aperture 1.4; wavelength 0.46,?" in lines
    assert "  pixels   deconvolved" in lines
    (entry,) = json.loads(cli("info", tmp_path / "a.tif", "--json").stdout)["series"]
    assert tuple(na.Optics(**known) for known in entry["optics"]) == optics


def test_json_lists_every_series_and_a_bad_one_spoils_no_other(cli, tmp_path):
    for name, height in [("s1_z1", 6), ("s1_z2", 7), ("s2_z1", 6), ("s2_z2", 6)]:
        tifffile.imwrite(tmp_path / f"{name}.tif", np.zeros((height, 8), np.uint8))
    result = cli("info", tmp_path, "--json")
    bad, good = json.loads(result.stdout)["series"]
    assert "s1_z2.tif is 7 x 8" in bad["error"]
    assert (good["name"], good["axes"], good["shape"]) == ("s2", "ZYX", [2, 6, 8])
    assert result.exit_code == 1
    assert "1 of 2 series" in result.stderr


def test_a_failure_is_one_line(cli, tmp_path):
    (tmp_path / "a.tif").touch()
    result = cli("info", tmp_path / "a.tif")
    assert (result.exit_code, result.stdout) == (1, "")
    assert result.stderr == f"Error: {tmp_path / 'a.tif'} is empty; copy or export it again.\n"
