import pytest
from qtpy.QtWidgets import QLabel

from napari_acuity.core.errors import warn
from napari_acuity.plugin.base.notices import notifying


@pytest.mark.parametrize("name", ["<b>x</b>.tif", "a&lt;b.tif"])
def test_a_notice_shows_markup_as_typed(qtbot, tmp_path, notices, name):
    with notifying(tmp_path):
        warn(f"{tmp_path / name} is odd.")
    label = QLabel(notices[0])
    qtbot.addWidget(label)
    label.setTextInteractionFlags(label.textInteractionFlags().TextSelectableByMouse)
    label.setSelection(0, len(notices[0]))
    assert label.selectedText().replace("\N{ZERO WIDTH SPACE}", "") == f"{name} is odd."
