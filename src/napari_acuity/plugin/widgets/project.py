"""The Project along depth widget."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from napari import Viewer
from napari.layers import Image, Layer

import napari_acuity as na
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Window
from napari_acuity.core.source import Index
from napari_acuity.plugin.base import previews
from napari_acuity.plugin.base.live_preview import PreviewJob
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.controls.basic import layer_choice
from napari_acuity.plugin.controls.regions import origin_of
from napari_acuity.plugin.layers.channels import notes_in
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.layers.saved_layers import made_by, saved_image
from napari_acuity.plugin.layers.stack_layers import fusion_of
from napari_acuity.stacking.surface.saved_fusion import fusion_with_stack

_FUSING = 0.8  # the fraction of the time that finding a saved depth's alignment takes


class ProjectWidget(MethodWidget):
    """Samples every channel of a stack along one depth map."""

    functions = (na.project,)
    joins_channels = True
    preview_pixels = 512 * 512

    def __init__(self, napari_viewer: Viewer) -> None:
        self.depth = layer_choice(
            napari_viewer,
            "Depth",
            self._may_be_depth,
            "A layer of plane numbers. If Focus stack made it, its alignment is used too.",
            none="this stack's focus",
        )
        self._origin = (0, 0)
        super().__init__(
            napari_viewer,
            "Project",
            [self.depth, "reference_channel", "smoothness", "offset", "thickness"],
            controls={"depth": None},
        )
        self.depth.changed.connect(self._on_depth_chosen)
        self.depth.changed.connect(self.preview.settings_changed)

    def job(self, source: LayerInput) -> Callable[[Progress], na.Acquisition]:
        """Return the call of `project`."""
        return self._projecting(source)

    def preview_job(self, source: LayerInput, area: Window, at: Index) -> PreviewJob:
        """Project the middle of the view, or with a given depth the time point at the slider."""
        if self.depth.value is None:
            return super().preview_job(source, area, at)
        work = self._projecting(source, lazy=True)
        return lambda progress: previews.of_lazy(work(progress), at, self._origin)

    def add_layers(self, source: LayerInput, result: na.Acquisition) -> None:
        """Add the projection of each channel."""
        add_result(self.viewer, source, result, "projected", offset=self._origin)

    def _projecting(self, source: LayerInput, **more: Any) -> Callable[[Progress], na.Acquisition]:
        layer, self._origin = self.depth.value, (0, 0)
        if layer is None:
            return self.call(source, **more)
        if fusion := fusion_of(layer):
            self._origin = fusion.offset
            channel = fusion.channel if len(fusion.source.states) > 1 else None
            return self.call(source, depth=fusion.result, reference_channel=channel, **more)
        depth = saved_image([layer])
        call = self.call(source, depth=depth, reference_channel=None, **more)
        if not (recorded := made_by(layer)).endswith(".depth"):
            return call

        def work(progress: Progress) -> na.Acquisition:
            """Align and crop the stack as it was when the saved depth was measured."""
            fused = fusion_with_stack(call.data, None, depth, recorded, progress.part(0, _FUSING))
            call.settings["depth"], self._origin = fused, origin_of(fused.region)
            projected: na.Acquisition = call(progress.part(_FUSING, 1))
            return projected

        return work

    def _on_depth_chosen(self) -> None:
        self.reference_channel.enabled = self.depth.value is None

    @staticmethod
    def _may_be_depth(layer: Layer) -> bool:
        if fusion := fusion_of(layer):
            return fusion.part == "depth"
        if not isinstance(layer, Image) or layer.rgb or notes_in(layer).get("role") == "preview":
            return False
        return bool(layer.ndim - len(notes_in(layer).get("spanned", ())) <= 3)
