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
