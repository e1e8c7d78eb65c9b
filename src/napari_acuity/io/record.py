"""What we note in the files that we write, where their formats have no field for it."""

from __future__ import annotations

import json
from dataclasses import dataclass, fields
from dataclasses import field as dataclass_field
from typing import Any

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.colours import colour_from_text
from napari_acuity.core.optics import LIMITS, Optics, plausible_optics
from napari_acuity.io.units import spacing_from

SOFTWARE = "napari-acuity"
_VERSION = 2  # version 1 had only the call, the spacing and the channels


@dataclass(frozen=True)
class Record:
    """The call that made an image, and what is known about it. See `Acquisition` for the fields."""

    call: str = ""
    spacing: dict[str, float] = dataclass_field(default_factory=dict)
    channels: tuple[str, ...] = ()
    colours: tuple[str, ...] = ()
    optics: tuple[Optics, ...] = ()
    deconvolved: bool = False
    well: str = ""
    field: int | None = None

    @classmethod
    def of(cls, image: Acquisition) -> Record:
        """Describe an image that is about to be written."""
        return cls(**{one.name: getattr(image, one.name) for one in fields(cls)})

    @classmethod
    def parse(cls, text: str | bytes | None) -> Record | None:
        """Read what `to_json` wrote, in any version. Any other text gives None."""
        try:
            entry = json.loads(text or "")[SOFTWARE]
            steps = {a: (s, "s" if a == "T" else "um") for a, s in entry["spacing"].items()}
            return cls(
                str(entry["call"]),
                spacing_from(**steps),
                tuple(map(str, entry["channels"])),
                tuple(map(colour_from_text, entry.get("colours", ()))),
                tuple(map(_optics, entry.get("optics", ()))),
                bool(entry.get("deconvolved")),
                str(entry.get("well", "")),
                None if entry.get("field") is None else int(entry["field"]),
            )
        except (ValueError, TypeError, KeyError, AttributeError):
            return None

    def to_json(self) -> str:
        """Return the record as one line of ASCII."""
        entry = vars(self) | {"optics": [one.known() for one in self.optics]}
        return json.dumps({SOFTWARE: {"version": _VERSION, **entry}}, default=int)

    def metadata(self) -> dict[str, Any]:
        """Return the keywords of `Stored` for a file that holds this record."""
        return {name: value for name, value in vars(self).items() if name != "call"} | {
            "record": self
        }


def _optics(entry: dict[str, Any]) -> Optics:
    return plausible_optics(**{name: entry.get(name) for name in (*LIMITS, "modality")})
