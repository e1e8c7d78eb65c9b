"""Optics and processing, in the words and units that microscope files use."""

from __future__ import annotations

import re
from typing import Any

from napari_acuity.core.optics import Modality, Optics, plausible_optics

_INDEX_OF_MEDIUM = {
    "air": 1.0,
    "dry": 1.0,
    "water": 1.333,
    "sil": 1.406,
    "glyc": 1.46,
    "oil": 1.515,
}
_MODALITY_OF_WORDS: dict[str, Modality] = {
    "bright|transmi|phase|\\bdic\\b|interference|photon|spim|sheet|sted|tirf|totalinternal|structured|"
    "harmonic|palm|storm|airyscan|\\bsim\\b|sora": "other",
    "confocal|spin": "confocal",
    "wide|camera": "widefield",
}
_DECONVOLVED = re.compile(
    r"(?<!not )(?<!non-)(?<!be )(?<![a-z])decon(v|volved)?(?![a-z])"
    r"|(?<![a-z])(cmle|qmle|gmle|d3d|lng|lvcc|svcc)(?![a-z])",  # Huygens, softWoRx and Leica
    re.IGNORECASE,
)


def optics_from(
    *,
    aperture: Any = None,
    emission: Any = None,
    excitation: Any = None,
    index: Any = None,
    medium: Any = None,
    mode: Any = None,
    pinhole: Any = None,
) -> Optics:
    """Make `Optics` from a file's values, which may be text, missing or impossible.

    Wavelengths are in nm and the pinhole is in Airy units. The name of the immersion `medium` is
    used if its refractive `index` is missing. `mode` is any text that names the kind of microscope.

    Examples
    --------
    >>> optics_from(aperture="1.4", emission=520, excitation=0, medium="Oil")
    Optics(numerical_aperture=1.4, wavelength=0.52, immersion_index=1.515)
    """
    medium, mode = str(medium).lower(), str(mode).lower()
    usual = next((n for word, n in _INDEX_OF_MEDIUM.items() if word in medium), None)
    modality = next((m for words, m in _MODALITY_OF_WORDS.items() if re.search(words, mode)), None)
    return plausible_optics(
        numerical_aperture=_number(aperture),
        wavelength=_number(emission) / 1000,
        excitation_wavelength=_number(excitation) / 1000,
        immersion_index=_number(index),
        modality=modality,
        pinhole=_number(pinhole) if modality == "confocal" else None,
    ).completed_by(Optics(immersion_index=usual))


def says_deconvolved(*texts: str | None) -> bool:
    """Tell whether an image's name or description says that it has been deconvolved.

    Examples
    --------
    >>> says_deconvolved("cell_R3D_D3D"), says_deconvolved("raw, to be deconvolved")
    (True, False)
    """
    return any(_DECONVOLVED.search(text or "") for text in texts)


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return 0.0
