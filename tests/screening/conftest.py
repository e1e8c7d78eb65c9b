import numpy as np
import pytest

import napari_acuity as na
from napari_acuity.samples.nuclei import nuclei


@pytest.fixture(scope="session")
def field():
    """Make a small field of nuclei with a blur in pixels. None gives an empty one."""

    def make(blur, seed=0):
        return nuclei(blur or 1, count=6 if blur else 0, size=96, seed=seed).acquisition.data

    return make


@pytest.fixture(scope="session")
def stack(field):
    """Make a stack of 7 planes, 2 µm apart, whose focus lies at a position in planes."""

    def make(focus, seed=0):
        planes = np.stack([field(np.hypot(1, 1.3 * (z - focus)), seed) for z in range(7)])
        return na.Acquisition(planes, "ZYX", {"Z": 2, "Y": 0.5, "X": 0.5})

    return make
