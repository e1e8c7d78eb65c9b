import threading

import numpy as np
import pytest

import napari_acuity as na
from napari_acuity.core.lazy import large_data
from napari_acuity.plugin.base import on_demand
from napari_acuity.plugin.widgets.stack import StackWidget
from napari_acuity.samples import focus_stacks
from napari_acuity.stacking import pipeline
from napari_acuity.stacking.fusion import tiled


@pytest.fixture(scope="module")
def series():
    planes = np.asarray(focus_stacks.focus_stack(size=96).acquisition)[::3, ..., 1]
    return np.array([np.roll(planes, 9 * time, -1) for time in range(6)])


@pytest.fixture
def fusions(monkeypatch):
    """The time point of each fusion. They wait while ``gate`` is shut."""

    class Fusions(list):
        gate = threading.Event()

    done, fuse = Fusions(), pipeline.fuse

    def watched(group, *arguments):
        assert done.gate.wait(30), "The GUI's thread is stuck behind a fusion."
        done.append(group.stack.channels[0].get("T"))
        return fuse(group, *arguments)

    done.gate.set()
    monkeypatch.setattr(pipeline, "fuse", watched)
    return done


def test_a_long_series_is_fused_where_it_is_looked_at(
    viewer, dock, press, qtbot, series, fusions, monkeypatch
):
    alone = na.focus_stack(series[4])
    fusions.clear()
    monkeypatch.setattr(large_data, "LONG_SERIES", 100_000)
    viewer.add_image(series, name="cells", axis_labels=tuple("TZYX"), scale=(2, 1, 1, 1))
    viewer.dims.set_current_step(0, 2)
    press(dock(StackWidget))
    fused, depth = viewer.layers["cells fused"], viewer.layers["cells depth"]
    qtbot.waitUntil(lambda: fused.loaded)
    assert fusions == [0, 2]

    fusions.gate.clear()
    viewer.dims.set_current_step(0, 4)
    qtbot.wait(50)  # the viewer goes on while the fusion is held up
    assert not fused.loaded
    fusions.gate.set()
    qtbot.waitUntil(lambda: fused.loaded, timeout=60_000)
    depth.visible = True
    for layer, expected in ((fused, alone.image), (depth, alone.depth)):
        qtbot.waitUntil(lambda layer=layer: layer.loaded, timeout=60_000)
        np.testing.assert_allclose(layer._slice.image.raw, expected, atol=1e-4)
    assert fusions == [0, 2, 4]


def test_a_large_multiscale_layer_is_fused_in_tiles_at_full_resolution(
    viewer, dock, press, series, fusions, monkeypatch
):
    monkeypatch.setattr(large_data, "LARGE_PLANE", 10_000)
    monkeypatch.setattr(tiled, "TILE_SIDE", 512)
    wide = np.tile(series[0], 7)
    viewer.add_image([wide, wide[:, ::2, ::2]], name="wide", multiscale=True)
    press(dock(StackWidget))
    assert len(fusions) == 2
    whole = na.focus_stack(wide).image
    np.testing.assert_allclose(viewer.layers["wide fused"].data.astype(int), whole, atol=1)


def test_only_the_latest_time_points_are_kept(series, fusions, monkeypatch):
    monkeypatch.setattr(on_demand, "_KEPT_BYTES", 0)
    call = on_demand.Call(na.focus_stack, na.Acquisition(series, "TZYX"))
    image = on_demand.run_lazily(call, {}, on_demand.SILENT).image.data
    for time in (1, 0, 2, 3, 2, 0):
        image[time].compute()
    assert fusions == [0, 1, 2, 3, 0]
