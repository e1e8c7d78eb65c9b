"""Optics as people type them, in the widget and on the command line."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from napari_acuity.core.description import docstrings
from napari_acuity.core.errors import InputError
from napari_acuity.core.optics import Optics

HELP = docstrings.entries(Optics, "Attributes")
"""What each value of `Optics` means, by its name."""


def parse_optics(texts: Mapping[str, str | None]) -> Optics | list[Optics] | None:
    """Return the ``psf`` that some texts give. Each has one value, or one for each channel.

    Examples
    --------
    >>> parse_optics({"pinhole": "1", "wavelength": "0.46, 0.52", "depth": ""})
    [Optics(wavelength=0.46, pinhole=1.0), Optics(wavelength=0.52, pinhole=1.0)]
    """
    words = {name: (text or "").replace(",", " ").split() for name, text in texts.items()}
    words = {name: values for name, values in words.items() if values}
    if not words:
        return None
    count = max(map(len, words.values()))
    if uneven := [name for name, values in words.items() if len(values) not in (1, count)]:
        raise InputError(
            f"{uneven[0]} has {len(words[uneven[0]])} values, but another setting has {count}; "
            "give one value for all channels, or one for each."
        )
    optics = [
        Optics(**{name: _value(each[channel % len(each)]) for name, each in words.items()})
        for channel in range(count)
    ]
    return optics[0] if count == 1 else optics


def _value(word: str) -> Any:
    try:
        return float(word)
    except ValueError:
        return word  # a modality, or a mistake that `Optics` explains
