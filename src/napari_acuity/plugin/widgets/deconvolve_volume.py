"""The Deconvolve volume widget."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any
from weakref import WeakSet

import numpy as np
from magicgui.widgets import PushButton
from napari import Viewer
from napari.layers import Layer

import napari_acuity as na
from napari_acuity.batch.volume_outputs import deconvolve_and_fuse
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Window
from napari_acuity.core.source import Index
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.live_preview import Preview, PreviewJob
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.settings.form import parameter_of
from napari_acuity.plugin.settings.optics import OpticsChoice, VoxelSide


class DeconvolveVolumeWidget(MethodWidget):
    """Removes the haze from a fluorescence Z-stack, with the PSF from its optics or from a bead."""

    functions = (na.deconvolve_volume,)
    joins_channels = True
    preview_pixels = 80 * 80
    batch_only_parts = ("fused",)

    def __init__(self, napari_viewer: Viewer) -> None:
        self.optics = OpticsChoice(napari_viewer)
        self.fuse_button = PushButton(
            text="Open in Focus stack", tooltip="Fuse the deconvolved planes into one sharp image."
        )
        self._deconvolved: WeakSet[Layer] = WeakSet()
        self._previews: dict[str, Preview] = {}
        sides = {
            name: VoxelSide(parameter_of(na.deconvolve_volume, name), axis)
            for name, axis in {"z_step": "Z", "pixel_size": "X"}.items()
        }
        super().__init__(
            napari_viewer,
            "Deconvolve",
            ["psf", *sides],
            options=["iterations", "smoothing", "offset", "dtype", *self.optics.rare],
            below=[self.fuse_button],
            controls={"psf": self.optics, **sides},
        )
        self.dtype.value = True  # peaks grow many times higher
        self.input.plane_spacing.hide()  # the Z step takes its place, and also goes into a batch
        self.fuse_button.hide()
        self.runner.on_click(self.fuse_button, self._open_focus_stack)
        self.listen(self.viewer.layers.events.removed, self._show_fuse_button)
        for field in self.optics.rare:
            field.changed.connect(lambda: self.settings.changed.emit())
        self.settings.changed.connect(self._forget_preview)
        self.input.changed.connect(self._forget_preview)
        self.live_preview.changed.connect(self._on_preview_switched)

    def preview_job(self, source: LayerInput, area: Window, at: Index) -> PreviewJob:
        """Deconvolve all planes of a small area. Moving through them needs no new run."""
        job, kept = super().preview_job(source, area, at), self._previews
        place = repr((area, at.get("T") if "Z" in at else None))

        def run(progress: Progress) -> Preview:
            if place not in kept:
                kept.clear()
                kept[place] = job(progress)
            return kept[place]

        return run

    def batch_call(self, source: LayerInput, job: Callable[[Progress], Any]) -> Call[Any]:
        """Return the same work on files, where it can also fuse each result."""
        return Call(deconvolve_and_fuse, source.acquisition, **self.call(source).settings)

    def add_layers(self, source: LayerInput, result: na.DeconvolvedVolume) -> None:
        """Add the deconvolved stack, and say which settings were used."""
        self._deconvolved = WeakSet(add_result(self.viewer, source, result.image, "deconvolved"))
        used = {
            "Iterations": result.iterations,
            "Smoothing": result.smoothing,
            "Offset": result.offset,
        }
        listed = (f"{name}: {_listed(values)}." for name, values in used.items())
        self.runner.status.value = " ".join(["Done.", *listed])
        self._show_fuse_button()

    def _show_fuse_button(self) -> None:
        self.fuse_button.visible = bool(self._results_in_viewer())

    def _on_preview_switched(self, on: bool) -> None:
        if not on:  # when it is switched on, its first run has already begun
            self._forget_preview()

    def _forget_preview(self) -> None:
        self._previews = {}  # a new one, since a run that is out of date may still fill the old

    def _results_in_viewer(self) -> list[Layer]:
        return [layer for layer in self.viewer.layers if layer in self._deconvolved]

    def _open_focus_stack(self) -> None:
        dock, widget = self.viewer.window.add_plugin_dock_widget("napari-acuity", "Focus stack")
        widget.layer.value = self._results_in_viewer()[0]
        dock.show()
        dock.raise_()


def _listed(values: float | tuple[float, ...]) -> str:
    return ", ".join(f"{value:.5g}" for value in np.ravel(values))
