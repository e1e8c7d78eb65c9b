"""The PSF of a channel from its `Optics`: the defaults, and how far the PSF reaches."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError
from napari_acuity.core.optics import Optics
from napari_acuity.imaging.diffraction import Microscope

REQUIRED = ("numerical_aperture", "wavelength", "immersion_index")
"""The values of `Optics` that have no default."""

LARGEST_REACH = 96  # px; the work grows with the PSF's radius

_USUAL_REACH = 48  # px; the haze from further away is almost even
_WIDEFIELD_REACH, _CONFOCAL_REACH = 8, 4  # times wavelength / NA
_AXIAL_REACH = 6  # Nyquist steps of a confocal PSF, and as many again for each Airy unit
_STOKES_RATIO = 0.92  # the usual excitation wavelength over the emission wavelength


def microscope_of(optics: Optics, thickness: float) -> Microscope:
    """Fill in the defaults, for a stack that is `thickness` µm deep."""
    known = optics.known()
    aperture, wavelength, immersion = (known[name] for name in REQUIRED)
    if aperture >= immersion:
        raise InputError(
            f"A numerical aperture of {aperture:g} is not possible with an immersion index of "
            f"{immersion:g}; correct one of them. The index is 1.333 for water and 1.515 for oil."
        )
    sample = known.get("sample_index", immersion)
    is_confocal = optics.modality == "confocal"
    excitation = known.get("excitation_wavelength", _STOKES_RATIO * wavelength)
    return Microscope(
        aperture,
        wavelength,
        immersion,
        sample,
        depth=known.get("depth", thickness / 2 * sample / immersion),
        excitation_wavelength=excitation if is_confocal else None,
        pinhole=known.get("pinhole", 1.0) if is_confocal else None,
    )


def computed_psf(microscope: Microscope, steps: Sequence[float], most_planes: int) -> Array:
    """Return the PSF for voxels of this size. It reaches at most `most_planes` up and down."""
    aperture, immersion = microscope.numerical_aperture, microscope.immersion_index
    detail = microscope.wavelength / aperture / np.array(steps[1:])  # px
    if microscope.pinhole is None:
        # The haze must reach through the whole stack. Where it ended, false layers would appear.
        lateral = np.clip(_WIDEFIELD_REACH * detail, _USUAL_REACH, LARGEST_REACH)
        planes = most_planes
    else:
        lateral = np.clip((_CONFOCAL_REACH + microscope.pinhole) * detail, 2, LARGEST_REACH)
        aberration = 2 * microscope.depth * abs(immersion / microscope.sample_index - 1)
        axial = _AXIAL_REACH * (1 + microscope.pinhole) * microscope.nyquist_steps()[0] + aberration
        planes = min(math.ceil(axial / steps[0]), most_planes)
    return microscope.psf((planes, *map(math.ceil, lateral)), steps)
