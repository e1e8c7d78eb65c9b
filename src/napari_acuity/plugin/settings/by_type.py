"""The usual control for a parameter, chosen by its annotation."""

from __future__ import annotations

import ast
import math
from collections.abc import Callable
from typing import Any

from magicgui.widgets import CheckBox, FloatSlider, FloatSpinBox, LineEdit
from napari import Viewer
from napari.layers import Image

from napari_acuity.core.arrays import ImageLike
from napari_acuity.core.description import Between, Parameter
from napari_acuity.core.description.parameters import REQUIRED
from napari_acuity.core.errors import InputError
from napari_acuity.plugin.controls.basic import choice, layer_choice
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.settings.control import Control

_LARGEST = 1_000_000  # where a range has no end
_CAPITALS = {"psf": "PSF", "z": "Z", "snr": "SNR"}


def control_by_type(parameter: Parameter, viewer: Viewer) -> Control:
    """Make a list, a tick box, a number box, a list of layers, or else a text field."""
    types = set(parameter.types)
    if parameter.choices:
        return _choices(parameter)
    if types == {bool}:
        text, ticked = label_of(parameter), parameter.default is True
        return Control(CheckBox(text=text, value=ticked, tooltip=parameter.text))
    if types <= {int, float}:
        return number(parameter)
    if ImageLike in types:
        return _layers(parameter, viewer)
    if types == {str}:
        return text_field(parameter, str)
    return text_field(parameter, lambda text: _python_value(parameter, text))


def label_of(parameter: Parameter) -> str:
    """Write a parameter's name as words: ``psf_size`` becomes "PSF size"."""
    label = " ".join(_CAPITALS.get(word, word) for word in parameter.name.split("_"))
    return label[0].upper() + label[1:]


def number(parameter: Parameter) -> Control:
    """Make a number box. If the parameter may be None, the step below its range means that."""
    between = parameter.between or Between(0 if parameter.optional else -math.inf)
    if parameter.optional and between.low == -math.inf:
        return text_field(parameter, lambda text: _python_value(parameter, text))
    low, high = max(between.low, -_LARGEST), min(between.high, _LARGEST)
    default = parameter.default if isinstance(parameter.default, int | float) else None
    whole = between.whole or float not in parameter.types
    step = 1 if whole else _step(high - low, default)
    least = low - step * parameter.optional
    # Also for whole numbers, since magicgui's box for those shows neither a unit nor "automatic".
    box: Any = FloatSpinBox(label=label_of(parameter), step=step, tooltip=parameter.text)
    box.native.setDecimals(0 if whole else _decimals(low, default or 0, step / 10))
    box.native.setRange(least, high)  # after the decimals, to which Qt rounds it
    if parameter.optional:
        box.native.setSpecialValueText("automatic")
    box.native.setSuffix(f" {parameter.unit}".rstrip())
    box.native.setKeyboardTracking(False)  # or each typed digit would start a preview
    box.value = default if default is not None else least if parameter.optional else max(low, 0)
    kind = int if whole else float
    return Control(box, convert=lambda v: None if parameter.optional and v < low else kind(v))


def slider(parameter: Parameter, step: float) -> Control:
    """Make a slider over a parameter's range."""
    assert parameter.between is not None
    widget = FloatSlider(
        label=label_of(parameter),
        value=parameter.default,
        min=parameter.between.low,
        max=parameter.between.high,
        step=step,
        tooltip=parameter.text,
    )
    return Control(widget, convert=lambda value: round(float(value), _decimals(step)))


def text_field(
    parameter: Parameter, parse: Callable[[str], Any], empty: str = "automatic", hint: str = ""
) -> Control:
    """Make a text field. While it is empty, it shows `empty` and gives the default.

    `hint` says what to type. It follows the first sentence of the parameter's text in the tooltip.
    """
    tooltip = f"{first_sentence(parameter)} {hint}" if hint else parameter.text
    field = LineEdit(label=label_of(parameter), tooltip=tooltip)
    default = None if parameter.default is REQUIRED else parameter.default
    field.native.setPlaceholderText(empty if default is None else str(default))
    return Control(field, convert=lambda text: parse(text.strip()) if text.strip() else default)


def first_sentence(parameter: Parameter) -> str:
    """Return the start of a parameter's text, without what it says about Python's notation."""
    sentence = parameter.text.split(". ")[0].split(", as np.")[0].split(", such as range")[0]
    return sentence.rstrip(".") + "." if sentence else ""


def _choices(parameter: Parameter) -> Control:
    entries = [("not set", None)] * parameter.optional
    box = choice(
        label_of(parameter), [*entries, *((str(c), c) for c in parameter.choices)], parameter.text
    )
    if parameter.default in box.choices:
        box.value = parameter.default
    return Control(box)


def _layers(parameter: Parameter, viewer: Viewer) -> Control:
    box = layer_choice(
        viewer,
        label_of(parameter),
        lambda layer: isinstance(layer, Image),
        parameter.text,
        none="none" if parameter.optional else None,
    )
    return Control(
        box, convert=lambda layer: None if layer is None else LayerInput.of([layer]).acquisition
    )


def _python_value(parameter: Parameter, text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        if str in parameter.types:
            return text
        raise InputError(
            f"{label_of(parameter)}: {text!r} cannot be read; type a number, or numbers with "
            "commas between them."
        ) from None


def _step(span: float, default: float | None) -> float:
    """Choose a step that is small beside both the range and the default."""
    size = min(span, 5 * abs(default) if default else 100)
    return float(10.0 ** math.floor(math.log10(size / 5)))


def _decimals(*values: float) -> int:
    """Count the decimal places that these values need, up to six."""
    return max(len(f"{value:.6f}".rstrip("0").partition(".")[2]) for value in values)
