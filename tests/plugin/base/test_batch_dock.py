import numpy as np
import pandas as pd
import pytest

import napari_acuity as na
from napari_acuity.plugin.widgets.score.widget import ScoreWidget
from napari_acuity.plugin.widgets.stack import StackWidget
from napari_acuity.samples import focus_stacks


@pytest.fixture
def stacks(tmp_path):
    planes = np.asarray(focus_stacks.focus_stack(size=96).acquisition)[::3, ..., 1]
    found = {"one": planes, "two": planes[::-1, ::-1]}
    (tmp_path / "in").mkdir()
    for name, stack in found.items():
        na.write(tmp_path / f"in/{name}.tif", stack)
    return found


def opened(viewer, widget, tmp_path):
    widget.batch_button.native.click()
    batch = viewer.window.dock_widgets["Batch"]
    batch.inputs.value, batch.output.value = str(tmp_path / "in"), str(tmp_path / "out")
    return batch


def test_the_settings_just_tried_are_run_on_files(viewer, dock, press, stacks, tmp_path, notices):
    (tmp_path / "in/bad.tif").write_bytes(b"")
    viewer.add_image(stacks["one"])
    widget = dock(StackWidget)
    assert widget.batch_button.native.isHidden()
    widget.planes.value = "0-2"
    press(widget)
    widget.planes.value = "1-3"  # typed, but not tried
    assert not widget.batch_button.native.isHidden()
    batch = opened(viewer, widget, tmp_path)
    batch.parts.tick(["image", "depth"])
    press(batch)

    for name, planes in stacks.items():
        alone = na.focus_stack(planes, planes=[0, 1, 2])
        np.testing.assert_array_equal(na.read(tmp_path / f"out/{name}.tif"), alone.image)
        np.testing.assert_array_equal(na.read(tmp_path / f"out/{name}_depth.tif"), alone.depth)
    assert list(batch.table.frame["status"]) == ["failed", "done", "done"]
    assert "2 done, 1 failed" in notices[-1]
    press(batch)
    assert "2 done before" in batch.runner.status.value


def test_the_score_dock_makes_a_table_an_item(viewer, dock, press, stacks, tmp_path, notices):
    viewer.add_image(stacks["one"])
    widget = dock(ScoreWidget)
    widget.metrics.tick(["variance"])
    press(widget)
    batch = opened(viewer, widget, tmp_path)
    press(batch)
    table = pd.read_csv(tmp_path / "out/two.csv")
    np.testing.assert_allclose(table["variance"], stacks["two"].var((1, 2)), rtol=1e-4)

    batch.pattern.value = "{C}.tif"
    press(batch)
    assert list(batch.table.frame["item"]) == ["in"]
    assert len(pd.read_csv(tmp_path / "out/in.csv")) == 2 * len(table)

    batch.output.value = ""
    press(batch)
    assert "choose both" in notices[-1]
