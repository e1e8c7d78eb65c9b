import numpy as np

import napari_acuity as na
from napari_acuity.plugin.widgets.deturbulate import DeturbulateWidget
from napari_acuity.plugin.widgets.score.dock import score_dock
from napari_acuity.samples.turbulence import turbulence


def test_region_is_restored_in_place_with_steadied_frames_and_ranking(viewer, dock, press):
    frames = turbulence(count=8, size=80).acquisition.data
    source = viewer.add_image(frames, name="air", scale=(1, 2, 2), translate=(0, 100, 0))
    widget = dock(DeturbulateWidget)
    widget.region.value = viewer.add_shapes([np.array([[119, 39], [219, 139]])])
    widget.keep.value, widget.steadied.value = 50, True
    press(widget)

    expected = na.deturbulate(frames, keep=50, region=np.s_[10:60, 20:70])
    restored, steadied = viewer.layers["air restored"], viewer.layers["air steadied"]
    np.testing.assert_array_equal(restored.data, expected.image)
    np.testing.assert_array_equal(viewer.layers["air fused"].data, expected.fused)
    np.testing.assert_array_equal(steadied.data[5], expected.steadied()[5])
    corner = source.data_to_world((5, 10, 20))
    np.testing.assert_allclose(restored.data_to_world((0, 0)), corner[1:])
    np.testing.assert_allclose(steadied.data_to_world((5, 0, 0)), corner)
    assert (
        score_dock(viewer).panel.table.frame["rank"].tolist() == expected.ranking["rank"].tolist()
    )
    assert "Used 4 of 8 frames" in widget.runner.status.value


def test_blank_frame_is_named_and_deconvolution_can_be_turned_off(viewer, dock, press, notices):
    frames = turbulence(count=6, size=48).acquisition.data
    frames[2] = 0
    viewer.add_image(frames, name="air")
    widget = dock(DeturbulateWidget)
    widget.psf_sigma.value = 0
    press(widget)
    assert "frame 2 (blank)" in notices[0]
    np.testing.assert_array_equal(
        viewer.layers["air restored"].data, viewer.layers["air fused"].data
    )


def test_the_cut_is_set_on_the_plot_and_sharpening_needs_no_new_run(viewer, dock, press, qtbot):
    frames = turbulence(count=8, size=48).acquisition.data
    viewer.add_image(frames, name="air")
    widget = dock(DeturbulateWidget)
    press(widget, widget.rank_button)
    expected = na.deturbulate(frames, keep=75, psf_sigma=1.5)
    plotted = widget.plot.axes.lines[0].get_ydata()
    np.testing.assert_allclose(plotted, sorted(expected.ranking["sharpness"], reverse=True))
    widget.plot.picked.emit(5)
    assert (widget.keep.value, len(viewer.layers)) == (75, 1)
    press(widget)
    frames[...] = 0  # so that reading them again would show
    widget.psf_sigma.value = 1.5
    qtbot.waitUntil(lambda: not widget.runner.busy, timeout=60_000)
    np.testing.assert_array_equal(viewer.layers["air restored"].data, expected.image)
