"""A Run button whose work goes on in a thread, with progress, Cancel and readable errors."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from magicgui.widgets import Container, ProgressBar, PushButton, Widget
from napari.utils import notifications
from qtpy.QtCore import QObject, Qt, QTimer, Signal

from napari_acuity.core.errors import AcuityError, CancelledError, collect_warnings, explain
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.plugin.base.notices import as_text, show_error
from napari_acuity.plugin.controls.basic import note, row

Result = TypeVar("Result")

_BAR_STEPS = 1000
_COMPILING = "Compiling for the first use…"
_POLL_MS = 100
_log = logging.getLogger(__name__)


class _Messenger(QObject):
    """Carries calls from any thread to the GUI's. It is deleted with its widget."""

    sent = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.sent.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def _deliver(self, action: Callable[[], object]) -> None:
        action()


class Runner(Container[Widget]):
    """Runs one job at a time off the GUI thread.

    It uses a plain thread: napari's workers cannot be cancelled, and hide some errors.

    Parameters
    ----------
    action : str
        The button's text.
    on_press : callable
        Reads the settings, and calls `start`.
    """

    def __init__(self, action: str, on_press: Callable[[], None]) -> None:
        self.run_button = PushButton(text=action)
        self.cancel_button = PushButton(text="Cancel", enabled=False)
        self.bar = ProgressBar(max=_BAR_STEPS)
        self.status = note()
        self.buttons = row(self.run_button, self.cancel_button)
        super().__init__(widgets=[self.buttons, self.bar, self.status], labels=False, label="")
        self.margins = (0, 0, 0, 0)
        self.bar.hide()
        self.busy = False
        self._compiler: threading.Thread | None = None
        self._compile_timer = QTimer(self.native)
        self._compile_timer.timeout.connect(self._show_bar)
        self._cancelled = threading.Event()
        self._messenger = _Messenger(self.native)
        self.on_click(self.run_button, on_press)
        self.cancel_button.clicked.connect(self.cancel)

    def on_click(self, button: PushButton, action: Callable[[], object]) -> None:
        """Let a button do something, and show its error or its warnings to the user."""
        button.clicked.connect(lambda: self.guarded(action))

    def start(self, work: Callable[[Progress], Result], done: Callable[[Result], object]) -> None:
        """Call `work` in a thread, then `done` with its result in the GUI's thread."""
        if self.busy:
            return
        self._cancelled.clear()
        self._set_busy(True)
        self._show_progress(0, "Starting")
        threading.Thread(target=self._work, args=(work, done), name="napari-acuity job").start()

    @property
    def compiling(self) -> bool:
        """Whether the thread given to `show_compiling` is still at work."""
        return self._compiler is not None and self._compiler.is_alive()

    def show_compiling(self, thread: threading.Thread) -> None:
        """Say in the progress bar that a thread is compiling. A job can be started meanwhile."""
        self._compiler = thread
        self.bar.native.setValue(0)  # without a value, Qt draws no text
        self._compile_timer.start(_POLL_MS)
        self._show_bar()

    def cancel(self) -> None:
        """Stop the job at its next progress report, and discard its result."""
        self._cancelled.set()

    def post(self, action: Callable[[], object]) -> None:
        """From the job's thread, have the GUI's thread do something, such as add a row."""
        try:
            self._messenger.sent.emit(partial(self.guarded, action))
        except RuntimeError:  # the dock or the viewer was closed
            self.cancel()

    def guarded(self, action: Callable[[], object]) -> None:
        """Do something in the GUI's thread, and show its error or its warnings to the user."""
        with collect_warnings() as messages:
            try:
                action()
            except Exception as error:
                self._show_error(error)
        self._show_warnings(messages)

    def _work(self, work: Callable[[Progress], Any], done: Callable[[Any], object]) -> None:
        with collect_warnings() as messages:
            try:
                outcome: Callable[[], object] = partial(done, work(Progress(self._report)))
            except Exception as error:
                outcome = partial(self._show_error, error)
        self.post(partial(self._finish, outcome, messages))

    def _report(self, fraction: float, step: str) -> bool:
        self.post(partial(self._show_progress, fraction, step))
        return threading.main_thread().is_alive() and not self._cancelled.is_set()

    def _finish(self, outcome: Callable[[], object], messages: list[str]) -> None:
        self._set_busy(False)
        if self._cancelled.is_set():
            raise CancelledError("Cancelled.")
        self.status.value = "Done."
        outcome()
        self._show_warnings(messages)

    def _set_busy(self, busy: bool) -> None:
        self.busy = self.cancel_button.enabled = busy
        self.run_button.enabled = not busy
        self._show_bar()

    def _show_bar(self) -> None:
        compiling = self.compiling
        self.bar.visible = self.busy or compiling
        self.bar.native.setFormat(_COMPILING if compiling else "%p%")
        if not compiling:
            self._compile_timer.stop()

    def _show_progress(self, fraction: float, step: str) -> None:
        self.bar.value = round(min(fraction, 1) * _BAR_STEPS)
        self.status.value = f"{step}…"

    def _show_error(self, error: Exception) -> None:
        self.status.value = explain(error)
        if not isinstance(error, AcuityError):
            _log.error("A job failed.", exc_info=error)
        if not isinstance(error, CancelledError):
            show_error(error)

    def _show_warnings(self, messages: list[str]) -> None:
        if messages:
            more = f" ({len(messages) - 3} more.)" if len(messages) > 3 else ""
            text = " ".join(messages[:3]) + more
            self.status.value = f"{self.status.value} {text}".strip()
            notifications.show_warning(as_text(text))
