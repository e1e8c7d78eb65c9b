import numpy as np
import pytest

import napari_acuity as na
from napari_acuity.samples import focus_stacks
from napari_acuity.stacking.surface.saved_fusion import (
    fusion_with_stack,
    fusion_without_stack,
    recorded_settings,
)


@pytest.fixture(scope="module")
def stack():
    planes = focus_stacks.focus_stack(size=96, planes=6).acquisition.data
    shaken = [np.roll(plane, (4 * (z % 2), -3 * (z % 2)), (0, 1)) for z, plane in enumerate(planes)]
    return na.Acquisition(np.array(shaken), "ZYXS", {"Z": 2, "Y": 0.5, "X": 0.5})


@pytest.fixture(scope="module")
def fused(stack):
    return na.focus_stack(stack, crop=True, region=np.s_[:80, 2:])


def test_height_needs_no_stack(fused):
    rebuilt = fusion_without_stack(fused.image, fused.depth, fused.confidence)
    np.testing.assert_array_equal(
        na.height_map(rebuilt, z_step=2).height, na.height_map(fused).height
    )


def test_the_recorded_call_gives_back_the_alignment_and_the_crop(stack, fused):
    rebuilt = fusion_with_stack(stack, fused.image, fused.depth, fused.depth.call)
    labels = np.ones(fused.depth.shape, np.uint8)
    assert rebuilt.region == fused.region
    np.testing.assert_array_equal(
        na.retouch(stack, rebuilt, labels), na.retouch(stack, fused, labels)
    )
    with pytest.raises(na.InputError, match="of one fusion"):
        fusion_with_stack(stack, fused.image, fused.depth)


def test_a_record_is_only_read_and_what_it_lacks_is_reported():
    with pytest.warns(na.AcuityWarning, match="align cannot be restored"):
        assert recorded_settings("na.focus_stack(data, align=exit(), crop=True)") == {"crop": True}
    assert recorded_settings("not Python at all") == {}
