import numpy as np
import pandas as pd
import pytest

import napari_acuity as na
from napari_acuity.restoration.turbulence.interactive import (
    keep_for_sharpness,
    rank_frames,
    sharpen_again,
)
from napari_acuity.samples.turbulence import turbulence

FRAMES = turbulence(count=14, size=64).acquisition.data
SETTINGS = {"keep": 70, "region": np.s_[4:, :60]}


def two_channels():
    return na.Acquisition(FRAMES.reshape(2, 7, 64, 64).copy(), "CTYX")


def test_the_ranking_alone_is_that_of_the_whole_method():
    whole = na.deturbulate(two_channels(), **SETTINGS)
    pd.testing.assert_frame_equal(rank_frames(two_channels(), **SETTINGS), whole.ranking)


def test_a_cut_at_any_frame_keeps_it_and_the_sharper_ones():
    ranking = rank_frames(FRAMES)
    for least in ranking.sharpness[ranking["rank"] >= 3]:
        used = rank_frames(FRAMES, keep=keep_for_sharpness(ranking, least)).used
        np.testing.assert_array_equal(used, ranking.sharpness >= least)


@pytest.mark.parametrize("psf_sigma", [None, 0, 1.5])
def test_sharpening_again_equals_a_new_run_and_needs_no_frames(psf_sigma):
    frames = two_channels()
    first = na.deturbulate(frames, psf_sigma=0.7, **SETTINGS)
    expected = na.deturbulate(frames, psf_sigma=psf_sigma, **SETTINGS)
    frames.data[:] = 0
    again = sharpen_again(first, psf_sigma)
    np.testing.assert_array_equal(again.image.data, expected.image.data)
    np.testing.assert_array_equal(again.psf_sigma, expected.psf_sigma)
    assert again.image.call == expected.image.call != first.image.call
    with pytest.raises(na.InputError, match="psf_sigma=-1"):
        sharpen_again(first, -1)
