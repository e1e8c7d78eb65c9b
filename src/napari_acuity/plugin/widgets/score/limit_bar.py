"""The controls for what counts as in focus. All docks of a viewer use the same limit."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from weakref import WeakKeyDictionary

from magicgui.widgets import Container, FloatSpinBox, PushButton, Widget
from napari import Viewer
from psygnal import Signal

from napari_acuity.core.errors import InputError
from napari_acuity.screening.check_focus import MAX_BLURS
from napari_acuity.screening.limits import DEFAULT_LIMIT, Example


class Limit:
    """The good examples that were marked in a viewer, or a limit that was typed instead.

    Attributes
    ----------
    marked : dict
        The examples that each marked row or field gives.
    max_blur : float or None
        The typed limit. While there is one, the examples do not count.
    """

    changed = Signal()

    def __init__(self) -> None:
        self.marked: dict[Hashable, Sequence[Example]] = {}
        self.max_blur: float | None = None

    @property
    def examples(self) -> list[Example]:
        """The examples that count."""
        return [] if self.max_blur else [one for own in self.marked.values() for one in own]

    def toggle(self, chosen: Mapping[Hashable, Sequence[Example]]) -> None:
        """Mark some rows or fields as good. If they all are marked, remove their marks."""
        usable = {key: examples for key, examples in chosen.items() if examples}
        if not usable:
            raise InputError("A good example must show a specimen; choose one that is in focus.")
        if usable.keys() <= self.marked.keys():
            self.marked = {key: own for key, own in self.marked.items() if key not in usable}
        else:
            self.marked, self.max_blur = self.marked | usable, None
        self.changed.emit()

    def type_in(self, max_blur: float) -> None:
        """Set the limit in pixels. 0 leaves it to the examples, or to the default."""
        self.max_blur = max(max_blur, MAX_BLURS[0]) if max_blur else None
        self.changed.emit()

    def reset(self) -> None:
        """Go back to the default."""
        self.marked, self.max_blur = {}, None
        self.changed.emit()


_limits: WeakKeyDictionary[Viewer, Limit] = WeakKeyDictionary()


class LimitBar(Container[Widget]):
    """Shows and changes a viewer's `Limit`. Its owner connects `mark_button` and the signal."""

    limit_changed = Signal()

    def __init__(self, viewer: Viewer, marked: str) -> None:
        self.state = state = _limits.setdefault(viewer, Limit())
        self.max_blur = FloatSpinBox(
            max=MAX_BLURS[1],
            step=0.1,
            tooltip="The largest blur that counts as in focus. Type it, or mark good examples.\n"
            f"The default is {DEFAULT_LIMIT:g} px, or more if the file's optics call for it.",
        )
        box = self.max_blur.native
        box.setSuffix(" px")
        box.setDecimals(2)
        box.setKeyboardTracking(False)
        box.setButtonSymbols(box.ButtonSymbols.NoButtons)
        box.setStyleSheet("min-width: 80px; padding: 1px 2px;")
        self.mark_button = PushButton(
            text="Mark good",
            tooltip=f"Take {marked} as in focus, and judge all others by that.\n"
            "Press it again to remove the mark.",
        )
        self.reset_button = PushButton(text="Reset", tooltip="Go back to the default limit.")
        widgets: list[Widget] = [self.max_blur, self.mark_button, self.reset_button]
        super().__init__(layout="horizontal", widgets=widgets, labels=False, label="Limit")
        self.margins = (0, 0, 0, 0)
        self.max_blur.changed.connect(state.type_in)
        self.reset_button.clicked.connect(state.reset)
        state.changed.connect(self._show)
        self.native.destroyed.connect(lambda: state.changed.disconnect(self._show))
        self._show()

    def _show(self) -> None:
        count = len(self.state.marked)
        basis = f"{count} example{'s' * (count > 1)}" if count else "default"
        self.max_blur.native.setSpecialValueText(basis)
        with self.max_blur.changed.blocked():
            self.max_blur.value = self.state.max_blur or 0
        self.reset_button.enabled = bool(count or self.state.max_blur)
        self.limit_changed.emit()
