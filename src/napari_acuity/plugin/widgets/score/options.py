"""The Score widget's controls for the settings that only some metrics take."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from magicgui.widgets import FloatSpinBox, Widget

from napari_acuity.metrics.definitions.jnd import DESKTOP, ViewingConditions
from napari_acuity.metrics.registry import METRICS
from napari_acuity.plugin.controls.basic import RangeEdit, choice, row

_MOST = 10_000  # more than any display needs


class ScoreOptions:
    """The keywords of `scores` and `sharpness_map`, each shown only while a metric takes it."""

    def __init__(self) -> None:
        self.data_range = RangeEdit()
        self.estimator = choice(
            "Estimator", ("gcv", "fast"), "How the noise is estimated. gcv mistakes less texture."
        )
        self.noise_sigma = _number(
            0, "", "The noise's standard deviation in grey levels of 0..255."
        )
        self.noise_sigma.label = "Noise sigma"
        self.noise_sigma.native.setSpecialValueText("automatic")
        self.distance = _number(DESKTOP.distance, " cm", "From the eye to the display.")
        self.resolution = _number(DESKTOP.resolution, " px/cm", "The display's resolution.")
        self.black = _number(DESKTOP.black_luminance, " cd/m²", "The luminance of black.")
        self.white = _number(DESKTOP.white_luminance, " cd/m²", "The luminance of white.")
        self.edges = choice(
            "Edges",
            [("sharpness", None), *((name, name) for name in ("width", "contrast"))],
            "What the map of embm shows of each edge.",
        )
        viewing, luminance = row(self.distance, self.resolution), row(self.black, self.white)
        viewing.label, luminance.label = "Viewing", "Luminance"
        self._by_setting: list[tuple[str, Widget]] = [
            ("estimator", self.estimator),
            ("noise_sigma", self.noise_sigma),
            ("viewing", viewing),
            ("viewing", luminance),
        ]
        self.widgets = [self.data_range, *(widget for _, widget in self._by_setting), self.edges]

    def show_for(self, metrics: Sequence[str]) -> None:
        """Hide the controls that none of these metrics reads."""
        taken = _settings_of(metrics)
        for setting, widget in self._by_setting:
            widget.visible = setting in taken
        self.edges.visible = "embm" in metrics

    def settings(self, metrics: Sequence[str]) -> dict[str, Any]:
        """Return the keywords for these metrics."""
        taken = _settings_of(metrics)
        settings: dict[str, Any] = {"data_range": self.data_range.data_range}
        if "estimator" in taken:
            settings["estimator"] = self.estimator.value
        if "noise_sigma" in taken:
            settings["noise_sigma"] = self.noise_sigma.value or None
        if "viewing" in taken:
            boxes = (self.distance, self.resolution, self.black, self.white)
            viewing = ViewingConditions(*(box.value for box in boxes))
            settings["viewing"] = None if viewing == DESKTOP else viewing
        return settings


def _settings_of(metrics: Sequence[str]) -> set[str]:
    return {setting for name in metrics for setting in METRICS[name].settings}


def _number(value: float, unit: str, tooltip: str) -> FloatSpinBox:
    box = FloatSpinBox(value=value, max=_MOST, step=0.5, tooltip=tooltip)
    box.native.setSuffix(unit)
    box.native.setDecimals(1)
    box.native.setButtonSymbols(box.native.ButtonSymbols.NoButtons)
    box.native.setStyleSheet("min-width: 40px; padding: 1px 2px;")
    return box
