import warnings

import cv2
import dask.array
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.core.parallel.threads import THREADS_VARIABLE
from napari_acuity.restoration.superresolution import reconstruction
from napari_acuity.samples.turbulence import turbulence
from napari_acuity.samples.undersampled import undersampled

PHOTO = data.camera()[70:214, 170:314]


def psnr(image, truth):
    return -10 * np.log10(np.mean((np.asarray(image, float) - truth)[9:-9, 9:-9] ** 2) / 255**2)


def bicubic(frame, factor):
    return cv2.resize(frame, None, fx=factor, fy=factor, interpolation=cv2.INTER_CUBIC)


@pytest.fixture(scope="module")
def sample():
    return undersampled(PHOTO)


@pytest.fixture(scope="module")
def resolved(sample):
    return na.super_resolve(sample.acquisition.data, 3)


@pytest.mark.parametrize(
    ("picture", "factor"), [(PHOTO, 2), (data.page()[:140, :200], 4), (data.astronaut()[:150], 3)]
)
def test_edges_improve_on_wiener_which_improves_on_bicubic(picture, factor):
    sample = undersampled(picture, factor=factor, noise=6, size=64)
    frames = sample.acquisition.data
    plain = psnr(na.super_resolve(frames, factor, method="wiener"), sample.truth)
    assert plain > psnr(bicubic(frames[0], factor), sample.truth) + 2
    assert psnr(na.super_resolve(frames, factor), sample.truth) > plain + 0.1


def test_shifts_and_noise_are_recovered_from_aliased_frames(monkeypatch):
    sample = undersampled(data.page(), factor=4, noise=8)
    seen, measure = {}, reconstruction.misfit.noise_between

    def spy(frames, matrices, *rest):
        seen.update(matrices=matrices, noise=measure(frames, matrices, *rest))
        return seen["noise"]

    monkeypatch.setattr(reconstruction.misfit, "noise_between", spy)
    na.super_resolve(sample.acquisition, 4, method="wiener")
    assert np.abs(seen["matrices"][:, :2, 2] + sample.shifts).mean() < 0.02
    assert seen["noise"][0] * np.ptp(sample.acquisition.data) == pytest.approx(8, rel=0.1)


def test_known_shifts_are_used(sample, resolved):
    right = na.super_resolve(sample.acquisition, 3, shifts=sample.shifts + 7)
    with pytest.warns(na.AcuityWarning, match="do not line up.*signs of the shifts"):
        wrong = na.super_resolve(sample.acquisition, 3, shifts=7 - sample.shifts)
    assert psnr(right, sample.truth) > psnr(resolved, sample.truth) - 0.05
    assert psnr(wrong, sample.truth) < psnr(right, sample.truth) - 3


def test_frames_that_turn_and_zoom_get_affine_motion():
    rng, frames = np.random.default_rng(0), []
    for number in range(9):
        matrix = cv2.getRotationMatrix2D((40, 90), 0.7 * number, 1 + 0.005 * number)
        moved = cv2.warpAffine(
            PHOTO, matrix, (144, 144), flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT
        )
        frames.append(moved.reshape(48, 3, 48, 3).mean((1, 3)) + rng.normal(0, 2, (48, 48)))
    automatic = na.super_resolve(frames, 3)
    np.testing.assert_array_equal(automatic, na.super_resolve(frames, 3, motion="affine"))
    assert psnr(automatic, PHOTO) > psnr(bicubic(frames[0], 3), PHOTO) + 3
    with pytest.warns(na.AcuityWarning, match='do not line up.*motion="affine"'):
        shifted = na.super_resolve(frames, 3, motion="translation")
    assert psnr(automatic, PHOTO) > psnr(shifted, PHOTO)


def test_clean_frames_give_a_better_image_than_noisy_ones():
    """Where there is little noise, the aliasing of fine lines must not be taken for outliers."""
    samples = (undersampled(data.page()[:150, :180], noise=noise) for noise in (1, 6))
    clean, noisy = (psnr(na.super_resolve(s.acquisition, 3), s.truth) for s in samples)
    assert clean > noisy + 0.5


@pytest.mark.parametrize("grain", [0, 0.6])
def test_photon_noise_of_bright_areas_is_not_taken_for_detail(grain, monkeypatch):
    y, x = np.indices((210, 210)) - 105
    disc = np.clip(60 - np.hypot(y, x), 0, 1) * 180 + 4
    frames = undersampled(disc, noise=1, gain=1.5, grain=grain).acquisition.data
    modelled = na.super_resolve(frames, 3)
    monkeypatch.setattr(reconstruction.misfit, "noise_by_brightness", lambda _, levels: 0 * levels)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", na.AcuityWarning)
        even = na.super_resolve(frames, 3)
    inside = np.hypot(y, x) < 50
    assert modelled[inside].std() < 0.85 * even[inside].std()


def test_frames_that_deform_are_warned_of():
    bent = turbulence(PHOTO, count=9, strength=2.5).acquisition.data
    with pytest.warns(na.AcuityWarning, match="do not line up.*use deturbulate"):
        na.super_resolve(bent.reshape(9, 48, 3, 48, 3).mean((2, 4)), 3)


