import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.core.lazy.plane_array import PlaneArray
from napari_acuity.core.parallel.threads import THREADS_VARIABLE
from napari_acuity.restoration.turbulence import pipeline
from napari_acuity.samples.turbulence import turbulence

PHOTO = data.camera()[80:176, 180:308]


def psnr(image, truth):
    return -10 * np.log10(np.mean((np.asarray(image, float) - truth)[9:-9, 9:-9] ** 2) / 255**2)


@pytest.fixture(scope="module")
def frames():
    return turbulence(PHOTO, count=30).acquisition.data


@pytest.fixture(scope="module")
def result(frames):
    return na.deturbulate(frames)


def test_each_step_gains_on_the_mean_and_on_the_best_frame(frames, result):
    plain = max(psnr(frame, PHOTO) for frame in (frames.mean(0), *frames))
    assert psnr(result.fused, PHOTO) > plain + 1
    assert psnr(result.image, PHOTO) > psnr(result.fused, PHOTO) + 0.8
    assert result.image.dtype == np.uint8


def test_flow_alone_comes_close(frames, result):
    flow = na.deturbulate(frames, registration="flow").image
    assert 0 < abs(psnr(flow, PHOTO) - psnr(result.image, PHOTO)) < 1


def test_sharp_frames_are_not_deconvolved():
    result = na.deturbulate(PHOTO + np.random.default_rng(0).normal(0, 3, (6, *PHOTO.shape)))
    assert result.psf_sigma == 0
    np.testing.assert_array_equal(result.image, result.fused)
    assert psnr(result.image, PHOTO) > 43  # one frame has 38.6


def test_a_small_drifting_planet_on_black_sky_is_sharp_at_its_mean_position():
    rng = np.random.default_rng(0)

    def planet(row, column):
        y, x = np.indices((240, 320)) - np.array([row, column])[:, None, None]
        return np.clip(11 - np.hypot(y, x), 0, 1) * (2500 + 700 * np.sin(y)) + 100

    path = np.linspace((50, 40), (170, 260), 12) + rng.normal(0, 2, (12, 2))
    sky = [ndimage.gaussian_filter(planet(*at), 1) + rng.normal(0, 25, (240, 320)) for at in path]
    result = na.deturbulate(np.uint16(np.maximum(sky, 0)))
    np.testing.assert_allclose(
        result.ranking[["shift_y", "shift_x"]], path - path.mean(0), atol=0.3
    )
    truth = planet(*path.mean(0))
    blurred = ndimage.gaussian_filter(truth, 1)
    centre = ndimage.center_of_mass(np.maximum(result.fused - 300.0, 0))
    np.testing.assert_allclose(centre, path.mean(0), atol=0.25)
    disc = blurred > 300
    assert np.linalg.norm((result.fused - blurred)[disc]) < 0.05 * np.linalg.norm(blurred[disc])
    assert np.linalg.norm(result.image - truth) < np.linalg.norm(blurred - truth)


def test_a_crossing_car_leaves_no_ghost(frames, result):
    crossed = frames.copy()
    for number, frame in enumerate(crossed):
        frame[60:72, 4 * number : 4 * number + 20] = [[255], [255], [230]] * 4
    ghost = (na.deturbulate(crossed).fused - result.fused.astype(float))[60:72]
    assert (crossed.mean(0) - frames.mean(0))[60:72].mean() > 15
    assert abs(ghost.mean()) < 1
    assert np.abs(ghost).max() < 30


def test_faulty_frames_are_named_and_never_rank_sharpest(frames, result):
    damaged = frames.copy()
    damaged[3], damaged[14, 55:] = 0, 0
    damaged[15, 48:] = np.roll(damaged[15, 48:], 25, axis=1)
    with pytest.warns(na.AcuityWarning, match=r"frame 3 \(blank\); frames 14-15 \(torn"):
        repaired = na.deturbulate(damaged)
    assert set(repaired.ranking.query("rank > 27")["T"]) == {3, 14, 15}
    assert psnr(repaired.image, PHOTO) > psnr(result.image, PHOTO) - 0.7


def test_keep_takes_the_least_blurred_frames_whatever_their_brightness():
    sigmas, gains = np.array([2, 0.6, 1.4, 0.8, 2.4, 1.7, 1.1, 2.8]), [1, 0.7, 1, 0.8] * 2
    frames = [
        g * ndimage.gaussian_filter(PHOTO / 255, s) for s, g in zip(sigmas, gains, strict=True)
    ]
    ranking = na.deturbulate(frames, keep=50).ranking
    np.testing.assert_array_equal(ranking["rank"], sigmas.argsort().argsort() + 1)
    np.testing.assert_array_equal(ranking.used, sigmas < 1.5)


