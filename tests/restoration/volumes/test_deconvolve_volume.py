import pickle
from dataclasses import replace

import cloudpickle
import numpy as np
import pytest
from scipy import ndimage, signal

import napari_acuity as na
from napari_acuity.batch.computing import compute_together
from napari_acuity.core.lazy.large_data import wants_lazy
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.imaging.diffraction import Microscope
from napari_acuity.restoration.volumes import tiling
from napari_acuity.restoration.volumes.richardson_lucy import Recipe, RichardsonLucy
from napari_acuity.samples.volumes import widefield_stack

BLOB = ndimage.gaussian_filter(np.pad([[[1.0]]], 6), (1.6, 1.2, 1.2))  # a PSF that is quick


def error(image, truth):
    """The root mean square difference, relative to the truth's own variation."""
    return np.sqrt(np.mean((np.asarray(image, float) - truth) ** 2)) / truth.std()


def beads(shape, photons, psf=BLOB, seed=0):
    """Return a recording with an offset of 100, and its specimen, which goes on outside it."""
    rng = np.random.default_rng(seed)
    specimen = ndimage.gaussian_filter(1.0 * (rng.random(np.add(shape, 8)) < 0.003), 1)
    light = signal.fftconvolve(specimen, psf, "same")[4:-4, 4:-4, 4:-4].clip(0)
    scale = photons / light.max()
    counts = rng.poisson(scale * light) + rng.normal(100, 1.5, shape)
    return counts.round().astype(np.uint16), scale * specimen[4:-4, 4:-4, 4:-4] + 100


@pytest.fixture(scope="module")
def cell():
    sample = widefield_stack((14, 56, 56))
    return sample, na.deconvolve_volume(sample.acquisition, dtype="float32")


def test_the_haze_goes_and_the_light_stays(cell):
    sample, result = cell
    truth, recorded, image = sample.truth + 100, sample.acquisition.data, result.image.data
    assert error(image, truth) < 0.5 * error(recorded, truth)
    assert (image - 100).sum() == pytest.approx((recorded - 100.0).sum(), rel=0.02)
    assert image.min() >= result.offset >= 0


def test_the_six_faces_improve_too(cell):
    sample, result = cell
    for axis in range(3):
        for end in (0, -1):
            truth, recorded, image = (
                np.take(volume, end, axis)
                for volume in (sample.truth + 100, sample.acquisition.data, result.image.data)
            )
            assert error(image, truth) < error(recorded, truth)


def test_the_result_keeps_its_calibration_and_fuses_better_than_the_input(cell):
    sample, result = cell
    stack = sample.acquisition
    assert (result.image.spacing, result.image.optics) == (stack.spacing, stack.optics)
    assert (result.psf.spacing, result.psf.deconvolved) == (stack.spacing, False)
    likeness = [
        np.corrcoef(na.focus_stack(image).image.data.ravel(), sample.truth.max(0).ravel())[0, 1]
        for image in (stack, result.image)
    ]
    assert likeness[1] > max(likeness[0], 0.9)


def test_the_recorded_call_gives_the_same_result():
    data = replace(widefield_stack((4, 20, 20)).acquisition, optics=())
    optics = na.Optics(numerical_aperture=1.3, wavelength=0.5, immersion_index=1.5)
    image = na.deconvolve_volume(data, optics, iterations=2).image
    np.testing.assert_array_equal(eval(image.call, {"na": na, "data": data}), image)


def test_a_dim_stack_is_held_back_more_than_a_bright_one_and_the_offset_is_found():
    (dim, truth), (bright, _) = (beads((16, 48, 48), photons) for photons in (15, 5000))
    held, free = (na.deconvolve_volume(stack, BLOB, dtype="float32") for stack in (dim, bright))
    assert held.iterations < free.iterations / 2
    assert held.offset == pytest.approx(100, abs=5)
    overdone = na.deconvolve_volume(dim, BLOB, iterations=100, dtype="float32")
    assert error(held.image, truth) < min(error(dim, truth), 0.9 * error(overdone.image, truth))


