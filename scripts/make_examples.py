"""Draw each method's before-and-after picture for the manual, from the package's own samples.

With names as arguments, it draws only those pictures.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from matplotlib.figure import Figure

import napari_acuity as na
from napari_acuity.samples import (
    camera_shake,
    focus_stacks,
    noisy,
    nuclei,
    partly_blurred,
    turbulence,
    undersampled,
    varying_defocus,
    volumes,
)

IMAGES = Path(__file__).parents[1] / "docs" / "images"
PANEL_INCHES, DOTS_PER_INCH = 3, 100
OVERVIEW = {"fusion": 1, "volume": 1, "deconvolution": 2, "denoising": 1, "super-resolution": 1}
"""The examples in the README's picture, and which of each one's panels shows its result."""

Panels = dict[str, Any]
"""A title for each panel, and its picture or its map. A map is a float array, and gets a scale."""

EXAMPLES: dict[str, Callable[[], Panels]] = {}


def example(function: Callable[[], Panels]) -> Callable[[], Panels]:
    """List a function under the name of the picture that it makes."""
    EXAMPLES[function.__name__.replace("_", "-")] = function
    return function


def middle(image: Any, side: int = 256) -> Any:
    """Cut a square out of the middle, so that single pixels can be seen."""
    pixels = np.asarray(image)
    side = min(side, *pixels.shape[:2])
    top, left = ((length - side) // 2 for length in pixels.shape[:2])
    return pixels[top : top + side, left : left + side]


@example
def fusion() -> Panels:
    """Fuse a stack."""
    stack = focus_stacks.focus_stack(size=320).acquisition
    fused = na.focus_stack(stack)
    return {"One plane": stack.data[3], "Fused": fused.image, "Depth, in planes": fused.depth}


@example
def alignment() -> Panels:
    """Fuse a stack that drifts, without and with alignment."""
    planes = focus_stacks.focus_stack(size=320).acquisition.data
    drifting = np.stack([p[:256, 5 * z : 5 * z + 256] for z, p in enumerate(planes)])
    return {
        "A drifting stack, not aligned": na.focus_stack(drifting, align=False).image,
        "Aligned": na.focus_stack(drifting).image,
    }


@example
def heights() -> Panels:
    """Measure the height."""
    fused = na.focus_stack(focus_stacks.focus_stack(size=320).acquisition)
    return {"Fused": fused.image, "Height, in µm": na.height_map(fused, fill=True).height}


@example
def projection() -> Panels:
    """Project one channel along the depth of another."""
    stack = focus_stacks.fluorescence_stack(size=256).acquisition
    projected = np.asarray(na.project(stack, reference_channel=0))[1]
    brightest = np.asarray(stack).max(stack.axes.index("Z"))[1]
    return {"Maximum projection": brightest, "Along the depth of the nuclei": projected}


@example
def retouching() -> Panels:
    """Remove a particle that drifted through one plane."""
    planes = np.array(focus_stacks.focus_stack(size=256).acquisition)
    cv2.ellipse(planes[0], (150, 110), (14, 5), 30, 0, 360, (30, 30, 30), -1)
    fused = na.focus_stack(planes)
    labels = np.array(fused.labels)
    patch = labels[80:140, 120:180]
    patch[:] = np.median(patch[patch > 2])
    return {
        "Fused, with a particle": fused.image,
        "Planes, with a square painted": labels.astype(float),
        "Retouched": na.retouch(planes, fused, labels),
    }


@example
def focus_check() -> Panels:
    """Check three fields. The titles give the answers."""
    fields = [nuclei.nuclei(1), nuclei.nuclei(4), nuclei.nuclei(count=0)]
    panels = {}
    for field in fields:
        row = na.check_focus(field.acquisition).iloc[0]
        blur = "" if np.isnan(row["blur"]) else f", blur {row['blur']:.1f} px"
        panels[row["verdict"].capitalize() + blur] = field.acquisition
    return panels


@example
def sharpness() -> Panels:
    """Map a metric."""
    image = partly_blurred.partly_blurred().acquisition
    return {"Partly blurred": image, "Local bisharp": na.sharpness_map(image)}


@example
def blur() -> Panels:
    """Map the blur."""
    image = partly_blurred.partly_blurred().acquisition
    return {"Partly blurred": image, "Blur": na.blur_map(image).blur}


@example
def defocus() -> Panels:
    """Map the defocus."""
    image = varying_defocus.varying_defocus().acquisition
    return {"A tilted slide": image, "Blur radius, in pixels": na.defocus_map(image).radius}


@example
def deconvolution() -> Panels:
    """Remove camera shake, with its PSF known and unknown."""
    shaken = camera_shake.camera_shake()
    image = shaken.acquisition
    return {
        "Shaken": middle(image),
        "Deconvolved with the true PSF": middle(na.deconvolve(image, shaken.psf)),
        "Deblurred blindly": middle(na.deblur(image).image),
    }


@example
def volume() -> Panels:
    """Deconvolve a Z-stack. Under its middle plane stands a section along Z."""
    stack = volumes.widefield_stack().acquisition

    def sections(volume: Any) -> Any:
        voxels = np.asarray(volume)
        planes, rows, _ = voxels.shape
        along_z = voxels[:, rows // 2].repeat(round(stack.spacing["Z"] / stack.spacing["Y"]), 0)
        gap = np.full_like(along_z[:2], voxels.max())
        both = np.concatenate([voxels[planes // 2, rows // 4 : 3 * rows // 4 - 6], gap, along_z])
        limits = np.percentile(voxels[planes // 2], (0.1, 99.7))  # the result is much brighter
        return np.interp(both, limits, (0, 255)).astype(np.uint8)

    return {
        "Wide-field, XY and XZ": sections(stack),
        "Deconvolved in 3-D": sections(na.deconvolve_volume(stack, dtype="float32").image),
    }


@example
def deblurring() -> Panels:
    """Remove a defocus that varies."""
    image = varying_defocus.varying_defocus().acquisition
    deblurred = na.deblur(image, method="defocus").image
    return {"A tilted slide": middle(image, 320), "Deblurred": middle(deblurred, 320)}


@example
def denoising() -> Panels:
    """Denoise."""
    image = noisy.noisy().acquisition
    return {"Noisy": middle(image), "Denoised": middle(na.denoise(image).image)}


@example
def deturbulation() -> Panels:
    """Remove turbulence."""
    frames = turbulence.turbulence().acquisition
    return {"One turbulent frame": frames.data[0], "Restored": na.deturbulate(frames).image}


@example
def super_resolution() -> Panels:
    """Super-resolve."""
    frames = undersampled.undersampled().acquisition
    coarse = frames.data[0].repeat(3, 0).repeat(3, 1)
    fine = na.super_resolve(frames, 3)
    return {"One undersampled frame": middle(coarse), "Super-resolved": middle(fine)}


def overview(made: dict[str, Panels]) -> Panels:
    """Put some examples in two rows: before, and after."""
    chosen = [(list(made[name].items()), after) for name, after in OVERVIEW.items()]
    return dict([panels[0] for panels, _ in chosen] + [panels[after] for panels, after in chosen])


def draw(panels: Panels, path: Path, rows: int = 1) -> None:
    """Save the panels side by side. Fields of more than 8 bits get the first one's contrast."""
    columns = len(panels) // rows
    pictures = {title: np.asarray(picture) for title, picture in panels.items()}
    first = next(iter(pictures.values()))
    height = PANEL_INCHES * first.shape[0] / first.shape[1] + 0.3
    figure = Figure((PANEL_INCHES * columns, height * rows), layout="compressed")
    for axes, (title, pixels) in zip(
        figure.subplots(rows, columns).flat, pictures.items(), strict=True
    ):
        if pixels.dtype.kind == "f":
            low, high = np.nanpercentile(pixels, (0.5, 99.5))
            figure.colorbar(axes.imshow(pixels, vmin=low, vmax=high), ax=axes)
        else:
            low, high = (0, 255) if pixels.dtype == np.uint8 else np.percentile(first, (0.1, 99.9))
            axes.imshow(pixels, cmap="gray", vmin=low, vmax=high)
        axes.set_title(title, fontsize=10)
        axes.set_axis_off()
    figure.savefig(path, dpi=DOTS_PER_INCH, bbox_inches="tight", pil_kwargs={"quality": 85})


if __name__ == "__main__":
    made = {name: EXAMPLES[name]() for name in sys.argv[1:] or EXAMPLES}
    for name, panels in made.items():
        draw(panels, IMAGES / f"example-{name}.jpg")
    if made.keys() >= set(OVERVIEW):
        draw(overview(made), IMAGES / "overview.jpg", rows=2)
