"""Two groups of layers beside each other under one zoom, and the way back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from napari import Viewer
from napari.layers import Layer
from qtpy.QtCore import QObject, QTimer

from napari_acuity.plugin.layers.coordinates import camera_of, grid_of
from napari_acuity.plugin.layers.placed_results import placing

_GRID_SETTINGS = ("stride", "shape", "spacing", "enabled")
_GAP = 4  # pixels


class SideBySide:
    """Arranges napari's grid as two views. It ends by itself when a layer is added or deleted.

    Parameters
    ----------
    owner : QObject
        The widget that offers it.
    ended : callable
        Called whenever the view has been put back.
    """

    _open: ClassVar[dict[int, SideBySide]] = {}  # by the id of the viewer, which has one grid

    def __init__(self, viewer: Viewer, owner: QObject, ended: Callable[[], object]) -> None:
        self._viewer, self._ended = viewer, ended
        self._visible: dict[Layer, bool] = {}  # in the order of the layers
        self._grid: dict[str, Any] = {}
        self._camera: tuple[Any, float] = ((0, 0, 0), 1)
        # napari's list of layers must not be reordered while it reports a change.
        self._end_soon = QTimer(owner)
        self._end_soon.setSingleShot(True)
        self._end_soon.timeout.connect(self.end)
        owner.destroyed.connect(lambda: self._release())

    @classmethod
    def end_in(cls, viewer: Viewer) -> None:
        """Put a viewer's view back, whichever widget arranged it."""
        if shown := cls._open.get(id(viewer)):
            shown.end()

    @property
    def active(self) -> bool:
        """Whether the layers are side by side now."""
        return self._open.get(id(self._viewer)) is self

    def begin(self, left: Sequence[Layer], right: Sequence[Layer]) -> None:
        """Show only these layers. The left group must have at least as many as the right."""
        viewer = self._viewer
        self.end_in(viewer)
        grid, camera = grid_of(viewer), camera_of(viewer)
        self._visible = {layer: layer.visible for layer in viewer.layers}
        self._grid = {name: getattr(grid, name) for name in _GRID_SETTINGS}
        self._camera = center, zoom = camera.center, camera.zoom
        self._open[id(viewer)] = self
        for layer in viewer.layers:
            layer.visible = layer in left or layer in right
        self._order([*left, *right])  # the grid fills its views in the order of the layers
        grid.stride, grid.shape, grid.spacing, grid.enabled = len(left), (1, 2), _GAP, True
        viewer.fit_to_view()
        if zoom / 2 > camera.zoom:  # the user had zoomed in on something
            camera.center, camera.zoom = center, zoom / 2
        viewer.layers.events.inserted.connect(self._on_layers_changed)
        viewer.layers.events.removed.connect(self._on_layers_changed)

    def end(self) -> None:
        """Put the order of the layers, their visibility, the grid and the camera back."""
        if not self.active:
            return
        viewer, visible = self._viewer, self._visible
        self._release()
        self._end_soon.stop()
        for name, value in reversed(self._grid.items()):
            setattr(grid_of(viewer), name, value)
        remaining = [layer for layer in visible if layer in viewer.layers]
        self._order(remaining)
        for layer in remaining:
            layer.visible = visible[layer]
        if remaining:
            camera_of(viewer).center, camera_of(viewer).zoom = self._camera
        self._ended()

    def _release(self) -> None:
        if self.active:
            del self._open[id(self._viewer)]
            self._visible = {}
            self._viewer.layers.events.inserted.disconnect(self._on_layers_changed)
            self._viewer.layers.events.removed.disconnect(self._on_layers_changed)

    def _on_layers_changed(self) -> None:
        self._end_soon.start(0)

    def _order(self, lowest: Sequence[Layer]) -> None:
        layers = self._viewer.layers
        if list(layers)[: len(lowest)] != list(lowest):
            selected = set(layers.selection)
            with placing(""):
                for place, layer in enumerate(lowest):  # move_multiple fails unless they are sorted
                    layers.move(layers.index(layer), place)
                layers.selection = selected