def test_too_wide_a_lens_is_warned_of_but_not_the_true_one(sample):
    with pytest.warns(na.AcuityWarning, match="ringing.*lens_sigma below 0.5"):
        na.super_resolve(sample.acquisition, 3, lens_sigma=0.5)
    page = ndimage.gaussian_filter(data.page()[:150, :180], 2.1, output=float)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        na.super_resolve(undersampled(page).acquisition, 3, lens_sigma=0.7)


def test_a_known_lens_blur_is_removed():
    frames = undersampled(ndimage.gaussian_filter(PHOTO, 1.2, output=float)).acquisition
    plain, told = (psnr(na.super_resolve(frames, 3, lens_sigma=s), PHOTO) for s in (0, 0.4))
    assert told > plain + 1


@pytest.mark.parametrize("motion", ["translation", "affine"])
def test_a_passing_object_leaves_no_ghost(sample, resolved, motion):
    frames = sample.acquisition.data.copy()
    for number, frame in enumerate(frames):
        frame[20:28, 2 * number : 2 * number + 8] = 255
    ghost = (na.super_resolve(frames, 3, motion=motion) - resolved.astype(float))[60:84, :114]
    assert abs(ghost.mean()) < 1.5  # averaging leaves 30
    assert ghost.std() < 8


def test_flicker_and_a_foreign_frame_do_no_harm(sample, resolved):
    frames = sample.acquisition.data * np.linspace(0.85, 1.15, 16)[:, None, None]
    frames[5] = 0
    with pytest.warns(na.AcuityWarning, match="Left out frame 5"):
        image = na.super_resolve(frames, 3)
    image *= sample.truth.mean() / image.mean()
    assert psnr(image, sample.truth) > psnr(resolved, sample.truth) - 0.5


def test_whole_pixel_shifts_are_warned_of():
    frames = [PHOTO[k : k + 60, 2 * k : 2 * k + 60] for k in range(4)]
    with pytest.warns(na.AcuityWarning, match="no sub-pixel movement.*same points"):
        na.super_resolve(frames)


def test_a_blank_first_frame_is_warned_of(sample):
    with pytest.warns(na.AcuityWarning) as caught:
        na.super_resolve([sample.acquisition.data[0] * 0, *sample.acquisition.data[:3]])
    assert "do not match the first" in str(caught[0].message)


def test_calibration_channels_and_laziness(sample, resolved):
    pixels = np.stack([sample.acquisition.data] * 2, axis=1)
    source = na.Acquisition(pixels, "TCYX", {"T": 1, "Y": 0.6, "X": 0.3}, ("a", "b"))
    result = na.super_resolve(source, 3, lazy=True)
    assert isinstance(result.data, dask.array.Array)
    assert (result.axes, result.channels) == ("CYX", ("a", "b"))
    assert result.spacing == pytest.approx({"Y": 0.2, "X": 0.1})
    np.testing.assert_array_equal(result.data[1], resolved)


def test_threads_and_dtype_do_not_matter(sample, resolved, monkeypatch):
    monkeypatch.setenv(THREADS_VARIABLE, "1")
    frames = sample.acquisition.data
    np.testing.assert_array_equal(na.super_resolve(frames, 3), resolved)
    wide = na.super_resolve((frames * np.int16(16) - 500).astype(">i2"), 3, dtype="float32")
    assert np.abs(np.clip((wide + 500) / 16, 0, 255) - resolved).max() < 1


@pytest.mark.parametrize(
    ("frames", "settings", "message"),
    [
        (PHOTO, {}, "not a time series"),
        (PHOTO[None], {}, "single frame"),
        ([PHOTO] * 2, {"factor": 2.5}, "factor=2.5"),
        ([PHOTO] * 2, {"shifts": [[0, np.nan]] * 2}, "not 2 pairs"),
        ([PHOTO] * 2, {"lens_sigma": -1}, "lens_sigma"),
        ([PHOTO] * 2, {"dtype": "complex64"}, "cannot hold pixels"),
        (np.broadcast_to(np.uint8(0), (4, 10**6, 10**6)), {}, "GB of memory"),
    ],
)
def test_bad_input_is_refused(frames, settings, message):
    with pytest.raises(na.InputError, match=message):
        na.super_resolve(frames, **settings)


@settings(max_examples=20)
@given(
    hnp.arrays(
        st.sampled_from(["?", "i1", "u2", "i8", "f2", ">f4"]),
        st.tuples(st.integers(2, 4), st.integers(1, 17), st.integers(1, 17)),
    ),
    st.sampled_from(["translation", "affine"]),
)
def test_any_frames_give_a_finite_image_or_our_error(frames, motion):
    frames.flags.writeable = False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", na.AcuityWarning)
        try:
            image = na.super_resolve(frames, motion=motion, axes="TYX")
        except na.InputError:
            assert not (np.abs(frames.astype(float)) <= 1e15).all()
            return
    assert image.shape == (2 * frames.shape[1], 2 * frames.shape[2])
    assert np.isfinite(image).all()
