"""What the widgets' common frame shows on the screen."""

import numpy as np
import pytest
from qtpy.QtWidgets import QScrollArea
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.plugin.widgets.deblur import DeblurWidget
from napari_acuity.plugin.widgets.defocus_map import DefocusMapWidget
from napari_acuity.plugin.widgets.denoise import DenoiseWidget
from napari_acuity.plugin.widgets.height import HeightWidget
from napari_acuity.plugin.widgets.project import ProjectWidget
from napari_acuity.plugin.widgets.stack import StackWidget
from napari_acuity.plugin.widgets.super_resolve import SuperResolveWidget
from napari_acuity.samples import focus_stacks
from napari_acuity.samples.undersampled import undersampled

STACK = focus_stacks.focus_stack(size=64, planes=6).acquisition.data[..., 1]
PLANE = ndimage.gaussian_filter(data.gravel()[:64, :80], 1)
FRAMES = undersampled(factor=2, count=4, size=64).acquisition.data


@pytest.mark.parametrize(
    ("kind", "image", "settings", "changed", "suffix"),
    [
        (StackWidget, STACK, {}, ("planes", "0-2"), "fused"),
        (ProjectWidget, STACK, {}, ("offset", 2), "projected"),
        (HeightWidget, STACK, {}, ("z_step", 5), "height"),
        (DefocusMapWidget, PLANE, {}, ("psf", "gaussian"), "radius (px)"),
        (DeblurWidget, PLANE, {"method": "known PSF"}, ("smoothing", 4), "deconvolved"),
        (DenoiseWidget, PLANE, {"filter": "gaussian"}, ("values", "3"), "denoised"),
        (SuperResolveWidget, FRAMES, {}, ("factor", 3), "super-resolved"),
    ],
    ids=["stack", "project", "height", "defocus", "deblur", "denoise", "super-resolve"],
)
def test_the_preview_follows_a_setting_and_is_what_the_run_gives(
    viewer, dock, press, qtbot, kind, image, settings, changed, suffix
):
    viewer.add_image(image, name="a")
    if kind is HeightWidget:
        press(dock(StackWidget))
    widget = dock(kind)
    for name, value in settings.items():
        getattr(widget, name).value = value

    def preview():
        status = widget.runner.status
        qtbot.waitUntil(lambda: status.value.startswith(("This is", "No preview")), timeout=120_000)
        assert status.value.startswith("This is a preview.")
        status.value = ""
        return viewer.layers["a preview"].data, viewer.layers["a preview"].extent.world

    widget.live_preview.native.click()
    first, _ = preview()
    getattr(widget, changed[0]).value = changed[1]
    second, extent = preview()
    assert not np.array_equal(first, second, equal_nan=True)
    press(widget)
    result = viewer.layers[f"a {suffix}"]
    np.testing.assert_allclose(second, result.data, rtol=1e-5)
    np.testing.assert_allclose(extent, result.extent.world)
    assert "a preview" not in viewer.layers


def test_compare_draws_the_input_at_the_left_and_the_result_at_the_right(
    viewer, dock, press, qtbot
):
    viewer.show()
    beads = np.full((3, 64, 64), 100, np.uint16)
    beads[2, 4::8, 4::8] = 4000  # in a plane that is not shown
    viewer.add_image(beads, name="a", colormap="green", contrast_limits=(90, 130))
    widget = dock(StackWidget)
    press(widget)
    fused = viewer.layers["a fused"]
    assert fused.contrast_limits[1] == pytest.approx(fused.data.max(), rel=0.05)
    press(widget, widget.results.compare_button)

    def shows_both():
        left, right = np.array_split(viewer.screenshot(flash=False)[..., 1], 2, axis=1)
        assert left.max() == pytest.approx(255 * (100 - 90) / (130 - 90), abs=2)
        assert right.max() > 240

    qtbot.waitUntil(shows_both, timeout=30_000)


def test_many_unfolded_docks_share_tabs_and_scroll_in_a_small_window(viewer, dock, qtbot):
    viewer.show()
    viewer.window.resize(1366, 700)
    widgets = [dock(kind) for kind in (HeightWidget, ProjectWidget, StackWidget)]
    front = widgets[-1].native.parent()
    window = front.parent()
    qtbot.waitUntil(lambda: len(window.tabifiedDockWidgets(front)) == 2, timeout=30_000)
    for widget in widgets:
        widget.more.unfold()
    widgets[-1].runner.status.value = "A long message. " * 60
    bar = front.findChild(QScrollArea).verticalScrollBar()
    qtbot.waitUntil(lambda: bar.maximum() > 0, timeout=30_000)
    assert window.height() <= 768


def test_channels_added_with_a_channel_axis_are_denoised_together(viewer, dock, press):
    image = np.random.default_rng(0).normal([PLANE, PLANE[::-1]], 20).astype(np.float32)
    viewer.add_image(image, channel_axis=0, name=["a", "b"])
    widget = dock(DenoiseWidget)
    widget.filter.value = "gaussian"
    press(widget)
    made = [viewer.layers[f"{name} denoised"].data for name in "ab"]
    np.testing.assert_array_equal(made, na.tune(image, "gaussian", axes="CYX").image)
