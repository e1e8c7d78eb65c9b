"""Blind deblurring: python bench_blind.py [simulated] [varying] [FOLDER ...]

The files in a folder decide what is measured (see docs/methods/deblurring.md):

- ``NAME_blurred.tif``, ``NAME_sharp.tif`` and ``NAME_psf.tif`` on 0..1, as for Levin's cases.
- ``NAME.png`` and ``NAME_psf.png``: shaken photographs, and the PSFs of another method.
"""

import sys
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from bench_deblur import PICTURES, VARYING, grey, psnr
from harness import report
from scipy import ndimage

import napari_acuity as na
from napari_acuity.core.errors import collect_warnings
from napari_acuity.imaging.intensity import luminance
from napari_acuity.restoration.deblurring.blind.psf_shape import likeness
from napari_acuity.samples.camera_shake import camera_shake
from napari_acuity.samples.partly_blurred import partly_blurred
from napari_acuity.samples.simulation import recorded
from napari_acuity.samples.varying_defocus import varying_defocus

CROP = np.s_[:300, 100:400]
BORDER = 15  # px
GAMMA = 2.2
CONDITIONS = {
    "15 px": {},
    "15 px, photon noise": {"gain": 0.3},
    "15 px, grain": {"noise": 3, "grain": 0.8},
    "41 px": {"extent": 41},
}


def shifted_psnr(result, truth):
    """In dB on 0..1, at the best quarter-pixel shift, because a PSF's position is unknown."""
    inner = np.s_[BORDER:-BORDER, BORDER:-BORDER]

    def error(shift):
        return np.mean((ndimage.shift(result, shift, order=1) - truth)[inner] ** 2)

    whole = min(
        product(range(-8, 9), repeat=2),
        key=lambda shift: np.mean((np.roll(result, shift, (0, 1)) - truth)[inner] ** 2),
    )
    steps = np.arange(-0.75, 1, 0.25)
    return -10 * np.log10(min(error(np.add(whole, step)) for step in product(steps, steps)))


def deblurred(image, **settings):
    with collect_warnings() as messages:
        return na.deblur(image, **settings), messages


def shaken(name, seed, **settings):
    sample = camera_shake(grey(name), seed=seed, **settings)
    return sample.acquisition.data[CROP], sample.truth[CROP] / 255, sample.psf


def at_night(name, seed):
    """Lights of 60 times white are blurred, then clipped, and then get a gamma curve."""
    rng = np.random.default_rng(seed)
    light = 0.6 * (grey(name)[CROP] / 255) ** GAMMA
    light[(*rng.integers(BORDER, len(light) - BORDER, (2, 12)),)] = 60
    psf = camera_shake(light, seed=seed).psf
    seen, truth = (np.minimum(x, 1) ** (1 / GAMMA) for x in (ndimage.convolve(light, psf), light))
    return recorded(255 * seen, 1, rng), truth, psf


def simulated():
    groups = {
        what: [shaken(name, seed, **settings) for seed, name in enumerate(PICTURES)]
        for what, settings in CONDITIONS.items()
    }
    groups["15 px, lights and gamma"] = [at_night(name, seed) for seed, name in enumerate(PICTURES)]
    for what, cases in groups.items():
        rows = []
        for image, truth, psf in cases:
            result, messages = deblurred(image)
            before, after = (shifted_psnr(x / 255, truth) for x in (image, result.image))
            rows.append((before, after, likeness(result.psf, psf), bool(messages)))
        before, after, likenesses, warned = np.transpose(rows)
        report(f"{what}: blurred", before.mean(), "dB")
        report(f"{what}: deblurred", after.mean(), "dB")
        report(f"{what}: least gain", (after - before).min(), "dB")
        report(f"{what}: correlation with the true PSF", likenesses.mean())
        report(f"{what}: warnings", warned.sum())


def varying():
    for sample in (partly_blurred(), varying_defocus()):
        image, truth = sample.acquisition.data, sample.truth.astype(float)
        for method in VARYING:
            gain = psnr(deblurred(image, method=method)[0].image, truth) - psnr(image, truth)
            report(f"{sample.acquisition.name}: {method}, gain", gain, "dB")


def pixels(path):
    return np.asarray(na.read(path))


def with_truth(paths):
    rows = []
    for path in paths:
        image, truth, psf = (
            pixels(path.with_name(path.name.replace("_blurred", part)))
            for part in ("_blurred", "_sharp", "_psf")
        )
        results = image, na.deconvolve(image, psf), deblurred(image)[0].image
        rows.append([shifted_psnr(result, truth) for result in results])
    before, known, blind = np.transpose(rows)
    report("cases", len(rows))
    for what, values in {"blurred": before, "deconvolve, true PSF": known, "deblur": blind}.items():
        report(f"{what}: mean", values.mean(), "dB")
    report("deblur: least gain", (blind - before).min(), "dB")


def with_published_psfs(paths):
    rows = []
    for path in paths:
        result, messages = deblurred(pixels(path.with_name(path.name.replace("_psf", ""))))
        rows.append((likeness(result.psf, luminance(pixels(path))), bool(messages)))
    likenesses, warned = np.transpose(rows)
    report("photographs", len(rows))
    for what, group in {"0.75 or more": likenesses >= 0.75, "less": likenesses < 0.75}.items():
        report(f"PSFs that correlate {what}", group.sum())
        report(f"PSFs that correlate {what}: with a warning", warned[group].sum())


def folder(path):
    kinds = {"*_blurred.tif": with_truth, "*_psf.png": with_published_psfs}
    for pattern, measure in kinds.items():
        if paths := sorted(path.glob(pattern)):
            return measure(paths)
    sys.exit(f"{path} holds none of these files: {', '.join(kinds)}.")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (simulated, varying)}
    for word in sys.argv[1:] or parts:
        parts.get(word, partial(folder, Path(word)))()
