import struct

import numpy as np
import pytest

import napari_acuity as na


def write_dv(path, planes, order="<", title=b""):
    """Write (T, Z, C, Y, X), taken with objective 10612, which is 60x/1.42 in oil."""
    times, depth, channels, height, width = planes.shape
    notes = np.zeros((times, depth, channels, 40), f"{order}f4")
    notes[..., 9], notes[..., 18] = 30 * np.arange(times)[:, None, None], (390, 475)
    header = bytearray(1024)
    for offset, code, *values in [
        (0, "4i", width, height, times * depth * channels, 6),
        (40, "3f", 0.1, 0.1, 0.25),
        (92, "ih", notes.nbytes, -16224),
        (128, "2h", 8, 32),
        (162, "h", 10612),
        (180, "2h", times, 1),
        (196, "3h", channels, 435, 525),
        (224, "80s", title),
    ]:
        struct.pack_into(order + code, header, offset, *values)
    path.write_bytes(header + notes.tobytes() + planes.astype(f"{order}u2").tobytes())


@pytest.mark.parametrize(("order", "title"), [("<", b""), (">", b"DECON3D: 4")])
def test_pixels_calibration_and_optics(tmp_path, noise, pixels, order, title):
    planes = noise((3, 4, 2, 6, 8))
    write_dv(tmp_path / "a.dv", planes, order, title)
    image = na.read(tmp_path / "a.dv")
    assert (image.axes, image.channels) == ("TZCYX", ("435 nm", "525 nm"))
    assert (image.spacing, image.deconvolved) == (
        {"T": 30, "Z": 0.25, "Y": 0.1, "X": 0.1},
        bool(title),
    )
    objective = {"numerical_aperture": 1.42, "immersion_index": 1.515, "modality": "widefield"}
    assert image.optics[1] == na.Optics(wavelength=0.525, excitation_wavelength=0.475, **objective)
    np.testing.assert_array_equal(pixels(image), planes)


def test_a_truncated_file_is_named(tmp_path, noise, cut):
    write_dv(tmp_path / "cut.dv", noise((3, 4, 2, 6, 8)))
    cut(tmp_path / "cut.dv", 0.9)
    with pytest.raises(na.FileError, match=r"cut\.dv is damaged"):
        na.read(tmp_path / "cut.dv")
