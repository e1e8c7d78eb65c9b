"""The focus check: ``python bench_screening.py [accuracy] [fringes] [speed] [plate] [FOLDER]``.

FOLDER holds the planes of one bright-field stack. Each metric's best plane in it is printed.
"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from harness import in_own_process, report
from scipy import ndimage
from skimage import data
from skimage.measure import blur_effect

import napari_acuity as na
from napari_acuity.cli.main import main
from napari_acuity.metrics.registry import METRICS
from napari_acuity.samples.nuclei import nuclei

SHARPNESS = [name for name, metric in METRICS.items() if metric.higher_is != "noisier"]
BLURS = (1, 1.5, 2, 3, 4, 6, 8)  # px
PIXEL, STEP, PLANES = 0.1, 0.4, 15  # µm, µm, and the planes of a bright-field stack
WAVELENGTH, INDEX, APERTURE, CONDENSER = 0.55, 1.5, 1.0, 0.3  # µm, and the optics


def accuracy():
    for photons in (60, 500, 10_000):
        errors = [
            na.check_focus(sample.acquisition)["blur"][0] / blur - 1
            for blur in BLURS
            for count in (5, 30, 200)
            for sample in [nuclei(blur, count=count, photons=photons, size=512, seed=count)]
        ]
        report(f"{photons} photons: median error of the blur", 100 * np.median(np.abs(errors)), "%")
        report(f"{photons} photons: largest error of the blur", 100 * np.max(np.abs(errors)), "%")


def bright_field(focus, phase, seed):
    """Simulate cells that absorb and refract, by propagating plane waves from a condenser."""
    cells = ndimage.gaussian_filter(np.float32(nuclei(count=40, seed=seed).labels > 0), 1)
    transmitted = np.fft.fft2(np.exp(cells * (-0.15 + 1j * phase)))
    down, across = np.meshgrid(*map(partial(np.fft.fftfreq, d=PIXEL), cells.shape), indexing="ij")
    stack = np.zeros((PLANES, *cells.shape))
    tilts = [
        (y, x) for y in np.arange(-2, 3) / 2 for x in np.arange(-2, 3) / 2 if y * y + x * x <= 1
    ]
    for y, x in np.array(tilts) * CONDENSER / WAVELENGTH:
        squared = (down + y) ** 2 + (across + x) ** 2
        passed = transmitted * (squared < (APERTURE / WAVELENGTH) ** 2)
        axial = 2 * np.pi * np.sqrt(np.maximum((INDEX / WAVELENGTH) ** 2 - squared, 0))
        for z in range(PLANES):
            stack[z] += np.abs(np.fft.ifft2(passed * np.exp(1j * axial * STEP * (z - focus)))) ** 2
    noise = np.random.default_rng(seed).normal(0, 1, stack.shape)
    return np.clip(140 * stack / len(tilts) + noise, 0, 255).round().astype(np.uint8)


def best_planes(stack):
    """Return the position that each metric finds, and `check_focus`. NaN means no peak."""
    table = na.scores(stack, SHARPNESS)
    curves = {name: (table[name], METRICS[name].higher_is_better) for name in SHARPNESS}
    curves["blur of check_focus"] = na.check_focus(stack)["blur"], False
    found = {name: na.best_plane(v, higher_is_better=up) for name, (v, up) in curves.items()}
    return {name: best.position if best else np.nan for name, best in found.items()}


def fringes():
    focuses = np.linspace(6, 8, 6)
    for phase in (0, 0.5, 1):
        runs = [best_planes(bright_field(focus, phase, n)) for n, focus in enumerate(focuses)]
        for name in runs[0]:
            errors = np.abs([run[name] for run in runs] - focuses)
            errors[np.isnan(errors)] = np.inf
            report(f"phase {phase} rad, {name}: median error", np.median(errors), "planes")


def real_stack(folder):
    for name, position in best_planes(na.read(folder)).items():
        report(f"{name}: best plane", position)


def cpu_seconds(job, *arguments):
    """The time of all threads together, so that using more cores is no advantage."""
    start = time.process_time()
    job(*arguments)
    return time.process_time() - start


def speed():
    fields = {
        "nuclei": nuclei(1.2, count=800, size=2048).acquisition.data,
        "dense texture": np.tile(data.gravel(), (4, 4)),
    }
    for name, field in fields.items():
        rounds = [
            [cpu_seconds(job, field) for job in (na.check_focus, blur_effect)] for _ in range(5)
        ]
        ours, peer = np.min(rounds, axis=0)
        report(f"check_focus, 2048 x 2048, {name}", 1e3 * ours, "ms")
        report(f"check_focus, {name}: time over blur_effect's", ours / peer)


def plate():
    fields = [nuclei(blur, count=40, size=512).acquisition.data for blur in (1, 1.2, 1.4, 1, 5)]
    for rows, columns in ((4, 6), (16, 24)):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "plate").mkdir()
            for number, (row, column, site) in enumerate(np.ndindex(rows, columns, 4)):
                file = f"r{row + 1:02}c{column + 1:02}f{site + 1:02}p01-ch1sk1fk1fl1.tiff"
                na.write(folder / "plate" / file, fields[number % len(fields)])
            spent, memory = in_own_process(cpu_seconds, check_plate, folder)
            what = f"{rows * columns} wells of 4 fields of 512 x 512"
            report(f"{what}: CPU time", spent, "s")
            report(f"{what}: peak memory", memory, "MB")
            report(f"{what}: report", (folder / "out/report.html").stat().st_size / 1e6, "MB")


def check_plate(folder):
    main(["check-focus", str(folder / "plate"), "-o", str(folder / "out")], standalone_mode=False)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (accuracy, fringes, speed, plate)}
    for word in sys.argv[1:] or parts:
        parts.get(word, partial(real_stack, Path(word)))()
