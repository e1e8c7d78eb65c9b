"""Focus stacking beside focusweave: quality on simulations, and cost as whole processes.

With a folder of planes as its argument, the processes run on that in place of a simulation.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np
import tifffile
from harness import in_own_process, report, seconds
from skimage.metrics import peak_signal_noise_ratio

import napari_acuity as na
from napari_acuity.samples import focus_stacks

TOOLS = Path(sys.executable).parent
PROGRAMS = {
    "napari-acuity": lambda folder, out: ["stack", folder, "--overwrite", "-o", out],
    "focusweave": lambda folder, out: [folder, "--output", out],
}
ROUNDS = 5


def run(program, folder, out, *flags):
    """Seconds and peak megabytes of one process."""
    start = time.perf_counter()
    command = [TOOLS / program, *PROGRAMS[program](folder, out), *flags]
    subprocess.run(command, capture_output=True, check=True)
    elapsed = time.perf_counter() - start
    return elapsed, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024


def save(planes, folder, suffix):
    folder.mkdir()
    for number, plane in enumerate(planes):
        cv2.imwrite(str(folder / f"{number:02}{suffix}"), plane[..., ::-1])
    return folder


def quality(scratch):
    for noise in (2, 8):
        scene = focus_stacks.focus_stack(noise=noise)
        planes = scene.acquisition.data
        run(
            "focusweave",
            save(planes, scratch / f"noise {noise}", ".png"),
            scratch / "peer.tif",
            "--no-align",
        )
        images = {
            method: na.focus_stack(planes, method=method).image for method in ("blend", "matting")
        }
        images["focusweave"] = tifffile.imread(scratch / "peer.tif")[..., :3]
        for name, image in images.items():
            psnr = peak_signal_noise_ratio(scene.truth, image.astype(np.float32), data_range=255)
            report(f"noise {noise}, {name}", psnr, "dB")
        error = np.median(np.abs(na.focus_stack(planes).depth - scene.depth))
        report(f"noise {noise}, median depth error", error, "planes")


def breathing_photographs(folder):
    """Ten JPEGs of 2048 x 1536 that grow by 0.4% a plane."""
    planes = focus_stacks.focus_stack(size=2048, planes=10).acquisition.data[:, :1536]
    zooms = (cv2.getRotationMatrix2D((1024, 768), 0, 1 + 0.004 * z) for z in range(10))
    moved = (cv2.warpAffine(p, zoom, (2048, 1536)) for p, zoom in zip(planes, zooms, strict=True))
    return save(moved, folder, ".jpg")


def processes(folder, scratch):
    for label, flags in (("aligned", []), ("not aligned", ["--no-align"])):
        costs = {program: [] for program in PROGRAMS}
        for _ in range(ROUNDS):
            for program in PROGRAMS:
                costs[program].append(
                    in_own_process(run, program, folder, scratch / "out.tif", *flags)[0]
                )
        for program, rounds in costs.items():
            report(f"{label}, {program}", min(cost[0] for cost in rounds), "s")
            report(f"{label}, {program}", max(cost[1] for cost in rounds), "MB")


def large_planes():
    small = focus_stacks.focus_stack(planes=5).acquisition.data
    planes = np.tile(small, (1, 7, 11, 1))
    for method in ("blend", "matting"):
        took = seconds(lambda method=method: na.focus_stack(planes, method=method), rounds=1)
        report(f"5 RGB planes of 20 megapixels, {method}", took, "s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        quality(scratch)
        processes(sys.argv[1] if sys.argv[1:] else breathing_photographs(scratch / "jpeg"), scratch)
        large_planes()
