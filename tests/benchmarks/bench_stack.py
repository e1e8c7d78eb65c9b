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
CASES = {"aligned": [], "not aligned": ["--no-align"]}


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


def breathing_photographs(folder, count, width, height):
    """JPEGs that grow by 0.4% per plane. Large ones are filled with mirror images of the sample."""
    planes = focus_stacks.focus_stack(size=2048, planes=count).acquisition.data[:, :height]
    padding = (0, height - planes.shape[1]), (0, width - planes.shape[2]), (0, 0)

    def photograph(z):
        zoom = cv2.getRotationMatrix2D((width / 2, height / 2), 0, 1 + 0.004 * z)
        return cv2.warpAffine(np.pad(planes[z], padding, "reflect"), zoom, (width, height))

    return save(map(photograph, range(count)), folder, ".jpg")


def processes(folder, scratch, cases=CASES, rounds=ROUNDS):
    for label, flags in cases.items():
        costs = {program: [] for program in PROGRAMS}
        for _ in range(rounds):
            for program in PROGRAMS:
                costs[program].append(
                    in_own_process(run, program, folder, scratch / "out.tif", *flags)[0]
                )
        for program, runs in costs.items():
            report(f"{label}, {program}", min(cost[0] for cost in runs), "s")
            report(f"{label}, {program}", max(cost[1] for cost in runs), "MB")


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
        if sys.argv[1:]:
            processes(sys.argv[1], scratch)
        else:
            processes(breathing_photographs(scratch / "small", 10, 2048, 1536), scratch)
            large = breathing_photographs(scratch / "large", 12, 6000, 4000)
            processes(large, scratch, {"12 JPEGs of 24 megapixels": []}, rounds=2)
        large_planes()
