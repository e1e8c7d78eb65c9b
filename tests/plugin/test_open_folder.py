import numpy as np
import pytest

import napari_acuity as na
from napari_acuity.plugin.open_folder import OpenFolderWidget


@pytest.fixture
def folder(tmp_path):
    for value, name in enumerate(["DAPI_a1", "DAPI_a2", "GFP_a1", "GFP_a2"]):
        na.write(tmp_path / f"{name}.png", np.full((6, 8), value, np.uint8))
    return tmp_path


def planes(viewer):
    return [np.asarray(layer.data)[:, 0, 0].tolist() for layer in viewer.layers]


def test_the_reader_suggests_a_pattern_that_the_dock_takes(viewer, dock, press, folder, notices):
    viewer.open(folder, plugin="napari-acuity")
    assert '"{C}_a{Z}.png". In napari, use Plugins > Acuity > Open folder' in notices[-1]
    viewer.layers.clear()

    widget = dock(OpenFolderWidget)
    widget.folder.value, widget.pattern.value = str(folder), "{C}_a{Z}.png"
    press(widget)
    assert planes(viewer) == [[0, 1], [2, 3]]
    assert [layer.name.split()[-1] for layer in viewer.layers] == ["DAPI", "GFP"]


def test_the_other_series_of_a_pattern_are_offered(viewer, dock, press, folder, notices):
    widget = dock(OpenFolderWidget)
    widget.folder.value, widget.pattern.value = str(folder), "{Z}.png"
    press(widget)
    assert "No file matches" in notices[-1]
    widget.pattern.value = "{series}_a{T}.png"
    press(widget)
    chooser = viewer.window.dock_widgets["Series"]
    chooser.series.value = [1]
    chooser.open_button.native.click()
    assert planes(viewer) == [[0, 1], [2, 3]]
    assert viewer.layers[1].axis_labels == ("T", "Y", "X")
