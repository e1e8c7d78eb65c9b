from dataclasses import replace

import numpy as np
import pytest

import napari_acuity as na
from napari_acuity.plugin.widgets.deconvolve_volume import DeconvolveVolumeWidget
from napari_acuity.restoration.volumes.richardson_lucy import Recipe
from napari_acuity.samples.volumes import widefield_stack

SAMPLE = widefield_stack((8, 40, 40))
STACK = SAMPLE.acquisition
SETTINGS = {"iterations": 8, "dtype": "float32"}


@pytest.fixture
def opened(viewer, dock, tmp_path):
    """Open a stack from a file, and dock the widget with few iterations."""

    def open_stack(stack=STACK):
        na.write(tmp_path / "cell.tif", stack)
        viewer.open(tmp_path / "cell.tif", plugin="napari-acuity")
        widget = dock(DeconvolveVolumeWidget)
        widget.iterations.value = SETTINGS["iterations"]
        return widget

    return open_stack


def hint(field):
    return field.native.placeholderText()


def test_one_button_removes_the_haze_and_the_next_leads_to_a_fusion(viewer, opened, press, notices):
    widget = opened()
    assert hint(widget.optics.fields["numerical_aperture"]) == "1.35 (from the file)"
    assert hint(widget.z_step) == "0.25 (from the layer)"
    assert widget.fuse_button.native.isHidden()
    press(widget)
    stack, result = viewer.layers
    expected = na.deconvolve_volume(STACK, **SETTINGS).image
    np.testing.assert_allclose(result.data, expected, rtol=1e-4)
    np.testing.assert_array_equal(result.scale, stack.scale)
    before, after = (
        np.corrcoef(np.ravel(v.data), SAMPLE.truth.ravel())[0, 1] for v in viewer.layers
    )
    assert after > before
    assert "Iterations: 8." in widget.runner.status.value
    assert notices == []

    press(widget, widget.fuse_button)
    _, fusion = viewer.window.add_plugin_dock_widget("napari-acuity", "Focus stack")
    press(fusion)
    fused = viewer.layers[f"{result.name} fused"].data
    np.testing.assert_allclose(fused, na.focus_stack(expected).image, rtol=1e-3)

    viewer.layers.remove(result)
    assert widget.fuse_button.native.isHidden()


def test_only_what_the_file_lacks_is_asked_for(viewer, opened, press, notices):
    lens = na.Optics(numerical_aperture=1.35, immersion_index=1.515)
    optics = na.Optics(wavelength=0.46).completed_by(lens), lens
    pair = replace(STACK, data=np.stack([STACK.data] * 2), axes="CZYX", optics=optics)
    widget = opened(replace(pair, channels=("DAPI", "GFP")))
    wavelength = widget.optics.fields["wavelength"]
    assert hint(wavelength) == "0.46, ? (some are missing)"
    press(widget)
    assert "does not give: wavelength (of channel 'GFP')." in notices[-1]
    wavelength.value = "460, 520"
    press(widget)
    assert "give it in µm, as 0.46" in notices[-1]
    wavelength.value = "0.46, 0.52"
    press(widget)
    expected = na.deconvolve_volume(pair, [None, na.Optics(wavelength=0.52)], **SETTINGS).image
    np.testing.assert_allclose([layer.data for layer in viewer.layers[2:]], expected, rtol=1e-4)


def test_a_plain_array_takes_typed_optics_or_a_bead(viewer, dock, press, notices):
    stack = viewer.add_image(STACK.data, name="cell")
    widget = dock(DeconvolveVolumeWidget)
    widget.iterations.value = SETTINGS["iterations"]
    optics = STACK.optics[0].known()
    fields = {name: field for name, field in widget.optics.fields.items() if name in optics}
    assert {hint(field) for field in (*fields.values(), widget.z_step)} == {"missing: type it here"}
    for name, field in fields.items():
        field.value = str(optics[name])
    widget.z_step.value, widget.pixel_size.value = "0.25", "90 nm"
    press(widget)
    assert "'90 nm' is not a number" in notices[-1]
    widget.pixel_size.value = "0.09"
    press(widget)
    expected = na.deconvolve_volume(STACK, **SETTINGS)
    np.testing.assert_allclose(viewer.layers["cell deconvolved"].data, expected.image, rtol=1e-4)

    bead = viewer.add_image(expected.psf.data[4:-4, 30:-30, 30:-30], name="bead")
    widget.psf.value = bead
    assert not any(field.visible for field in fields.values())
    press(widget)  # the new layer is selected, and so is the input too
    assert "The PSF is the stack itself" in notices[-1]
    widget.layer.value = stack
    press(widget)
    measured = na.deconvolve_volume(STACK.data, bead.data, **SETTINGS).image
    np.testing.assert_allclose(viewer.layers["cell deconvolved"].data, measured, rtol=1e-4)


def test_the_pinhole_counts_only_for_a_confocal_microscope(opened):
    widget = opened()
    widget.optics.fields["pinhole"].value = "2"
    assert widget.call(widget.layer_input()).settings["psf"] is None
    widget.optics.modality.value = "confocal"
    given = widget.call(widget.layer_input()).settings["psf"]
    assert given == na.Optics(modality="confocal", pinhole=2)


def test_the_preview_follows_the_settings_and_serves_every_plane(
    viewer, opened, qtbot, monkeypatch
):
    restore, runs = Recipe.restore, []
    monkeypatch.setattr(Recipe, "restore", lambda *given: runs.append(1) or restore(*given))

    def preview_after(change):
        widget.runner.status.value = ""
        change()
        qtbot.waitUntil(lambda: "is a preview" in widget.runner.status.value, timeout=120_000)
        return viewer.layers[-1].data

    widget = opened()
    viewer.reset_view()
    first = preview_after(lambda: setattr(widget.live_preview, "value", True))
    preview_after(lambda: viewer.dims.set_current_step(0, 1))
    assert len(runs) == 1
    second = preview_after(lambda: setattr(widget.optics.fields["sample_index"], "value", "1.4"))
    for shown, optics in ((first, None), (second, na.Optics(sample_index=1.4))):
        expected = na.deconvolve_volume(STACK, optics, **SETTINGS).image
        np.testing.assert_allclose(shown, expected, rtol=1e-4)
    widget.live_preview.value = False
    assert len(viewer.layers) == 1


def test_a_batch_uses_each_files_optics_and_fuses(viewer, opened, press, tmp_path):
    red = replace(STACK, optics=(na.Optics(wavelength=0.6).completed_by(STACK.optics[0]),))
    (tmp_path / "in").mkdir()
    na.write(tmp_path / "in/red.tif", red)
    widget = opened()
    press(widget)
    widget.batch_button.native.click()
    batch = viewer.window.dock_widgets["Batch"]
    batch.inputs.value, batch.output.value = str(tmp_path / "in"), str(tmp_path / "out")
    batch.parts.tick(["image", "psf", "fused"])
    press(batch)
    expected = na.deconvolve_volume(red, **SETTINGS)
    parts = {
        "": expected.image,
        "_psf": expected.psf,
        "_fused": na.focus_stack(expected.image).image,
    }
    for ending, part in parts.items():
        np.testing.assert_allclose(na.read(tmp_path / f"out/red{ending}.tif"), part, 1e-3, 1e-9)
