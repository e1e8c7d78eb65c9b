import av
import numpy as np
import pytest
from skimage import data

import napari_acuity as na
from napari_acuity.io.formats.sequences import video

PAN = np.stack([data.astronaut()[100:148, 150 + 2 * t : 214 + 2 * t] for t in range(30)])


def write_video(path, frames, codec, stored="yuv420p", given="rgb24", angle=0, **options):
    index_first = {"movflags": "faststart"} if path.suffix.lower() in (".mp4", ".mov") else {}
    with av.open(str(path), "w", options=index_first) as container:
        stream = container.add_stream(codec, 25, {"g": "8", **options})
        stream.height, stream.width = frames.shape[1:3]
        stream.pix_fmt = stored
        if angle:
            stream.set_display_rotation(angle)
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame.copy(), given)))
        container.mux(stream.encode())
    return path


def played(path):
    with av.open(str(path)) as container:
        return np.stack([frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)])


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [
        ("a.mp4", "libx264", {"bf": "3", "b_strategy": "0"}),
        ("a.MOV", "libx264", {"x264-params": "open-gop=1:b-adapt=0:bframes=2"}),
        ("a.avi", "libx264", {"bf": "2", "b_strategy": "0"}),
        ("a.avi", "mpeg4", {"bf": "2"}),
        ("a.mp4", "mpeg4", {"bf": "2"}),
        ("a.mkv", "libx264", {"bf": "3", "b_strategy": "0"}),
        ("a.webm", "libvpx-vp9", {"deadline": "realtime"}),
        ("a.avi", "mjpeg", {"stored": "yuvj420p"}),
    ],
)
def test_frames_in_any_order_are_those_played(tmp_path, monkeypatch, pixels, name, codec, options):
    monkeypatch.setattr(video, "_RUN_BYTES", 3 * PAN[0].nbytes)
    path = write_video(tmp_path / name, PAN, codec, **options)
    image, expected = na.read(path), played(path)
    assert (image.axes, image.spacing, len(expected)) == ("TYXS", pytest.approx({"T": 0.04}), 30)
    np.testing.assert_array_equal(pixels(image), expected)
    for t in (29, 0, 17, 8, 7):
        np.testing.assert_array_equal(np.asarray(image.data[t]), expected[t])


@pytest.mark.parametrize(
    ("codec", "layout", "dtype"), [("rawvideo", "gray", "uint8"), ("ffv1", "gray16le", "uint16")]
)
def test_grey_video_keeps_its_values(tmp_path, noise, pixels, codec, layout, dtype):
    frames = noise((5, 16, 24), dtype)
    image = na.read(write_video(tmp_path / "a.avi", frames, codec, layout, layout))
    np.testing.assert_array_equal(pixels(image), frames)


@pytest.mark.skipif(
    not hasattr(av.VideoStream, "set_display_rotation"), reason="this PyAV cannot write a rotation"
)
def test_a_phone_s_rotation_is_undone(tmp_path):
    path = write_video(tmp_path / "a.mp4", PAN[:3], "mpeg4", angle=-90)
    np.testing.assert_array_equal(na.read(path), np.rot90(played(path), -1, (1, 2)))


@pytest.mark.parametrize("name", ["cut.mp4", "cut.avi", "cut.mkv"])
@pytest.mark.parametrize("fraction", [0.02, 0.7])
def test_a_truncated_video_is_named(tmp_path, cut, name, fraction):
    cut(write_video(tmp_path / name, PAN, "mpeg4"), fraction)
    with pytest.raises(na.FileError, match=name):
        na.read(tmp_path / name)


@pytest.mark.parametrize("is_grey", [True, False])
def test_a_palette_is_applied_exactly(tmp_path, noise, pixels, is_grey):
    numbers, palette = noise((3, 16, 24), "uint8"), noise((256, 4), "uint8")
    palette[:, 0] = 255
    if is_grey:
        palette[:, 1:] = np.arange(256)[:, None]
    with av.open(str(tmp_path / "a.avi"), "w") as container:
        stream = container.add_stream("rawvideo", 25)
        stream.height, stream.width, stream.pix_fmt = 16, 24, "pal8"
        for frame in numbers:
            container.mux(stream.encode(av.VideoFrame.from_ndarray((frame, palette), "pal8")))
    expected = numbers if is_grey else palette[:, 1:][numbers]
    np.testing.assert_array_equal(pixels(na.read(tmp_path / "a.avi")), expected)


def test_metadata_that_is_not_utf8(tmp_path):
    na.write(tmp_path / "a.avi", PAN[:2])
    (tmp_path / "a.avi").write_bytes((tmp_path / "a.avi").read_bytes().replace(b"call", b"c\xe4ll"))
    np.testing.assert_array_equal(na.read(tmp_path / "a.avi"), PAN[:2])


def test_a_live_recording_that_breaks_off_gets_a_warning(tmp_path, cut):
    with av.open(str(tmp_path / "a.mkv"), "w", options={"live": "1"}) as container:
        stream = container.add_stream("ffv1", 25)
        stream.height, stream.width, stream.pix_fmt = 48, 64, "gray"
        for frame in PAN[..., 0]:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame.copy(), "gray")))
    np.testing.assert_array_equal(na.read(tmp_path / "a.mkv"), PAN[..., 0])
    cut(tmp_path / "a.mkv", 0.6)
    with pytest.warns(na.AcuityWarning, match="last frames may be missing"):
        assert 1 < na.read(tmp_path / "a.mkv").sizes["T"] < len(PAN)
