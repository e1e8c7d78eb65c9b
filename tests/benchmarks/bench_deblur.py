"""Deblurring and tuning on simulations: python bench_deblur.py [quality] [tuning] [speed]"""

import itertools
import sys
import warnings
from functools import partial

import numpy as np
from harness import in_own_process, report, seconds
from scipy import ndimage
from skimage import color, data, restoration

import napari_acuity as na
from napari_acuity.imaging.psf import disc_psf
from napari_acuity.restoration.denoising.denoisers import DENOISERS
from napari_acuity.samples.camera_shake import camera_shake
from napari_acuity.samples.noisy import noisy

PICTURES = ("camera", "astronaut", "coffee", "chelsea")
VARYING = ("patches", "levels", "defocus", "unsharp")
CROP = np.s_[20:275, 120:375]
NOISES = {
    "noise 1": {"noise": 1},
    "noise 5": {"noise": 5},
    "photon noise and grain": {"noise": 2, "gain": 0.2, "grain": 0.7},
}
TUNING_NOISES = {"white": {"noise": 18}, "camera": {"noise": 3, "gain": 2, "grain": 0.7}}


def grey(name):
    picture = getattr(data, name)()
    return 255 * color.rgb2gray(picture) if picture.ndim == 3 else picture.astype(float)


def psnr(result, truth):
    """In dB on 0..255, without a border of 15 px."""
    return 10 * np.log10(255**2 / np.mean((result - truth)[15:-15, 15:-15] ** 2))


def shaken(**noise):
    """Yield each picture blurred and sharp, with its PSF. Light reaches in from beyond the crop."""
    for seed, name in enumerate(PICTURES):
        sample = camera_shake(grey(name), seed=seed, **noise)
        yield sample.acquisition.data[CROP] / 255, sample.truth[CROP], sample.psf


DECONVOLVERS = {
    "deconvolve": na.deconvolve,
    "richardson_lucy, 30 iterations": partial(restoration.richardson_lucy, num_iter=30),
    "unsupervised_wiener": lambda image, psf: restoration.unsupervised_wiener(image, psf, rng=0)[0],
}


def quality():
    for kind, noise in NOISES.items():
        cases = list(shaken(**noise))
        for name, run in {"blurred": lambda image, _: image, **DECONVOLVERS}.items():
            found = [psnr(255 * run(image, psf), truth) for image, truth, psf in cases]
            report(f"camera shake, {kind}: {name}", np.mean(found), "dB")


def tuning():
    for name, (kind, noise) in itertools.product(DENOISERS, TUNING_NOISES.items()):
        losses, gains = np.transpose([tuning_case(name, picture, **noise) for picture in PICTURES])
        report(f"{name}, {kind}: gain", gains.mean(), "dB")
        report(f"{name}, {kind}: worst loss", losses.max(), "dB")


def tuning_case(name, picture, noise, gain=0, grain=0):
    truth = grey(picture)[CROP]
    light, psf = truth, None
    if name == "deconvolution":
        light, psf = ndimage.convolve(truth, disc_psf(3)), ("disc", 3)
        noise, gain = noise / 4, gain / 16
    image = noisy(light, noise=noise, gain=gain, grain=grain).acquisition.data
    tuned = na.tune(image, name, psf=psf)
    best = max(psnr(na.tune(image, name, [v], psf=psf).image, truth) for v in tuned.values)
    return best - psnr(tuned.image, truth), psnr(tuned.image, truth) - psnr(image, truth)


def deconvolve_large(tiling):
    image = np.tile(ndimage.convolve(data.camera(), disc_psf(3), mode="wrap"), tiling)
    return seconds(lambda: na.deconvolve(image, ("disc", 3)), 1)


def speed():
    image, _, psf = next(shaken(noise=1))
    for name, run in DECONVOLVERS.items():
        report(f"255 x 255: {name}", seconds(partial(run, image, psf)), "s")
    report("255 x 255: deblur, blind", seconds(partial(na.deblur, image), 2), "s")
    half = data.gravel()
    half[:, 256:] = ndimage.convolve(half, disc_psf(3))[:, 256:]
    for method in VARYING:
        report(f"512 x 512: {method}", seconds(partial(na.deblur, half, method=method), 2), "s")
    sample = noisy().acquisition
    report("512 x 512: denoise", seconds(partial(na.denoise, sample), 2), "s")
    for name in [name for name in DENOISERS if name != "deconvolution"]:
        report(f"512 x 512: tune {name}", seconds(partial(na.tune, sample, name), 2), "s")
    for tiling in ((2, 4), (8, 10)):
        taken, memory = in_own_process(deconvolve_large, tiling)
        what = f"{np.prod(tiling) * 512**2 / 1e6:.0f} megapixels: deconvolve"
        report(what, taken, "s")
        report(what, memory, "MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", na.AcuityWarning)
    parts = {part.__name__: part for part in (quality, tuning, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()
