"""The buttons for the layers of a widget's last run: Keep, Compare and Save."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from weakref import ref

from magicgui.widgets import Container, PushButton, Widget
from napari import Viewer
from napari.layers import Layer

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import FileError, InputError
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.io.writing import output_format, write
from napari_acuity.plugin.base.runner import Runner
from napari_acuity.plugin.controls.file_dialogs import file_to_save
from napari_acuity.plugin.layers.channels import notes_in
from napari_acuity.plugin.layers.layer_data import join_channels, to_acquisition
from napari_acuity.plugin.layers.placed_results import keep, origin_of_layer
from napari_acuity.plugin.layers.side_by_side import SideBySide
from napari_acuity.plugin.writer import with_units

_FILE_KINDS = "OME-TIFF (*.tif);;OME-Zarr (*.zarr);;FITS (*.fits);;PNG (*.png);;JPEG (*.jpg)"
_PICTURES = ("PNG", "JPEG")  # which cannot hold maps


class ResultBar(Container[Widget]):
    """Is shown while the viewer has layers from the widget's last run."""

    def __init__(self, viewer: Viewer, runner: Runner) -> None:
        self._viewer, self._runner = viewer, runner
        self._inputs: list[ref[Layer]] = []  # weak, so that deleting a layer frees its pixels
        self._results: list[ref[Layer]] = []
        self.keep_button = PushButton(
            text="Keep", tooltip="Keep these layers. Otherwise the next run replaces them."
        )
        self.compare_button = PushButton(
            text="Compare", tooltip="Show input and result side by side. Press again to go back."
        )
        self.compare_button.native.setCheckable(True)
        self.save_button = PushButton(
            text="Save…",
            tooltip="Save the result with its calibration, and its maps in files beside it.",
        )
        buttons = [self.keep_button, self.compare_button, self.save_button]
        super().__init__(layout="horizontal", widgets=buttons, labels=False)
        self.margins = (0, 0, 0, 0)
        self.comparison = SideBySide(
            viewer, self.native, lambda: self.compare_button.native.setChecked(False)
        )
        runner.on_click(self.keep_button, self._keep)
        runner.on_click(self.compare_button, lambda: self.compare(not self.comparison.active))
        runner.on_click(self.save_button, self._save)
        self.hide()

    def offer(self, inputs: Sequence[Layer], results: Sequence[Layer]) -> None:
        """Take the layers of a new run."""
        self._inputs, self._results = [*map(ref, inputs)], [*map(ref, results)]
        self.keep_button.enabled = True
        self.refresh()

    def refresh(self) -> None:
        """Hide the buttons if their layers have been deleted."""
        self.visible = bool(self._open(self._results))

    def compare(self, shown: bool) -> None:
        """Show the input at the left and the main result at the right, or put the view back."""
        self.comparison.end()
        self.compare_button.native.setChecked(False)
        if shown:
            inputs = self._open(self._inputs)
            if not inputs:
                raise InputError("The input was deleted, so there is nothing to compare with.")
            self.comparison.begin(inputs, self._parts()[0][: len(inputs)])
            self.compare_button.native.setChecked(True)

    def _open(self, layers: list[ref[Layer]]) -> list[Layer]:
        return [layer for weak in layers if (layer := weak()) in list(self._viewer.layers)]

    def _parts(self) -> list[list[Layer]]:
        """Group the results into the channels of each part. The main part comes first."""
        parts: dict[str, list[Layer]] = {}
        for layer in self._open(self._results):
            parts.setdefault(notes_in(layer)["group"], []).append(layer)

        def importance(part: list[Layer]) -> tuple[bool, bool]:
            origin = origin_of_layer(part[0])
            return origin is None or origin.shown, notes_in(part[0]).get("role", "image") == "image"

        return sorted(parts.values(), key=importance)[::-1]  # of equals, the topmost first

    def _keep(self) -> None:
        keep(self._open(self._results))
        self.keep_button.enabled = False
        self._runner.status.value = "These layers are kept. The next run adds new ones."

    def _save(self) -> None:
        if self._runner.busy:
            raise InputError("Other work is going on; wait for it, or cancel it.")
        main, *others = self._parts()
        if not (path := file_to_save(self, f"{_file_name(main)}.tif", _FILE_KINDS)):
            return
        files = {path: _image_of(main)}
        if output_format(path) not in _PICTURES:
            files |= {_beside(path, part): _image_of(part) for part in others}
        # The dialog has asked about replacing the main file, and with it those that belong to it.
        if not path.exists() and (taken := [file for file in files if file.exists()]):
            raise FileError(f"{taken[0]} exists and would be replaced; choose another name.")

        def work(progress: Progress) -> None:
            for number, (file, image) in enumerate(files.items()):
                part = progress.part(number / len(files), (number + 1) / len(files))
                write(file, image, progress=part)

        def report(_: None) -> None:
            self._runner.status.value = f"Saved {', '.join(file.name for file in files)}."

        self._runner.start(work, report)


def _image_of(layers: list[Layer]) -> Acquisition:
    tuples = (layer.as_layer_data_tuple() for layer in layers)
    return join_channels(
        [to_acquisition(data, with_units(data, state)) for data, state, _ in tuples]
    )


def _file_name(layers: list[Layer]) -> str:
    """Name a file by the words that the names of its layers share."""
    first, *others = (layer.name.split() for layer in layers)
    return _plain(" ".join(word for word in first if all(word in o for o in others))) or "result"


def _beside(path: Path, layers: list[Layer]) -> Path:
    origin = origin_of_layer(layers[0])
    stem = path.stem.removesuffix(".ome")
    part = _plain(origin.suffix if origin else layers[0].name)
    return path.with_name(f"{stem}_{part}{path.name.removeprefix(stem)}")


def _plain(name: str) -> str:
    return re.sub(r"[^\w-]+", "_", name).strip("_")
