import dask.array
import numpy as np
import pytest
from napari.components import ViewerModel

from napari_acuity import AcuityWarning, InputError
from napari_acuity.plugin.layers.coordinates import go_to_plane, plane_shown
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.widgets.score.regions import regions_on

LABELS = np.random.default_rng(0).integers(0, 9, (3, 10, 12))


@pytest.fixture
def model():
    return ViewerModel()


def on_grid(model, image, regions):
    return regions_on(model, LayerInput.of([image]), regions).label_images()


@pytest.mark.parametrize("labels", [LABELS, LABELS[0], dask.array.from_array(LABELS)])
def test_labels_on_the_same_grid_are_unchanged(model, labels):
    scale = (2, 0.3, 0.3)
    image = model.add_image(np.zeros((3, 10, 12)), scale=scale)
    (found,) = on_grid(model, image, model.add_labels(labels, scale=scale[-labels.ndim :]))
    np.testing.assert_array_equal(found, labels)


def test_coarser_and_shifted_labels_lie_where_the_viewer_shows_them(model):
    image = model.add_image(np.zeros((3, 24, 24)))
    labels = model.add_labels(LABELS, scale=(1, 2, 2), translate=(0, 4.5, 0.5))
    expected = np.pad(LABELS.repeat(2, 1).repeat(2, 2), ((0, 0), (4, 0), (0, 0)))
    np.testing.assert_array_equal(on_grid(model, image, labels)[0], expected)


def test_a_single_image_takes_the_plane_of_labels_on_screen(model):
    image, labels = model.add_image(np.zeros((10, 12))), model.add_labels(LABELS)
    model.dims.set_current_step(0, 2)
    np.testing.assert_array_equal(on_grid(model, image, labels)[0], LABELS[2])


def test_overlapping_shapes_each_keep_all_their_pixels(model):
    image = model.add_image(np.zeros((4, 60, 60)), scale=(1, 0.5, 0.5))
    shapes = model.add_shapes([[2.2, 2.2], [12.2, 17.2]], shape_type="rectangle")
    shapes.add_lines([[0, 0], [9, 9]])
    shapes.add_ellipses([[15, 15], [10.1, 5.1]])
    with pytest.warns(AcuityWarning, match="Shape 1 has no area"):
        first, second = map(np.asarray, on_grid(model, image, shapes))
    y, x = np.indices((60, 60)) / 2
    np.testing.assert_array_equal(first, (y > 2.2) & (y < 12.2) & (x > 2.2) & (x < 17.2))
    np.testing.assert_array_equal(second, 3 * (np.hypot((y - 15) / 10.1, (x - 15) / 5.1) < 1))


def test_an_empty_shapes_layer_is_refused(model):
    with pytest.raises(InputError, match="draw a shape"):
        on_grid(model, model.add_image(np.zeros((8, 8))), model.add_shapes())


def test_sliders_find_a_layer_in_other_units_than_the_viewers(model):
    model.add_image(np.zeros((40, 8, 8)), scale=(500, 100, 100), units="nm")
    planes = np.arange(6)[:, None, None] * np.ones((8, 8))
    layer = model.add_image(planes, scale=(2, 1, 1), translate=(4, 0, 0), units="um")
    source = LayerInput.of([layer])
    go_to_plane(model, source, {"Z": 3})
    assert layer.thumbnail[16, 16, 0] == pytest.approx(255 * 3 / 5, abs=1)
    assert plane_shown(model, source) == {"Z": 3}
