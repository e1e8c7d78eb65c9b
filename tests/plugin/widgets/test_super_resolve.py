import numpy as np

import napari_acuity as na
from napari_acuity.plugin.widgets.super_resolve import SuperResolveWidget
from napari_acuity.samples.undersampled import undersampled


def test_fine_layer_lies_exactly_over_its_source(viewer, dock, press):
    frames = undersampled(size=32).acquisition.data
    source = viewer.add_image(frames, name="page", scale=(1, 0.6, 0.3), translate=(0, 5, -2))
    widget = dock(SuperResolveWidget)
    widget.factor.value = 3
    press(widget)
    fine = viewer.layers["page super-resolved"]
    np.testing.assert_array_equal(fine.data, na.super_resolve(frames, 3))
    for pixel in ([0, 0], [31, 17]):
        middle = 3 * np.array(pixel) + 1
        np.testing.assert_allclose(
            fine.data_to_world(middle), source.data_to_world([0, *pixel])[1:]
        )


def test_wrong_number_of_shifts_is_explained(viewer, dock, press, notices):
    viewer.add_image(undersampled(count=4, size=16).acquisition.data)
    widget = dock(SuperResolveWidget)
    widget.shifts.value = "0 0, 0 0.5"
    press(widget)
    assert "not 4 pairs" in notices[0]
    assert len(viewer.layers) == 1
