"""The controls by which a widget shows a file's optics, and is given those that the file lacks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from magicgui.widgets import LineEdit
from napari import Viewer
from napari.layers import Image

from napari_acuity.core.description import Parameter
from napari_acuity.core.errors import InputError
from napari_acuity.core.optics import Optics
from napari_acuity.plugin.controls.basic import choice, layer_choice
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.settings.by_type import label_of
from napari_acuity.plugin.settings.control import Control
from napari_acuity.restoration.volumes.computed_psf import REQUIRED
from napari_acuity.restoration.volumes.typed_optics import HELP, parse_optics

_MISSING = "missing: type it here"
# The label of each value, and what its field shows if the file does not give it.
_FIELDS = {
    "numerical_aperture": ("Aperture (NA)", _MISSING),
    "wavelength": ("Emission (µm)", _MISSING),
    "immersion_index": ("Immersion index", _MISSING),
    "sample_index": ("Sample index", "as the immersion"),
    "depth": ("Depth (µm)", "at the coverslip"),
    "excitation_wavelength": ("Excitation (µm)", "automatic"),
    "pinhole": ("Pinhole (AU)", "1"),
}
_CONFOCAL_ONLY = ("excitation_wavelength", "pinhole")
_MODALITIES = {"widefield": "wide-field", "confocal": "confocal", "other": "other"}


class OpticsChoice(Control):
    """A list of layers that may show a measured PSF (`source`), and the optics for a computed one.

    An empty field shows the file's value in grey. What is typed into it replaces that value.

    Attributes
    ----------
    fields : dict of str to LineEdit
        The field for each number of `Optics`, by its name.
    rare : list of LineEdit
        Those that belong under "More options". They are not among the control's `widgets`.
    """

    def __init__(self, viewer: Viewer) -> None:
        self._recorded: Sequence[Optics] = ()
        self.source = layer_choice(
            viewer,
            "PSF",
            lambda layer: isinstance(layer, Image) and layer.ndim == 3,
            "Compute the PSF from the optics, or choose a layer with a Z-stack of one bead.",
            none="from the optics",
        )
        self.modality = choice("Microscope", self._modalities, "The kind of microscope.")
        hint = "Type one value for all channels, or one for each, with commas between them."
        self.fields = {
            name: LineEdit(label=label, tooltip=f"{HELP[name]} {hint}")
            for name, (label, _) in _FIELDS.items()
        }
        self.rare = [field for name, field in self.fields.items() if name not in REQUIRED]
        super().__init__(self.source, self.modality, *(self.fields[name] for name in REQUIRED))

    def argument(self, source: LayerInput) -> Any:
        """Return the ``psf`` of `deconvolve_volume`. It holds only what the user has set."""
        if self.source.value in source.layers:
            raise InputError(
                "The PSF is the stack itself; choose the stack under Layer, and the bead under PSF."
            )
        if self.source.value is not None:
            return LayerInput.of([self.source.value]).acquisition
        typed = {name: self.fields[name].value for name in self._used()}
        return parse_optics({**typed, "modality": self.modality.value})

    def show(self, shown: bool) -> None:
        """Show only the fields that matter to the chosen PSF and microscope."""
        self.source.visible = shown
        self.modality.visible = shown and self.source.value is None
        for name, field in self.fields.items():
            field.visible = shown and name in self._used()

    def follow(self, source: LayerInput | None) -> None:
        """Show the optics of another input."""
        self._recorded = () if source is None else source.acquisition.optics
        for name, field in self.fields.items():
            values = [optics.known().get(name) for optics in self._recorded]
            field.native.setPlaceholderText(_from_the_file(values) or _FIELDS[name][1])
        self.modality.native.setItemText(0, self._modalities(None)[0][0])
        self.show(True)

    def _modalities(self, _: object) -> list[tuple[str, str | None]]:
        names = dict.fromkeys(_MODALITIES[o.modality] for o in self._recorded if o.modality)
        first = f"{', '.join(names)} (from the file)" if names else "wide-field (assumed)"
        return [(first, None), ("wide-field", "widefield"), ("confocal", "confocal")]

    def _used(self) -> list[str]:
        if self.source.value is not None:
            return []
        kinds = [self.modality.value or optics.modality for optics in self._recorded or [Optics()]]
        return [name for name in _FIELDS if "confocal" in kinds or name not in _CONFOCAL_ONLY]


class VoxelSide(Control):
    """A field for the voxel's size along an axis, which shows the layer's own value in grey."""

    def __init__(self, parameter: Parameter, axis: str) -> None:
        self._axis, self._label = axis, label_of(parameter)
        super().__init__(LineEdit(label=f"{self._label} (µm)", tooltip=parameter.text))

    def argument(self, source: LayerInput) -> float | None:
        """Return the typed size, if there is one."""
        text = self.widget.value.strip()
        try:
            return float(text) if text else None
        except ValueError:
            raise InputError(f"{self._label}: {text!r} is not a number, such as 0.25.") from None

    def follow(self, source: LayerInput | None) -> None:
        """Show the size in another input."""
        size = None if source is None else source.acquisition.spacing.get(self._axis)
        self.widget.native.setPlaceholderText(f"{size:.4g} (from the layer)" if size else _MISSING)


def _from_the_file(values: Sequence[float | None]) -> str:
    """List the values of the channels, with "?" for an unknown one. Return "" if none is known."""
    words = ["?" if value is None else f"{value:.4g}" for value in values]
    if not any(values):
        return ""
    listed = words[0] if len(set(words)) == 1 else ", ".join(words)
    return f"{listed} ({'some are missing' if '?' in words else 'from the file'})"
