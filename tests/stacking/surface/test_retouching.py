import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import napari_acuity as na
from napari_acuity.core.source import Source
from napari_acuity.samples import focus_stacks
from napari_acuity.stacking.surface.retouching import Retoucher

STILL = focus_stacks.focus_stack(size=192, planes=6).acquisition.data
FUSED = na.focus_stack(STILL)
PATCH, CORE = np.s_[100:170, 110:180], np.s_[106:164, 116:174]


def painted(labels, label, where=PATCH):
    labels[where] = label
    return labels


def test_labels_count_planes_from_one():
    assert FUSED.labels.dtype == np.uint8
    np.testing.assert_array_equal(FUSED.labels, np.rint(FUSED.depth) + 1)
    np.testing.assert_array_equal(na.retouch(STILL, FUSED, FUSED.labels), FUSED.image)


def test_a_patch_is_the_plane_and_fades_into_the_rest():
    labels = painted(FUSED.labels, 1)
    found = na.retouch(STILL, FUSED, labels).astype(float)
    np.testing.assert_array_equal(found[CORE], STILL[0][CORE])
    outside = painted(np.ones((192, 192), bool), False, np.s_[94:176, 104:186])
    np.testing.assert_array_equal(found[outside], FUSED.image[outside])
    full, made = (
        np.abs(image - FUSED.image)[93:107, 120:170].sum((1, 2))
        for image in (STILL[0] * 1.0, found)
    )
    assert 0 < np.diff(made / full).max() < 0.2
    hard = na.retouch(STILL, FUSED, labels, feather=0)
    np.testing.assert_array_equal(hard[PATCH], STILL[0][PATCH])


@pytest.mark.parametrize("shift", [0, 4])
def test_the_plane_is_aligned_and_matched_in_brightness(shift):
    flicker = (0.88, 1, 1.04, 0.97, 1, 1.03)
    planes = enumerate(zip(STILL, flicker, strict=True))
    stack = np.array([np.roll(plane, shift * (1 - n % 2), 0) * gain for n, (plane, gain) in planes])
    fused = na.focus_stack(stack, region=np.s_[:, 10:], level_light=bool(shift))
    assert (fused.gains != 1).any() == bool(shift)  # without levelling, it is left to retouch
    found = na.retouch(stack, fused, painted(fused.labels, 1))[CORE]
    plane = STILL[0, :, 10:][CORE]
    assert np.abs(found * plane.mean() / found.mean() - plane).mean() < 1
    assert found.mean() == pytest.approx(fused.image[CORE].mean(), rel=0.01)


def test_on_blank_labels_even_the_chosen_plane_counts():
    label = FUSED.labels[140, 140]
    blank = painted(np.zeros((192, 192), np.uint8), label)
    found = na.retouch(STILL, FUSED, blank, blank=True)
    np.testing.assert_array_equal(found[CORE], STILL[label - 1][CORE])


@given(st.lists(st.tuples(*[st.integers(0, 191)] * 2, st.integers(0, 6)), min_size=1, max_size=4))
def test_stroke_by_stroke_equals_all_at_once_and_can_be_undone(strokes):
    retoucher = Retoucher(Source.of(STILL), FUSED)
    for top, left, label in strokes:
        retoucher.labels[top : top + 25, left : left + 25] = label
        retoucher.update()
    np.testing.assert_array_equal(retoucher.image, na.retouch(STILL, FUSED, retoucher.labels))
    retoucher.load(FUSED.labels)
    np.testing.assert_array_equal(retoucher.image, FUSED.image)


@pytest.mark.parametrize("reference", [None, 0])
def test_channels_and_time_points(reference, tmp_path):
    cells = focus_stacks.fluorescence_stack(size=64, planes=6).acquisition.data
    series = na.Acquisition(np.stack([cells, cells]).swapaxes(0, 2), "CZTYX")
    fused = na.focus_stack(series, reference_channel=reference)
    labels = fused.labels
    labels.data[(1, 1) if reference is None else 1] = 6
    na.write(tmp_path / "labels.tif", labels)
    found = na.retouch(series, fused, na.read(tmp_path / "labels.tif"), feather=0)
    changed = (found.data != fused.image.data).any((2, 3))
    assert changed.tolist() == [[False, reference is not None], [False, True]]
    assert np.corrcoef(found.data[1, 1].ravel(), cells[5, 1].ravel())[0, 1] > 0.99


@pytest.mark.parametrize(
    ("stack", "labels", "cause"),
    [
        (STILL, np.full((192, 192), 7), "planes are 1 to 6"),
        (STILL, FUSED.depth, "whole numbers"),
        (STILL, FUSED.labels[1:], r"shape \(192, 192\)"),
        (STILL[1:], FUSED.labels, "same size"),
        (STILL[..., 0], FUSED.labels, "not the one that was fused"),
    ],
)
def test_bad_input_is_refused(stack, labels, cause):
    with pytest.raises(na.InputError, match=cause):
        na.retouch(stack, FUSED, labels)
