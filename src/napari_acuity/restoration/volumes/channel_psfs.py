"""Finding the PSF of each channel, from the setting ``psf`` and from what the file says."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array, ImageLike
from napari_acuity.core.errors import InputError, warn
from napari_acuity.core.optics import Optics
from napari_acuity.core.source import Source
from napari_acuity.imaging.diffraction import Microscope
from napari_acuity.restoration.volumes.computed_psf import REQUIRED, computed_psf, microscope_of
from napari_acuity.restoration.volumes.measured_psf import measured_psf
from napari_acuity.restoration.volumes.richardson_lucy import peak_sigmas
from napari_acuity.restoration.volumes.tiling import MOST_PLANES

VolumePsf: TypeAlias = Optics | ImageLike | Sequence[Optics | ImageLike | None] | None
"""`Optics` or a ZYX image, for all channels or in a list with one for each channel."""

_PLANES_BEYOND = 6  # the PSF must also bring light from the specimen outside the stack
_SAMPLING_TOLERANCE = 1.5  # times the Nyquist step; the detail that is lost up to there is faint
_LEAST_PEAK_SIGMA = 0.55  # voxels; a narrower peak lies within one voxel


@dataclass(frozen=True)
class ChannelPsf:
    """A channel's PSF. If it `may_be_flipped`, it is not known which way the stack runs."""

    values: Array
    may_be_flipped: bool = False


def channel_psfs(
    psf: VolumePsf, source: Source, axis: str, spacing: Mapping[str, float]
) -> list[ChannelPsf | None]:
    """Return the PSF of each channel, or None for a channel that cannot be deconvolved."""
    count = source.sizes.get("C", 1)
    in_file = source.acquisition.optics or (Optics(),) * count
    chosen = [
        (given or Optics()).completed_by(known) if isinstance(given, Optics | None) else given
        for given, known in zip(_for_each_channel(psf, count), in_file, strict=True)
    ]
    names = [channel_name(source, number) for number in range(count)]
    _require_complete(dict(zip(names, chosen, strict=True)), spacing)
    most_planes = min(source.sizes[axis], MOST_PLANES) + _PLANES_BEYOND

    def psf_of(one: Any, name: str) -> ChannelPsf | None:
        if not isinstance(one, Optics):
            return _from_bead(one, spacing, most_planes)
        if one.modality == "other":
            warn(
                f"No PSF can be computed for {name}, because it is neither wide-field nor confocal "
                "fluorescence. It is unchanged."
            )
            return None
        steps = [spacing[letter] for letter in "ZYX"]
        microscope = microscope_of(one, source.sizes[axis] * steps[0])
        _warn_if_undersampled(microscope, steps, name)
        return ChannelPsf(computed_psf(microscope, steps, most_planes), microscope.is_aberrated)

    return [psf_of(one, name) for one, name in zip(chosen, names, strict=True)]


def channel_name(source: Source, number: int) -> str:
    """Name a channel for a message."""
    if source.sizes.get("C", 1) == 1:
        return "the stack"
    names = source.acquisition.channels
    is_unique = names and names.count(names[number]) == 1
    return f"channel {names[number]!r}" if is_unique else f"channel {number}"


def _for_each_channel(psf: Any, count: int) -> list[Any]:
    if isinstance(psf, Acquisition) and "C" in psf.axes:
        planes = np.moveaxis(np.asarray(psf), psf.axes.index("C"), 0)
        psf = [Acquisition(one, psf.axes.replace("C", ""), psf.spacing) for one in planes]
    elif getattr(psf, "ndim", 0) == 4 and not isinstance(psf, Acquisition):
        psf = list(psf)
    if not isinstance(psf, list | tuple):
        return [psf] * count
    if len(psf) not in (1, count):
        raise InputError(
            f"There are {len(psf)} PSFs or Optics for {count} channels; give one for all channels, "
            "or one for each."
        )
    return list(psf) * (count // len(psf))


def _require_complete(chosen: Mapping[str, Any], spacing: Mapping[str, float]) -> None:
    """Ask for all missing values at once."""
    optics = {name: one for name, one in chosen.items() if isinstance(one, Optics)}
    computed = {name: one for name, one in optics.items() if one.modality != "other"}
    if len(optics) == len(chosen) and not computed:
        raise InputError(
            "No PSF can be computed, because this is neither wide-field nor confocal fluorescence. "
            "Give a measured PSF, or set the modality if the file is wrong about it."
        )
    missing = []
    for value in REQUIRED:
        if lacking := [name for name, one in computed.items() if value not in one.known()]:
            is_all = len(lacking) == len(computed)
            missing.append(value if is_all else f"{value} (of {' and '.join(lacking)})")
    if computed:
        sizes = {"z_step": "Z", "pixel_size": "X"}
        missing += [value for value, letter in sizes.items() if letter not in spacing]
    if missing:
        raise InputError(
            f"The PSF cannot be computed, because the data does not give: {', '.join(missing)}. "
            f"Set {'these values' if len(missing) > 1 else 'this value'}, or give a measured PSF."
        )


def _from_bead(bead: Any, spacing: Mapping[str, float], most_planes: int) -> ChannelPsf:
    values = np.asarray(bead)
    if values.dtype.kind not in "buif" or values.ndim != 3 or min(values.shape) < 3:
        raise InputError(
            "The PSF is not a volume; give Optics, or a ZYX image of a bead with at least 3 voxels "
            "along each axis. For a 2-D PSF, use deconvolve."
        )
    zoom = [1.0] * 3
    if isinstance(bead, Acquisition):
        order = Source.of(bead).stack_axis("Z") + "YX"
        values = values.transpose([bead.axes.index(letter) for letter in order])
        calibrated = bead.spacing.keys() & spacing.keys()
        zoom = [bead.spacing[a] / spacing[a] if a in calibrated else 1.0 for a in "ZYX"]
    psf = measured_psf(values, zoom, most_planes)
    if peak_sigmas(psf).min() < _LEAST_PEAK_SIGMA:
        warn(
            "The stack is undersampled: the peak of its PSF is only about one voxel wide. Haze is "
            "removed, but little detail can be gained. Record with smaller pixels and Z steps."
        )
    return ChannelPsf(psf)


def _warn_if_undersampled(microscope: Microscope, steps: Sequence[float], name: str) -> None:
    sizes = {"Z step": steps[0], "pixel size": max(steps[1:])}
    coarse = [
        f"the {what} is {size:.3g} µm, but should be {limit:.2g} µm or less"
        for (what, size), limit in zip(sizes.items(), microscope.nyquist_steps(), strict=True)
        if size > _SAMPLING_TOLERANCE * limit
    ]
    if coarse:
        warn(
            f"{name[0].upper()}{name[1:]} is undersampled: {', and '.join(coarse)}. Haze is "
            "removed, but the finest detail cannot be restored."
        )
