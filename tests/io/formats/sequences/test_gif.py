import numpy as np
import pytest
from PIL import Image

import napari_acuity as na


def write_gif(path, frames):
    first, *others = map(Image.fromarray, frames)
    first.save(path, save_all=True, append_images=others, duration=50)


@pytest.mark.parametrize("shape", [(4, 6, 8), (4, 6, 8, 3)], ids=["grey", "colour"])
def test_every_frame_and_the_time_step(tmp_path, noise, pixels, shape):
    frames = noise(shape, "uint8")
    frames[2, :3] = frames[1, :3]  # so that this frame is stored as a change to the last
    write_gif(tmp_path / "a.gif", frames)
    image = na.read(tmp_path / "a.gif")
    assert image.spacing == {"T": 0.05}
    np.testing.assert_array_equal(pixels(image), frames)


@pytest.mark.parametrize("fraction", [0.3, 0.5, 0.9])
def test_a_truncated_file_is_named(tmp_path, noise, cut, fraction):
    write_gif(tmp_path / "cut.gif", noise((4, 30, 30), "uint8"))
    cut(tmp_path / "cut.gif", fraction)
    with pytest.raises(na.FileError, match=r"cut\.gif is damaged"):
        na.read(tmp_path / "cut.gif")
