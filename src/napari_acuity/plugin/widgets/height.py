"""The Height map widget."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from magicgui.widgets import PushButton
from napari import Viewer
from napari.layers import Image, Layer, Shapes, Surface

import napari_acuity as na
from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import warn
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.io.tables.writing import write_table
from napari_acuity.plugin.base.fusion_widget import FusionWidget
from napari_acuity.plugin.controls.basic import form, layer_choice, row
from napari_acuity.plugin.controls.file_dialogs import file_to_save
from napari_acuity.plugin.controls.plot import CurvePlot
from napari_acuity.plugin.layers.coordinates import matrix_between, plane_shown
from napari_acuity.plugin.layers.height_layers import HeightViews, add_height_layers, calibration
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.layers.layer_data import guess_axes
from napari_acuity.plugin.settings.by_type import number
from napari_acuity.plugin.settings.control import Control
from napari_acuity.plugin.settings.form import parameter_of

_AXIS_OF_LENGTH = {"z_step": "Z", "pixel_size": "X"}
_DECIMALS = 4  # of a length in µm
_OBLIQUE = (0, 0, -50)  # degrees; from straight above, no relief would show
_LINES = ("line", "path")
_DISTANCE, _HEIGHT = "distance (µm)", "height (µm)"


class HeightWidget(FusionWidget):
    """Shows a fusion's depth in µm: as a map, in colour, as a surface, and along a line."""

    functions = (na.height_map,)

    def __init__(self, napari_viewer: Viewer) -> None:
        viewer = napari_viewer
        lengths = {name: _length(name) for name in _AXIS_OF_LENGTH}
        self.view_button = PushButton(text="View in 3-D", tooltip="Show the surface alone.")
        self.mesh_button = PushButton(text="Save mesh…", tooltip="Save the surface as PLY or STL.")
        self.line = layer_choice(
            viewer,
            "Line",
            lambda layer: isinstance(layer, Shapes),
            "A Shapes layer with a line or a path: the selected one is used, or else the last.",
        )
        self.plot = CurvePlot(viewer, "The height along the line.")
        self.profile_button = PushButton(text="Save profile…", tooltip="Save the curve as CSV.")
        self.profile: tuple[Array, Array] | None = None
        self._made: tuple[HeightViews, Image, Surface] | None = None
        self._shapes: Shapes | None = None
        self._hidden: list[Layer] = []
        self._calibration = (1.0, 1.0)
        super().__init__(
            viewer,
            "Map height",
            [*lengths],
            below=[
                row(self.view_button, self.mesh_button),
                form([self.line]),
                self.plot,
                self.profile_button,
            ],
            controls=lengths,
        )
        self.view_button.clicked.connect(self._view_surface)
        self.runner.on_click(self.mesh_button, self._save_mesh)
        self.runner.on_click(self.profile_button, self._save_profile)
        self.line.changed.connect(self._follow_shapes)
        self.listen(self.viewer.dims.events.ndisplay, self._leave_surface)
        self._follow_shapes()

    def layer_chosen(self) -> None:
        """Take the stack's calibration."""
        with suppress(na.InputError):
            self.z_step.value, self.pixel_size.value = calibration(self.layer_input())
            self._calibration = self.z_step.value, self.pixel_size.value

    def job(self, source: LayerInput) -> Callable[[Progress], HeightViews]:
        """Return the call of `height_map`."""
        fusion, spacing = self.fusion(), source.acquisition.spacing
        at = plane_shown(self.viewer, source)
        at = {axis: at.get(axis, fusion.channel) for axis in fusion.result.axes if axis in "TC"}
        at = {a: min(max(n, 0), source.acquisition.sizes[a] - 1) for a, n in at.items()}
        settings = self.settings.arguments(na.height_map, source)
        for (name, axis), shown in zip(_AXIS_OF_LENGTH.items(), self._calibration, strict=True):
            if axis in spacing and settings[name] == shown:
                del settings[name]  # the box shows the stack's own value, but rounded
        if "Z" not in spacing and self.z_step.value == self._calibration[0]:
            warn(f"The stack has no units, so its Z step was taken as {self.z_step.value:g} µm.")
        return lambda progress: HeightViews.of(
            fusion, na.height_map(fusion.result, progress=progress, **settings), at
        )

    def add_layers(self, source: LayerInput, result: HeightViews) -> None:
        """Add the map, the coloured picture and the surface."""
        self._made = (result, *add_height_layers(self.viewer, result))
        low, high = result.span
        self.runner.status.value = f"Blue is {low:.4g} µm and red is {high:.4g} µm."
        self._draw_profile()

    def _follow_shapes(self) -> None:
        if self._shapes is not None:
            self._shapes.events.set_data.disconnect(self._draw_profile)
            self._shapes.events.highlight.disconnect(self._draw_profile)
        self._shapes = self.line.value
        if self._shapes is not None:
            self.listen(self._shapes.events.set_data, self._draw_profile)
            self.listen(self._shapes.events.highlight, self._draw_profile)
        self._draw_profile()

    def _draw_profile(self) -> None:
        before, self.profile = self.profile, None
        if self._made and (points := self._line_points(self._made[1])) is not None:
            self.profile = self._made[0].heights.profile(points, self._made[0].at)
        self.view_button.enabled = self.mesh_button.enabled = self._made is not None
        self.plot.visible = self.profile_button.visible = self.profile is not None
        if self.profile and not (before and np.array_equal(before, self.profile, equal_nan=True)):
            self.plot.draw(self.profile[0], {_HEIGHT: self.profile[1]}, _DISTANCE, _HEIGHT)

    def _line_points(self, height: Image) -> Array | None:
        """Return the (y, x) of the line's points in a height layer."""
        shapes = self._shapes
        if shapes is None or height not in self.viewer.layers or shapes not in self.viewer.layers:
            return None
        lines = [number for number, kind in enumerate(shapes.shape_type) if kind in _LINES]
        if not lines:
            return None
        vertices = shapes.data[([n for n in lines if n in shapes.selected_data] or lines)[-1]]
        matrix = matrix_between(self.viewer, shapes, height)
        points: Array = vertices @ matrix[:, :-1].T + matrix[:, -1]
        axes = guess_axes(*height.as_layer_data_tuple()[:2]) or "YX"
        return points[:, [axes.index(axis) - len(axes) for axis in "YX"]]

    def _view_surface(self) -> None:
        if self._made and (surface := self._made[2]) in self.viewer.layers:
            others = [
                layer for layer in self.viewer.layers if layer.visible and layer is not surface
            ]
            for layer in others:
                layer.visible = False
            self.viewer.dims.ndisplay, surface.visible = 3, True
            self.viewer.scene.camera.angles = _OBLIQUE
            self.viewer.fit_to_view(layers=[surface])
            self._hidden += others

    def _leave_surface(self) -> None:
        """Back in 2-D, show what was hidden for the surface's sake."""
        if self.viewer.dims.ndisplay == 2:
            while self._hidden:
                self._hidden.pop().visible = True

    def _save_mesh(self) -> None:
        if self._made and (path := file_to_save(self, "surface.ply", "PLY (*.ply);;STL (*.stl)")):
            views = self._made[0]
            self.runner.start(lambda _: views.heights.save_mesh(path, views.at), lambda _: None)

    def _save_profile(self) -> None:
        if self.profile and (path := file_to_save(self, "profile.csv", "CSV (*.csv)")):
            points = zip(*(values.tolist() for values in self.profile), strict=True)
            write_table(path, [{_DISTANCE: along, _HEIGHT: height} for along, height in points])


def _length(name: str) -> Control:
    """Make a box that always shows a length: the stack's own, unless another is typed."""
    control = number(replace(parameter_of(na.height_map, name), optional=False, default=1.0))
    control.widget.native.setDecimals(_DECIMALS)
    return control
