import numpy as np
import pytest

import napari_acuity as na
from napari_acuity.core.optics import plausible_optics
from napari_acuity.core.source import Source

BLUE, GREEN = na.Optics(wavelength=0.46), na.Optics(wavelength=0.52)
PIXELS = np.zeros((2, 3, 8, 8))


@pytest.mark.parametrize(
    ("values", "advice"),
    [
        ({"wavelength": 520}, "give it in µm, as 0.52"),
        ({"numerical_aperture": 0}, "from 0.01 to 1.8"),
        ({"immersion_index": "oil"}, "from 1 to 2"),
        ({"modality": "spim"}, "'widefield', 'confocal'"),
    ],
)
def test_impossible_values_are_refused_but_left_out_of_a_file(values, advice):
    with pytest.raises(na.InputError, match=advice):
        na.Optics(**values)
    assert plausible_optics(depth=3, **values) == na.Optics(depth=3)


def test_given_values_win_over_those_of_the_file():
    in_file = na.Optics(numerical_aperture=1.4, wavelength=0.6)
    assert GREEN.completed_by(in_file).known() == {"numerical_aperture": 1.4, "wavelength": 0.52}


def test_an_acquisition_has_optics_for_each_channel_or_none():
    assert na.Acquisition(PIXELS, "CZYX", optics=GREEN).optics == (GREEN, GREEN)
    assert na.Acquisition(PIXELS, "CZYX", optics=[na.Optics()] * 2).optics == ()
    with pytest.raises(na.InputError, match="one Optics for each channel"):
        na.Acquisition(PIXELS, "CZYX", optics=[GREEN])


def test_a_result_keeps_the_optics_while_it_keeps_the_channels():
    stack = na.Acquisition(PIXELS, "CZYX", optics=(BLUE, GREEN), deconvolved=True)
    fused = Source.of(stack).result(PIXELS[:, 0], "CYX", "")
    assert (fused.optics, fused.deconvolved) == ((BLUE, GREEN), True)
    assert Source.of(stack).result(PIXELS[0, 0], "YX", "").optics == ()
    assert Source.of(stack, "TZYX").acquisition.optics == ()
