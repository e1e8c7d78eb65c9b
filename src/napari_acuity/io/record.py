"""What we note in the files that we write, beyond what their formats have fields for."""

from __future__ import annotations

import json
from dataclasses import dataclass, field

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.io.units import spacing_from

SOFTWARE = "napari-acuity"
_VERSION = 1


@dataclass(frozen=True)
class Record:
    """The call that made an image, its calibration and its channels' names."""

    call: str = ""
    spacing: dict[str, float] = field(default_factory=dict)
    channels: tuple[str, ...] = ()

    @classmethod
    def of(cls, image: Acquisition) -> Record:
        """Describe an image that is about to be written."""
        return cls(image.call, dict(image.spacing), image.channels)

    @classmethod
    def parse(cls, text: str | bytes | None) -> Record | None:
        """Undo `to_json`. Any other text gives None."""
        try:
            entry = json.loads(text or "")[SOFTWARE]
            steps = {a: (s, "s" if a == "T" else "um") for a, s in entry["spacing"].items()}
            channels = tuple(map(str, entry["channels"]))
            return cls(str(entry["call"]), spacing_from(**steps), channels)
        except (ValueError, TypeError, KeyError, AttributeError):
            return None

    def to_json(self) -> str:
        """Return the record as one line of ASCII."""
        return json.dumps({SOFTWARE: {"version": _VERSION, **vars(self)}})
