import pickle
from dataclasses import replace

import numpy as np
import pytest

import napari_acuity as na
from napari_acuity.core.colours import display_colours
from napari_acuity.core.source import Source

PIXELS = np.zeros((2, 3, 4, 5), np.uint8)
RED, GREEN, BLUE, MAGENTA, WHITE = "#ff0000", "#00ff00", "#0000ff", "#ff00ff", "#ffffff"


@pytest.mark.parametrize(
    ("known", "shown"),
    [
        ({}, [GREEN, MAGENTA]),
        ({"channels": ("mCherry", "Hoechst 33342")}, [RED, BLUE]),
        ({"channels": ("AF647", "Brightfield")}, [MAGENTA, WHITE]),
        ({"channels": ("GFP", "FITC")}, [GREEN, MAGENTA]),
        ({"channels": ("GFP", "DAPI"), "colours": (RED, "")}, [RED, BLUE]),
        ({"channels": ("GFP", "DAPI"), "colours": (WHITE, WHITE)}, [GREEN, BLUE]),
        ({"optics": [na.Optics(wavelength=0.46), na.Optics(wavelength=0.61)]}, [BLUE, RED]),
    ],
)
def test_the_colour_that_a_channel_is_shown_in(known, shown):
    assert display_colours(na.Acquisition(PIXELS, "CZYX", **known)) == shown


@pytest.mark.parametrize("colours", [(RED,), ("red", "green"), RED])
def test_colours_that_do_not_fit_are_refused(colours):
    with pytest.raises(na.InputError, match="one colour such as"):
        na.Acquisition(PIXELS, "CZYX", colours=colours)


def test_replacing_the_data_by_one_channel_needs_no_word_about_colours_or_optics():
    stack = na.Acquisition(PIXELS, "CZYX", colours=(RED, BLUE), optics=na.Optics(depth=1))
    one = replace(pickle.loads(pickle.dumps(stack)), data=PIXELS[0], axes="ZYX")
    assert (one.colours, one.optics) == ((), ())


def test_a_result_keeps_what_still_applies():
    source = Source.of(na.Acquisition(PIXELS, "CZYX", colours=(RED, BLUE), exif=b"tags"))
    fused, depth = source.result(PIXELS[:, 0], "CYX", ""), source.result(PIXELS[0, 0], "YX", "")
    assert (fused.colours, fused.exif, depth.colours) == ((RED, BLUE), b"tags", ())
