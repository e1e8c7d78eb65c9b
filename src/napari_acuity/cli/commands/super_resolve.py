"""``napari-acuity super-resolve``."""

from __future__ import annotations

import napari_acuity as na
from napari_acuity.cli.method_command import method_command
from napari_acuity.cli.options import parsed_by
from napari_acuity.restoration.superresolution.motion import parse_shifts

_SHIFTS = {
    "metavar": "'Y X, ...'",
    "callback": parsed_by(parse_shifts),
    "help": "For two frames, write '0 0, 0 0.5'.",
}

super_resolve = method_command(na.super_resolve, syntax={"shifts": _SHIFTS})(na.super_resolve)
