"""What is known about the microscope that recorded a channel."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any, Literal, TypeAlias, get_args

from napari_acuity.core.errors import InputError, require_between, require_choice

Modality: TypeAlias = Literal["widefield", "confocal", "other"]

LIMITS = {
    "numerical_aperture": (0.01, 1.8),
    "wavelength": (0.2, 2.0),
    "immersion_index": (1.0, 2.0),
    "sample_index": (1.0, 2.0),
    "depth": (0.0, 10_000.0),
    "excitation_wavelength": (0.2, 2.0),
    "pinhole": (0.05, 100.0),
}
"""The lowest and the highest value of each number in `Optics`."""


@dataclass(frozen=True, kw_only=True)
class Optics:
    """The optics of a microscope, for one channel. A value that is not known is None.

    Attributes
    ----------
    numerical_aperture : float, optional
        The numerical aperture (NA) of the objective.
    wavelength : float, optional
        The emission wavelength in µm, such as 0.52 for GFP.
    immersion_index : float, optional
        The refractive index of the immersion medium: 1 for air, 1.333 for water, 1.515 for oil.
    sample_index : float, optional
        The refractive index of the mounting medium. By default it is that of the immersion medium.
    depth : float, optional
        The distance from the coverslip to the middle of the specimen, in µm. It matters only if the
        two refractive indices differ. By default the stack starts at the coverslip.
    modality : {"widefield", "confocal", "other"}, optional
        The kind of microscope, by default wide-field. No PSF can be computed for "other", which
        stands for light-sheet, multiphoton, transmitted light and the like.
    excitation_wavelength : float, optional
        The laser's wavelength in µm, for a confocal microscope. By default it is 0.92 times the
        emission wavelength.
    pinhole : float, optional
        The diameter of a confocal microscope's pinhole in Airy units, by default 1.

    Examples
    --------
    >>> from_file = Optics(numerical_aperture=1.4, immersion_index=1.515)
    >>> Optics(wavelength=0.52).completed_by(from_file)
    Optics(numerical_aperture=1.4, wavelength=0.52, immersion_index=1.515)
    """

    numerical_aperture: float | None = None
    wavelength: float | None = None
    immersion_index: float | None = None
    sample_index: float | None = None
    depth: float | None = None
    modality: Modality | None = None
    excitation_wavelength: float | None = None
    pinhole: float | None = None

    def __post_init__(self) -> None:
        for name, value in self.known().items():
            if name == "modality":
                require_choice(name, value, get_args(Modality))
                continue
            low, high = LIMITS[name]
            if "wavelength" in name and low <= require_between(name, value) / 1000 <= high:
                raise InputError(
                    f"{name}={value:g} seems to be in nm; give it in µm, as {value / 1000:g}."
                )
            object.__setattr__(self, name, require_between(name, value, low, high))

    def __repr__(self) -> str:
        return f"Optics({', '.join(f'{name}={value!r}' for name, value in self.known().items())})"

    def known(self) -> dict[str, Any]:
        """Return the values that are known, by name. ``Optics(**known)`` is the same optics."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if value is not None}

    def completed_by(self, other: Optics) -> Optics:
        """Return these optics, with each unknown value taken from `other`."""
        return replace(other, **self.known())


def plausible_optics(**values: Any) -> Optics:
    """Make `Optics` from a file's metadata, leaving out each value that cannot be right.

    Files often hold 0 or -1 for a value that was not recorded.

    Examples
    --------
    >>> plausible_optics(numerical_aperture=0.0, wavelength=0.52, pinhole=None)
    Optics(wavelength=0.52)
    """

    def is_plausible(name: str) -> bool:
        try:
            Optics(**{name: values[name]})
        except InputError:
            return False
        return True

    return Optics(**{name: values[name] for name in filter(is_plausible, values)})