def test_steadied_frames_lie_on_the_result(frames, result):
    steadied = result.steadied()
    assert steadied.shape == frames.shape
    assert min(psnr(f, result.fused) for f in steadied) > max(psnr(f, result.fused) for f in frames)
    np.testing.assert_array_equal(result.steadied(lazy=True)[7], steadied[7])


def test_region_colour_and_calibration():
    sample = turbulence(data.astronaut()[60:160, 170:280], count=12)
    source = na.Acquisition(sample.acquisition.data * np.uint16(16), "TYXS", {"T": 0.1, "X": 2})
    window = np.s_[10:90, 20:]
    image = na.deturbulate(source, region=window).image
    assert (image.axes, image.spacing, image.dtype) == ("YXS", {"X": 2}, np.uint16)
    plain = psnr(sample.acquisition.data.mean(0)[window], sample.truth[window])
    assert psnr(image.data / 16, sample.truth[window]) > plain + 2


def test_channels_are_restored_each_by_itself_whatever_the_threads(frames, monkeypatch):
    alone = na.deturbulate(frames[8:16])
    monkeypatch.setenv(THREADS_VARIABLE, "1")
    both = na.deturbulate(frames[:16].reshape(2, 8, 96, 128), axes="CTYX")
    np.testing.assert_array_equal(both.image[1], alone.image)
    assert both.psf_sigma[1] == alone.psf_sigma
    assert both.ranking["C"].tolist() == [0] * 8 + [1] * 8


def test_memory_does_not_grow_with_the_frames(frames, result, monkeypatch):
    monkeypatch.setattr(pipeline, "_SAMPLE_FRAMES", (8, 8))
    monkeypatch.setenv(THREADS_VARIABLE, "1")

    def peak(count):
        video = PlaneArray(
            (count,), frames.shape[1:], frames.dtype, lambda i: frames[i[0] % 10] + 0
        )
        tracemalloc.start()
        try:
            na.deturbulate(video, registration="flow", psf_sigma=0)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(60) < peak(10) + 10 * frames[0].nbytes


@pytest.mark.parametrize("turned", [False, True])
def test_frames_longer_than_32767_pixels_are_restored(turned):
    scene = ndimage.gaussian_filter(np.random.default_rng(0).normal(128, 150, (16, 33_000)), 1.5)
    frames = turbulence(scene.T if turned else scene, count=3, strength=0.3, shake=0, size=10**5)
    fused = na.deturbulate(frames.acquisition.data, registration="flow", psf_sigma=0).fused
    far_end = np.s_[-200:] if turned else np.s_[:, -200:]
    assert np.corrcoef(fused[far_end].ravel(), frames.truth[far_end].ravel())[0, 1] > 0.95


@pytest.mark.parametrize(
    ("given_frames", "settings", "message"),
    [
        ([PHOTO] * 2, {}, "only 2 frames"),
        ([PHOTO, PHOTO, PHOTO[1:]], {}, "Plane 2 has shape"),
        ([PHOTO * 0] * 4, {}, "All frames are blank"),
        ([PHOTO, PHOTO * 0, PHOTO], {}, r"left without frame 1 \(blank\)"),
        ([PHOTO] * 3, {"keep": 0}, "leaves no frame"),
        ([PHOTO] * 3, {"region": np.s_[:8, :]}, "too few to register"),
        ([PHOTO] * 3, {"psf_sigma": np.nan}, "psf_sigma"),
        ([PHOTO] * 3, {"registration": "rigid"}, "not known"),
    ],
)
def test_bad_input_is_refused(given_frames, settings, message):
    with pytest.raises(na.InputError, match=message):
        na.deturbulate(given_frames, **settings)


@settings(max_examples=20)
@given(
    hnp.arrays(
        st.sampled_from(["?", "i1", "u2", "i8", "f2", ">f4"]),
        st.tuples(st.integers(3, 5), st.integers(16, 21), st.sampled_from([16, 35, 101])),
    )
)
def test_any_frames_give_a_finite_image_or_our_error(frames):
    frames.flags.writeable = False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", na.AcuityWarning)
        try:
            image = na.deturbulate(frames).image
        except na.InputError:
            return
    assert image.shape == frames.shape[1:]
    assert np.isfinite(image).all()
