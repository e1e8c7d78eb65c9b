import numpy as np
import pytest
from napari.layers import Image, Shapes

from napari_acuity import InputError
from napari_acuity.plugin.controls.regions import origin_of, region_of
from napari_acuity.plugin.layers.inputs_and_results import LayerInput


def rectangle(top, left, bottom, right):
    return np.array([[top, left], [top, right], [bottom, right], [bottom, left]], float)


def region(shapes, layer):
    return region_of(shapes, layer, LayerInput.of([layer]))


def test_region_is_in_the_pixels_of_a_scaled_and_moved_stack():
    layer = Image(np.zeros((5, 40, 60)), scale=(3, 0.5, 0.25), translate=(0, 10, -2))
    shapes = Shapes([rectangle(6, 0, 10, 4)], scale=(2, 2))
    found = region(shapes, layer)
    assert found == np.s_[4:21, 8:41]
    assert origin_of(found) == (4, 8)


def test_selected_shape_counts_and_else_the_last():
    layer = Image(np.zeros((40, 60, 3)), rgb=True)
    shapes = Shapes([rectangle(1.5, 2.5, 9.5, 8.5), rectangle(30.2, -9, 99, 20.7)])
    assert region(shapes, layer) == np.s_[31:40, 0:21]
    shapes.selected_data = {0}
    assert region(shapes, layer) == np.s_[2:10, 3:9]


def test_no_shapes_layer_means_the_whole_image():
    assert region(None, Image(np.zeros((8, 8)))) is None
    assert origin_of(None) == (0, 0)


@pytest.mark.parametrize(
    ("drawn", "message"), [(None, "is empty"), ([rectangle(50, 50, 60, 60)], "covers no pixel")]
)
def test_useless_shapes_are_refused(drawn, message):
    with pytest.raises(InputError, match=message):
        region(Shapes(drawn), Image(np.zeros((20, 20))))