@pytest.mark.parametrize("direction", [1, -1])
def test_an_aberrated_psf_is_turned_the_way_that_the_stack_runs(direction):
    known = {"numerical_aperture": 1.2, "wavelength": 0.5, "immersion_index": 1.515}
    known |= {"sample_index": 1.333, "depth": 12, "excitation_wavelength": 0.48, "pinhole": 1}
    psf = Microscope(**known).psf((12, 8, 8), (0.3, 0.12, 0.12))[::direction]
    optics = na.Optics(**known, modality="confocal")
    stack, _ = beads((20, 24, 24), 2000, psf)
    used = na.deconvolve_volume(stack, optics, z_step=0.3, pixel_size=0.12, iterations=1).psf
    lean = [ndimage.center_of_mass(one)[0] - len(one) // 2 for one in (used, psf)]
    assert lean[0] * lean[1] > 0.1


def test_saturated_voxels_are_restored_beyond_the_limit_with_a_warning():
    stack, _ = beads((12, 32, 32), 1800)
    settings = {"iterations": 30, "offset": 100, "dtype": "float32"}
    unclipped = na.deconvolve_volume(stack, BLOB, **settings).image
    with pytest.warns(na.AcuityWarning, match="saturated at 1023"):
        aware = na.deconvolve_volume(stack.clip(0, 1023), BLOB, **settings).image
    unaware = na.deconvolve_volume(stack.clip(0, 1022), BLOB, **settings).image
    assert error(aware, unclipped) < 0.7 * error(unaware, unclipped)


def test_peaks_that_the_dtype_clips_get_a_warning():
    stack = np.uint8(beads((12, 32, 32), 200)[0] - 90)
    with pytest.warns(na.AcuityWarning, match="too high for uint8.* float32"):
        assert na.deconvolve_volume(stack, BLOB, iterations=20).image.max() == 255


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_intensity_scale_does_not_matter(scale):
    stack = np.float32(beads((8, 32, 32), 500)[0])
    plain, scaled = (na.deconvolve_volume(stack * s, BLOB, iterations=8).image for s in (1, scale))
    np.testing.assert_allclose(scaled / scale, plain, rtol=0.01)


def test_axes_in_any_order_and_threads_change_nothing(monkeypatch):
    series = np.array([beads((6, 200, 128), 300, seed=seed)[0] for seed in range(2)])
    monkeypatch.setenv("NAPARI_ACUITY_THREADS", "1")
    expected = na.deconvolve_volume(series, BLOB, iterations=3, axes="TZYX").image
    monkeypatch.setenv("NAPARI_ACUITY_THREADS", "3")
    for lazy in (False, True):
        turned = series.transpose(1, 2, 0, 3)
        result = na.deconvolve_volume(turned, BLOB, iterations=3, axes="ZYTX", lazy=lazy).image
        np.testing.assert_array_equal(result, expected.transpose(1, 2, 0, 3))


def test_tiles_leave_no_seams_and_a_lazy_result_computes_each_once(monkeypatch):
    stack, _ = beads((40, 60, 60), 500)
    settings = {"iterations": 10, "dtype": "float32"}
    whole = na.deconvolve_volume(stack, BLOB, **settings).image
    monkeypatch.setattr(tiling, "_LARGEST_TILE", (32, 44, 44))
    monkeypatch.setattr(tiling, "_MARGINS", (10, 10, 10))
    tiled = na.deconvolve_volume(stack, BLOB, **settings).image
    assert np.abs(tiled - whole).max() < 0.02 * whole.max()
    assert tiled.sum(dtype=float) == pytest.approx(stack.sum(), rel=1e-5)

    restore, calls = Recipe.restore, []
    monkeypatch.setattr(Recipe, "restore", lambda *given: calls.append(1) or restore(*given))
    lazy = na.deconvolve_volume(stack, BLOB, lazy=True, **settings).image
    assert (lazy.numblocks, len(calls)) == ((2, 2, 2), 0)
    rounding = 1e-5  # with the lowest supported libraries, the last bits can differ
    np.testing.assert_allclose([lazy[0], lazy[-1]], tiled[[0, -1]], rounding)
    assert len(calls) == 8
    np.testing.assert_allclose(pickle.loads(cloudpickle.dumps(lazy)), tiled, rounding)


@pytest.mark.parametrize("row", [0, 48])
def test_a_small_specimen_keeps_its_light_if_only_some_tiles_are_weighed(row, monkeypatch):
    cell = widefield_stack((6, 24, 24))
    psf = Microscope(1.35, 0.52, 1.515, 1.515).psf((10, 8, 8), (0.25, 0.09, 0.09))
    stack = np.random.default_rng(0).normal(102, 3, (6, 96, 96))
    stack[:, row : row + 24, 24:48] = cell.acquisition.data
    monkeypatch.setattr(tiling, "_LARGEST_TILE", (32, 32, 32))
    monkeypatch.setattr(tiling, "_MARGINS", (4, 4, 4))
    monkeypatch.setattr(tiling, "_MOST_WEIGHED", 6)  # of 16
    image = na.deconvolve_volume(stack, psf, iterations=5, offset=100).image
    assert (image - 100).sum() == pytest.approx((stack - 100).sum(), rel=0.02)


def test_a_large_volume_is_lazy_in_batches():
    large = na.Acquisition(np.broadcast_to(np.uint16(0), (60, 2048, 2048)), "ZYX")
    assert wants_lazy(na.deconvolve_volume, large, joins_planes=True)


def test_progress_rises_and_can_cancel():
    stack, seen = beads((8, 24, 24), 50)[0], []
    na.deconvolve_volume(stack, BLOB, progress=lambda fraction, _: seen.append(fraction))
    assert (seen, seen[-1]) == (sorted(seen), 1)
    with pytest.raises(na.CancelledError):
        na.deconvolve_volume(stack, BLOB, progress=lambda _, step: step != "Deconvolving")


def test_cancel_stops_a_lazy_result_in_the_middle_of_a_tile(monkeypatch):
    step, steps = RichardsonLucy.step, []
    monkeypatch.setattr(RichardsonLucy, "step", lambda solver: steps.append(1) or step(solver))
    lazy = na.deconvolve_volume(beads((8, 24, 24), 50)[0], BLOB, iterations=100, lazy=True).image
    with pytest.raises(na.CancelledError):
        compute_together([lazy], Progress(lambda *_: len(steps) < 5))
    assert len(steps) == 5


@pytest.mark.parametrize(
    ("shape", "message"),
    [((16, 16), "use deconvolve or deblur"), ((2, 16, 16), "at least 3"), ((5, 9, 9, 3), "'ZYXC'")],
)
def test_what_is_not_a_volume_is_refused(shape, message):
    with pytest.raises(na.InputError, match=message):
        na.deconvolve_volume(np.ones(shape), BLOB)
