"""The Height map widget."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from magicgui.widgets import PushButton
from napari import Viewer
from napari.layers import Image, Shapes

import napari_acuity as na
from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import warn
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Window
from napari_acuity.core.source import Index
from napari_acuity.io.tables.writing import write_table
from napari_acuity.plugin.base import previews
from napari_acuity.plugin.base.fusion_widget import FusionWidget
from napari_acuity.plugin.base.live_preview import Preview, PreviewJob
from napari_acuity.plugin.controls.basic import form, layer_choice, row, unwrapped
from napari_acuity.plugin.controls.file_dialogs import file_to_save
from napari_acuity.plugin.controls.plot import CurvePlot
from napari_acuity.plugin.layers.coordinates import matrix_between, plane_shown
from napari_acuity.plugin.layers.height_layers import (
    LOOK,
    Heights,
    SurfaceView,
    add_height_layers,
    calibration,
    map_at,
    map_shown,
)
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.layers.layer_data import guess_axes, split_channels
from napari_acuity.plugin.layers.saved_layers import saved_parts
from napari_acuity.plugin.layers.stack_layers import Fusion, fusion_of
from napari_acuity.plugin.settings.by_type import number
from napari_acuity.plugin.settings.control import Control
from napari_acuity.plugin.settings.form import parameter_of
from napari_acuity.stacking.surface.saved_fusion import fusion_without_stack

_AXIS_OF_LENGTH = {"z_step": "Z", "pixel_size": "X"}
_DECIMALS = 4  # of a length in µm
_LINES = ("line", "path")
_DISTANCE, _HEIGHT = "distance (µm)", "height (µm)"


class HeightWidget(FusionWidget):
    """Shows a fusion's depth in µm: as a map, in colour, as a surface, and along a line."""

    functions = (na.height_map,)

    def __init__(self, napari_viewer: Viewer) -> None:
        viewer = unwrapped(napari_viewer)
        lengths = {name: _length(name) for name in _AXIS_OF_LENGTH}
        self.view_button = PushButton(
            text="View in 3-D",
            tooltip="Show the surface alone. Going back to 2-D removes it again.",
        )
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
        self._made: tuple[Heights, Image] | None = None
        self._shapes: Shapes | None = None
        self._surface_view = SurfaceView(viewer)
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
        self.runner.on_click(self.view_button, self._view_surface)
        self.runner.on_click(self.mesh_button, self._save_mesh)
        self.runner.on_click(self.profile_button, self._save_profile)
        self.line.changed.connect(self._follow_shapes)
        self.listen(self.viewer.dims.events.ndisplay, self._surface_view.end_if_flat)
        self.listen(self.viewer.layers.events.removing, self._surface_view.before_removal)
        self.listen(self.viewer.dims.events.point, self._draw_profile)
        self.saved_stack.changed.connect(self._calibrate)
        self._follow_shapes()

    def layer_chosen(self) -> None:
        """Take the calibration of the stack."""
        super().layer_chosen()
        self._calibrate()

    def forget_run(self) -> None:
        """Free the last height map."""
        super().forget_run()
        self._made = None
        self._draw_profile()

    def job(self, source: LayerInput) -> Callable[[Progress], Heights]:
        """Return the work that makes the height map."""
        if (self.z_step.value, self.pixel_size.value) == self._calibration:
            self._calibrate()  # the layer may have been fused again, with another spacing
        stack = self.stack_of_saved() or source
        if "Z" not in stack.acquisition.spacing and self.z_step.value == self._calibration[0]:
            warn(
                f"The step between planes is not known; it was taken as {self.z_step.value:g} µm. "
                "Type the true value under Z step."
            )
        return self._mapping(source, lazy=False)

    def preview_job(self, source: LayerInput, area: Window, at: Index) -> PreviewJob:
        """Map only the time point at the slider."""
        mapping = self._mapping(source, lazy=True)

        def work(progress: Progress) -> Preview:
            made = mapping(progress)
            height, fusion = made.map.height, made.fusion
            if len(source.states) > 1 and "C" in height.axes:
                height = split_channels(height)[fusion.channel]
            return previews.of_lazy(height, at, fusion.offset, contrast_limits=made.span, **LOOK)

        return work

    def add_layers(self, source: LayerInput, result: Heights) -> None:
        """Add the map and the depth-coded picture."""
        self._surface_view.end()
        self._made = result, add_height_layers(self.viewer, result)
        low, high = result.span
        digits = 2 - math.floor(math.log10(high - low))  # three that matter
        low, high = (round(value, digits) + 0.0 for value in result.span)  # -0.0 becomes 0.0
        self.runner.status.value = f"Blue is {low:g} µm and red is {high:g} µm."
        self._draw_profile()

    def _calibrate(self) -> None:
        with suppress(na.InputError):
            source = self.layer_input()
            z_step, _ = calibration(self.stack_of_saved() or source)
            self.z_step.value, self.pixel_size.value = z_step, calibration(source)[1]
            self._calibration = self.z_step.value, self.pixel_size.value

    def _mapping(self, source: LayerInput, *, lazy: bool) -> Callable[[Progress], Heights]:
        settings = self.settings.arguments(na.height_map, source)
        for (name, axis), shown in zip(_AXIS_OF_LENGTH.items(), self._calibration, strict=True):
            if axis in source.acquisition.spacing and settings[name] == shown:
                del settings[name]  # the box shows the stack's own value, but rounded
        get_fusion, at = self._fusion_maker(source), plane_shown(self.viewer, source)

        def work(progress: Progress) -> Heights:
            fusion = get_fusion()
            heights = na.height_map(fusion.result, progress=progress, lazy=lazy, **settings)
            return Heights(fusion, heights, heights.span(map_at(at, fusion)))

        return work

    def _fusion_maker(self, source: LayerInput) -> Callable[[], Fusion]:
        """Return what gives the fusion. For a saved one that reads files, so it needs a thread."""
        layer = self.layer.value
        if fusion := fusion_of(layer):
            return lambda: fusion
        confidence = next(iter(saved_parts(self.viewer, layer, "confidence")), None)
        parts = source.acquisition, self.saved(self.saved_depth.value), self.saved(confidence)
        channel = source.layers.index(layer)
        return lambda: Fusion(source, fusion_without_stack(*parts), channel=channel)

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
            self.profile = self._made[0].map.profile(
                points, map_shown(self.viewer, self._made[0].fusion)
            )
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
        if self._made:
            self._surface_view.begin(self._made[0])

    def _save_mesh(self) -> None:
        if self._made and (path := file_to_save(self, "surface.ply", "PLY (*.ply);;STL (*.stl)")):
            heights, at = self._made[0].map, map_shown(self.viewer, self._made[0].fusion)
            self.runner.start(lambda _: heights.save_mesh(path, at), lambda _: None)

    def _save_profile(self) -> None:
        if self.profile and (path := file_to_save(self, "profile.csv", "CSV (*.csv)")):
            points = zip(*(values.tolist() for values in self.profile), strict=True)
            write_table(path, [{_DISTANCE: along, _HEIGHT: height} for along, height in points])


def _length(name: str) -> Control:
    """Make a box that always shows a length: the stack's own, unless another is typed."""
    control = number(replace(parameter_of(na.height_map, name), optional=False, default=1.0))
    control.widget.native.setDecimals(_DECIMALS)
    return control
