import numpy as np

from napari_acuity.plugin.layers.contrast import fitted_contrast

RAMP = np.arange(10_000, dtype=np.uint16).reshape(100, 100)


def test_limits_that_suit_are_kept_and_the_slider_reaches_every_value():
    assert fitted_contrast(RAMP, 2, (100, 9_800)) == ((100, 9_800), (0, 9_999))


def test_sparse_beads_are_not_burnt_out_by_the_limits_of_a_blurred_plane():
    beads = np.full((100, 100), 100, np.uint16)
    beads[::20, ::20] = 4000
    assert fitted_contrast(beads, 2, (90, 130))[0] == (90, 4000)


def test_a_dim_result_is_not_left_black_and_an_empty_one_keeps_the_limits():
    assert 9_900 < fitted_contrast(RAMP, 2, (0, 65_535))[0][1] < 10_000
    assert fitted_contrast(np.full((4, 4), np.nan), 2, (0, 1)) == ((0, 1), (0, 1))
