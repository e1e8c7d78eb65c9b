import struct

import numpy as np
import pytest

import napari_acuity as na


def write_ser(path, frames, *, colour=0, flag=0, bits=8, order="<", times=(), claimed=None):
    count, height, width = frames.shape[:3]
    fields = struct.pack("<7i", 0, colour, flag, width, height, bits, claimed or count)
    body = frames.astype(f"{order}u2" if bits > 8 else "u1").tobytes()
    trailer = np.asarray(times, "<i8").tobytes()
    path.write_bytes(b"LUCAM-RECORDER" + fields + bytes(136) + body + trailer)
    return path


def planet(peak, noise, shape=(3, 40, 48)):
    """A disc on a dim sky."""
    y, x = np.indices(shape[1:3])
    disc = 0.02 + 0.9 * np.exp(-(((y - 20) ** 2 + (x - 24) ** 2) ** 2) / 12**4)
    disc = np.expand_dims(disc, tuple(range(2, len(shape) - 1)))
    return (peak * disc + np.random.default_rng(0).normal(0, noise, shape)).clip(0).astype(int)


@pytest.mark.parametrize("flag", [0, 1])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("bits", "frames"),
    [
        (8, planet(255, 2)),
        (12, planet(4095, 20)),
        (12, planet(200, 2)),
        (16, planet(65535, 300)),
        (16, planet(1500, 10)),
        (16, planet(4095, 3) * 16),
    ],
    ids=["8", "12", "12 dim", "16", "16 dim", "12 shifted up"],
)
def test_either_byte_order_under_either_flag(tmp_path, pixels, flag, order, bits, frames):
    image = na.read(write_ser(tmp_path / "a.ser", frames, flag=flag, bits=bits, order=order))
    assert (image.axes, image.spacing) == ("TYX", {})
    np.testing.assert_array_equal(pixels(image), frames)


def test_pixels_that_do_not_tell_are_read_as_little_endian(tmp_path, noise):
    frames = noise((3, 40, 48))
    with pytest.warns(na.AcuityWarning, match="byte order"):
        image = na.read(write_ser(tmp_path / "a.ser", frames, flag=1, bits=16))
    np.testing.assert_array_equal(image, frames)


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize(("colour", "step"), [(100, 1), (101, -1)])
def test_rgb_and_bgr(tmp_path, pixels, colour, step, bits):
    rgb = planet(2**bits - 1, 2, (3, 40, 48, 3)) // [1, 2, 5]
    path = write_ser(tmp_path / "a.ser", rgb[..., ::step], colour=colour, bits=bits, order=">")
    np.testing.assert_array_equal(pixels(na.read(path)), rgb)


@pytest.mark.parametrize("bits", [8, 12])
@pytest.mark.parametrize(("colour", "cell"), [*enumerate(["RGGB", "GRBG", "GBRG", "BGGR"], 8)])
def test_a_bayer_mosaic_gives_the_scene_s_colour(tmp_path, pixels, colour, cell, bits):
    scene = {"R": 200, "G": 90, "B": 20}
    mosaic = np.tile(np.reshape([scene[site] for site in cell], (2, 2)), (2, 4, 5))
    image = na.read(write_ser(tmp_path / "a.ser", mosaic, colour=colour, bits=bits, order=">"))
    np.testing.assert_array_equal(pixels(image), np.full((2, 8, 10, 3), (200, 90, 20)))


def test_time_stamps_give_the_interval(tmp_path):
    times = 638 * 10**15 + np.array([0, 1, 2, 9]) * 200_000
    path = write_ser(tmp_path / "a.ser", np.zeros((4, 4, 4)), times=times)
    assert na.read(path).spacing == pytest.approx({"T": 0.02})


@pytest.mark.parametrize(("claimed", "message"), [(5, "ends before"), (2**30, "above the limit")])
def test_more_frames_claimed_than_there_are(tmp_path, claimed, message):
    with pytest.raises(na.FileError, match=message):
        na.read(write_ser(tmp_path / "a.ser", np.zeros((4, 4, 4)), claimed=claimed))
