import numpy as np
import pytest
from skimage import data

import napari_acuity as na


def test_variance_and_gradient_are_numpys():
    photo = data.gravel()[:99, :120]
    down, across = (part[1:-1, 1:-1] for part in np.gradient(np.pad(photo, 1, "edge") * 1.0))
    assert na.score(photo, "variance") == pytest.approx(photo.var())
    assert na.score(photo, "gradient") == pytest.approx(np.mean(down**2 + across**2))


def test_the_variance_map_is_that_of_each_window():
    photo = data.gravel()[:40, :40]
    assert na.sharpness_map(photo, "variance")[20, 10] == pytest.approx(photo[15:26, 5:16].var())
