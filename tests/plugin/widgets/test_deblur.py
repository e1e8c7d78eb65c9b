import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.imaging.psf import disc_psf
from napari_acuity.plugin.widgets.deblur import DeblurWidget

BLURRED = ndimage.convolve(data.gravel()[:96, :160], disc_psf(3))


def test_the_result_lies_over_its_source_and_its_psf_can_be_used_again(viewer, dock, press):
    source = viewer.add_image(BLURRED, name="a", scale=(2, 2), translate=(10, 20))
    widget = dock(DeblurWidget)
    widget.psf_size.value = 11
    press(widget)
    expected = na.deblur(BLURRED, psf_size=11)
    result, psf = viewer.layers["a deblurred"], viewer.layers["a PSF"]
    np.testing.assert_array_equal(result.data, expected.image)
    np.testing.assert_array_equal(result.extent.world, source.extent.world)
    np.testing.assert_array_equal(psf.data, expected.psf)
    assert psf.extent.world[0, 1] > source.extent.world[1, 1]

    widget.method.value, widget.psf.source.value = "known PSF", psf
    widget.as_float.value = True
    press(widget)
    again = na.deconvolve(BLURRED, expected.psf, dtype="float32")
    np.testing.assert_array_equal(viewer.layers["a deconvolved"].data, again)


def test_levels_learn_from_a_drawn_rectangle_in_every_plane(viewer, dock, press):
    stack = np.stack([BLURRED, BLURRED[::-1]])
    viewer.add_image(stack, name="a")
    widget = dock(DeblurWidget)
    widget.method.value, widget.psf_size.value = "levels", 11
    widget.region.value = viewer.add_shapes([[[4, 10], [4, 89], [83, 89], [83, 10]]])
    press(widget)
    expected = na.deblur(stack, method="levels", psf_size=11, region=np.s_[4:84, 10:90])
    for name, part in {"deblurred": "image", "PSF": "psf", "PSF labels": "labels"}.items():
        np.testing.assert_array_equal(viewer.layers[f"a {name}"].data, getattr(expected, part))


@pytest.mark.parametrize(("method", "part"), [("defocus", "radius"), ("unsharp", "blur")])
def test_a_method_shows_its_own_settings_and_adds_its_map(viewer, dock, press, method, part):
    viewer.add_image(BLURRED, name="a")
    widget = dock(DeblurWidget)
    widget.method.value = method
    assert widget.amount.native.isVisibleTo(widget.native) == (method == "unsharp")
    assert not widget.psf_size.native.isVisibleTo(widget.native)
    press(widget)
    expected = na.deblur(BLURRED, method=method)
    np.testing.assert_array_equal(viewer.layers["a deblurred"].data, expected.image)
    np.testing.assert_array_equal(viewer.layers[f"a {part}"].data, getattr(expected, part))


def test_a_bad_psf_layer_is_explained(viewer, dock, press, notices):
    empty = viewer.add_image(np.zeros((5, 5)))
    viewer.add_image(BLURRED)
    widget = dock(DeblurWidget)
    widget.method.value, widget.psf.source.value = "known PSF", empty
    press(widget)
    assert "The PSF is empty" in notices[-1]
    assert len(viewer.layers) == 2


def test_if_the_default_changes_nothing_it_adds_nothing_and_names_the_method_to_use(
    viewer, dock, press, notices
):
    sharp = data.gravel()[:128, :256]
    viewer.add_image(np.hstack([sharp[:, :128], ndimage.convolve(sharp, disc_psf(4))[:, 128:]]))
    widget = dock(DeblurWidget)
    widget.psf_size.value = 11
    press(widget)
    assert len(viewer.layers) == 1
    assert "use method 'defocus'" in notices[-1]
