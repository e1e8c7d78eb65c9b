import numpy as np
import pytest
from scipy import ndimage

import napari_acuity as na


@pytest.fixture
def stack_of():
    """Make a uint8 stack of a random texture, which is sharp in one plane."""

    def make(sharpest, shape=(48, 64), planes=5, seed=0):
        texture = ndimage.gaussian_filter(np.random.default_rng(seed).random(shape), 0.7) * 255
        blurred = [ndimage.gaussian_filter(texture, abs(z - sharpest)) for z in range(planes)]
        return np.array(blurred).round().astype(np.uint8)

    return make


@pytest.fixture
def tree(tmp_path, stack_of):
    """A tree with two folders of planes and a whole stack, and each item's planes by its name."""
    root = tmp_path / "in"
    stacks = {
        name: stack_of(number + 1, seed=number)
        for number, name in enumerate(["ant", "day 2/bee", "day 2/fly"])
    }
    for name in ("ant", "day 2/bee"):
        (root / name).mkdir(parents=True)
        for z, plane in enumerate(stacks[name]):
            na.write(root / name / f"z{z}.png", plane)
    na.write(root / "day 2/fly.ome.tif", stacks["day 2/fly"])
    (root / "notes.txt").write_text("not an image")
    return root, stacks
