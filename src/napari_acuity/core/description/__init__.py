"""A method is described once, by its function.

The signature gives each parameter's type, default, range and choices, and the docstring gives its
help. The checks, the recorded call, the command-line option and the widget's control come from it.
"""

from napari_acuity.core.description.decorator import (
    current_settings,
    described,
    description_of,
    recorded_call,
    require_description,
    warn_of_ignored,
)
from napari_acuity.core.description.marks import Between, Unit, UsedBy
from napari_acuity.core.description.parameters import Description, Parameter

__all__ = [
    "Between",
    "Description",
    "Parameter",
    "Unit",
    "UsedBy",
    "current_settings",
    "described",
    "description_of",
    "recorded_call",
    "require_description",
    "warn_of_ignored",
]
