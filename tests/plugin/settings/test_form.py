"""A described function gets its controls with no code in its widget."""

from typing import Annotated, Literal

import numpy as np
import pytest

from napari_acuity.core.arrays import ImageLike
from napari_acuity.core.description import Between, Unit, UsedBy, current_settings, described
from napari_acuity.plugin.base.method_widget import MethodWidget


@described()
def glow(
    image,
    *,
    method: Literal["soft", "hard"] = "hard",
    radius: Annotated[float, Between(0.005, 8), Unit("px"), UsedBy("soft")] = 0.125,
    passes: Annotated[int | None, Between(1, 9)] = None,
    side: Literal["first", "last"] | None = None,
    invert: bool = True,
    corner: tuple[int, int] | None = None,
    flat_field: ImageLike | None = None,
    progress: object = None,
):
    """Return the settings.

    Parameters
    ----------
    radius : float
        How far the light spreads.
    """
    return dict(current_settings())


class GlowWidget(MethodWidget):
    functions = (glow,)

    def __init__(self, napari_viewer):
        super().__init__(napari_viewer, "Glow", ["method", "radius"])

    def add_layers(self, source, result):
        self.received = result


@pytest.fixture
def widget(viewer, dock):
    viewer.add_image(np.ones((8, 9)))
    return dock(GlowWidget)


def test_untouched_controls_give_the_defaults(widget, press):
    widget.method.value = "soft"
    press(widget)
    expected = glow(None, method="soft")
    for name in ("radius", "passes", "side", "invert", "corner", "flat_field"):
        assert widget.received[name] == expected[name]


def test_a_control_has_its_range_unit_and_help(widget):
    box = widget.radius
    assert (box.min, box.max, box.native.suffix()) == (0.005, 8, " px")
    assert box.tooltip == "How far the light spreads."


def test_what_the_widget_does_not_name_is_under_more_options(viewer, widget, press):
    assert not widget.passes.native.isVisibleTo(widget.native)
    widget.more.unfold()
    assert widget.passes.native.isVisibleTo(widget.native)
    widget.passes.value, widget.side.value, widget.corner.value = 1, "last", "3, 4"
    widget.flat_field.value = viewer.layers[0]
    press(widget)
    assert [widget.received[name] for name in ("passes", "side", "corner")] == [1, "last", (3, 4)]
    assert widget.received["flat_field"].shape == (8, 9)


def test_what_the_method_ignores_is_hidden_and_not_passed(widget, press, notices):
    widget.method.value, widget.radius.value = "soft", 3
    assert widget.radius.native.isVisibleTo(widget.native)
    widget.method.value = "hard"
    assert not widget.radius.native.isVisibleTo(widget.native)
    press(widget)
    assert (widget.received["radius"], notices) == (0.125, [])
