"""The slope of a simulated tilted plane, and what the verdict says of known Z steps."""

import numpy as np
from harness import report
from skimage import data

import napari_acuity as na
from napari_acuity.imaging.filters import gaussian, gradient_energy
from napari_acuity.samples.focus_stacks import through_focus

PICTURES = data.gravel(), data.grass(), data.brick(), data.immunohistochemistry()[..., 1]
LENS_BLUR, NOISE = 0.6, 2


def sharp_pictures(side):
    return [gaussian(picture[:side, :side].astype(np.float32), LENS_BLUR) for picture in PICTURES]


def fused(picture, depth, planes, blur_step=1.2, method="blend"):
    stack = through_focus(picture, depth, planes, blur_step)
    return na.focus_stack(
        stack + np.random.default_rng(1).normal(0, NOISE, stack.shape), method=method
    )


def slopes(side, method):
    y, x = np.indices((side, side)) / side
    depth = 1.5 + 2 * y + 5 * x
    errors, medians = [], []
    for picture in sharp_pictures(side):
        height = na.height_map(fused(picture, depth, 11, method=method), z_step=1).height
        known = np.isfinite(height)
        places = np.column_stack([y[known], x[known], np.ones(known.sum())])
        errors += [*np.abs(np.linalg.lstsq(places, height[known])[0][:2] / (2, 5) - 1)]
        medians.append(np.nanmedian(np.abs(height - depth)))
    report(f"{method}, {side} px: worst error of a slope", 100 * max(errors), "%")
    report(f"{method}, {side} px: worst median error", max(medians), "Z steps")


def verdicts(blur_step):
    depth = np.tile(np.linspace(1, 5, 160), (160, 1))
    losses, found = [], []
    for picture in sharp_pictures(160):
        midway = through_focus(picture, np.full(depth.shape, 0.5), 1, blur_step)[0]
        kept = gradient_energy(midway, 3).mean() / gradient_energy(picture, 3).mean()
        losses.append(1 - np.sqrt(kept))
        found.append(fused(picture, depth, 7, blur_step).verdict)
    name = f"blur grows {blur_step} px a plane"
    for extreme in (min, max):
        report(f"{name}: contrast lost midway, {extreme.__name__}", 100 * extreme(losses), "%")
        sharpness = extreme(verdict.neighbour_sharpness for verdict in found)
        report(f"{name}: neighbour_sharpness, {extreme.__name__}", sharpness)
    report(f"{name}: called too coarse", sum("coarse" in str(verdict) for verdict in found), "of 4")


if __name__ == "__main__":
    for side in (128, 512):
        for method in ("blend", "matting"):
            slopes(side, method)
    for blur_step in (2, 3, 4, 6):
        verdicts(blur_step)
