"""Our docks scroll, and share one set of tabs, so that any number of them fits a small screen."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from magicgui.widgets import Container, Widget
from qtpy.QtCore import QEvent, QObject, Qt, QTimer
from qtpy.QtWidgets import QDockWidget, QMainWindow, QScrollArea, QSizePolicy

from napari_acuity.plugin.base.runner import Runner

_LEAST_WIDTH = 320  # pixels, in which a dock's title is not cut off
_OURS = "napari-acuity dock"  # the name of a Qt property


class _VerticalScrollArea(QScrollArea):
    """Is always as wide as its content needs."""

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:  # noqa: N802
        if watched is self.widget() and event.type() == QEvent.Type.LayoutRequest:
            needed = watched.minimumSizeHint().width() + self.verticalScrollBar().sizeHint().width()
            self.setMinimumWidth(max(needed, _LEAST_WIDTH))
        return bool(super().eventFilter(watched, event))


class Dock(Container[Widget]):
    """The content of one of our docks. Closing the dock cancels the runner's job."""

    def __init__(self, widgets: Sequence[Widget], runner: Runner) -> None:
        body: Container[Widget] = Container(widgets=widgets, labels=False)
        super().__init__(widgets=[body], labels=False)
        self.margins = (0, 0, 0, 0)
        growing = Qt.Orientation.Vertical
        if not any(
            widget.native.sizePolicy().expandingDirections() & growing for widget in widgets
        ):
            body.native.layout().addStretch()
        area = _VerticalScrollArea()
        area.setWidget(body.native)
        area.setWidgetResizable(True)
        area.setFrameShape(QScrollArea.Shape.NoFrame)
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        area.setMinimumWidth(_LEAST_WIDTH)
        self.native.layout().addWidget(area)
        self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.native.setProperty(_OURS, True)
        # napari puts the dock into the window only after it has put us into the dock.
        self._docked = QTimer(self.native)
        self._docked.setSingleShot(True)
        self._docked.timeout.connect(self._share_tabs)
        self.native_parent_changed.connect(lambda: self._docked.start(0))
        self.when_closed(runner.cancel)

    def when_closed(self, action: Callable[[], object]) -> None:
        """Do something when the dock is closed, which only removes this widget's parent."""
        self.native_parent_changed.connect(lambda dock: action() if dock is None else None)

    def _share_tabs(self) -> None:
        dock = self.native.parent()
        window = dock.parent() if isinstance(dock, QDockWidget) else None
        if not isinstance(window, QMainWindow) or window.tabifiedDockWidgets(dock):
            return
        for other in window.findChildren(QDockWidget):
            is_ours = other is not dock and other.widget() and other.widget().property(_OURS)
            is_beside = window.dockWidgetArea(other) == window.dockWidgetArea(dock)
            if is_ours and is_beside and not other.isFloating() and not other.isHidden():
                window.tabifyDockWidget(other, dock)
                dock.show()
                dock.raise_()
                return
