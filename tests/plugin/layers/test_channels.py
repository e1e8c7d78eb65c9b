import dask.array
import numpy as np
import pytest
from napari.components import ViewerModel
from napari.layers._layer_actions import _duplicate_layer, _split_stack

import napari_acuity as na
from napari_acuity.plugin.layers.channels import channel_layers, remember_axes, selected_planes
from napari_acuity.plugin.reader import to_layer_data

DATA = np.random.default_rng(0).random((2, 5, 8, 9))


@pytest.fixture
def model():
    return ViewerModel()


@pytest.mark.parametrize("kind", [np.asarray, dask.array.from_array])
def test_two_images_added_with_a_channel_axis_stay_apart(model, kind):
    first, second = (model.add_image(kind(DATA + n), channel_axis=0) for n in (0, 1))
    assert channel_layers(model, first[1]) == first
    assert channel_layers(model, second[0]) == second


def test_time_points_added_one_by_one_are_not_channels(model):
    layers = [model.add_image(stack) for stack in DATA]
    assert channel_layers(model, layers[1]) == [layers[1]]


@pytest.mark.parametrize(("label", "count"), [("C", 2), ("T", 1)])
def test_only_a_split_along_c_gives_channels(model, label, count):
    whole = model.add_image(DATA, axis_labels=[label, *"ZYX"], name=f"along {label}")
    _split_stack(model.layers)
    remember_axes(whole)
    assert len(channel_layers(model, model.layers[0])) == count


@pytest.mark.parametrize("deed", [_duplicate_layer, _split_stack])
def test_a_copy_or_a_time_point_of_an_opened_layer_is_not_a_channel(model, deed):
    ((data, keywords, _),) = to_layer_data(na.Acquisition(DATA, "TZYX", channels=("GFP",)))
    model.add_image(data, **keywords)
    deed(model.layers)
    assert [len(channel_layers(model, layer)) for layer in model.layers] == [1, 1]


def test_selected_planes_come_in_natural_order_but_channels_are_no_stack(model):
    for name in ("z10", "z2", "z1"):
        model.add_image(DATA[0, 0], name=name)
    model.layers.select_all()
    assert [layer.name for layer in selected_planes(model)] == ["z1", "z2", "z10"]
    model.layers.clear()
    model.layers.selection = set(model.add_image(DATA[:, 0], channel_axis=0))
    assert selected_planes(model) == []
