import av
import numpy as np
import pytest
from skimage import data

import napari_acuity as na

COLOUR = np.stack([data.astronaut()[60 + k : 111 + k, 180:245] for k in range(5)])


@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(251)])
@pytest.mark.parametrize("frames", [COLOUR, COLOUR[..., 1]], ids=["colour", "grey"])
def test_avi_is_lossless_and_keeps_the_frame_rate(tmp_path, frames, scale):
    na.write(tmp_path / "v.avi", frames * scale, axes="TYXS"[: frames.ndim], spacing={"T": 0.02})
    back = na.read(tmp_path / "v.avi")
    np.testing.assert_array_equal(back, frames * scale)
    assert back.spacing == pytest.approx({"T": 0.02})


@pytest.mark.parametrize("suffix", [".mp4", ".mov"])
def test_h264_is_close_and_has_even_sides(tmp_path, suffix):
    na.write(tmp_path / f"v{suffix}", COLOUR)
    back = np.asarray(na.read(tmp_path / f"v{suffix}"), float)
    assert back.shape == (5, 52, 66, 3)
    assert np.abs(back[:, :51, :65] - COLOUR).mean() < 4


@pytest.mark.parametrize(
    ("frames", "axes", "message"),
    [
        (COLOUR.astype(np.uint16), "TYXS", "write AVI"),
        (COLOUR / 255, "TYXS", "float64"),
        (COLOUR, "TYXC", "channels"),
    ],
)
def test_what_a_video_cannot_hold_is_refused(tmp_path, frames, axes, message):
    with pytest.raises(na.InputError, match=message):
        na.write(tmp_path / "v.mp4", frames, axes=axes)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", [".avi", ".mp4", ".mov"])
@pytest.mark.parametrize("step", [0.001, 1001 / 30000, 2.5, 60, 3600])
def test_the_frame_rate_is_the_true_one(tmp_path, suffix, step):
    na.write(tmp_path / f"v{suffix}", COLOUR, axes="TYXS", spacing={"T": step})
    with av.open(str(tmp_path / f"v{suffix}")) as container:
        assert 1 / container.streams.video[0].average_rate == pytest.approx(step)
    back = na.read(tmp_path / f"v{suffix}")
    assert (back.sizes["T"], back.spacing) == (5, {"T": step})


@pytest.mark.parametrize("suffix", [".avi", ".mp4"])
@pytest.mark.parametrize("step", [1e-5, 86400])
def test_a_step_that_no_video_holds_is_kept_in_its_comment(tmp_path, suffix, step):
    with pytest.warns(na.AcuityWarning, match="other programs will see"):
        na.write(tmp_path / f"v{suffix}", COLOUR, axes="TYXS", spacing={"T": step})
    assert na.read(tmp_path / f"v{suffix}").spacing == {"T": step}
