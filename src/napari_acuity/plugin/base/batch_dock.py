"""The dock that runs the settings just tried in a widget on many files."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from magicgui.widgets import CheckBox, LineEdit
from napari import Viewer
from napari.utils import notifications
from qtpy.QtWidgets import QSizePolicy

from napari_acuity.batch.cluster import connected
from napari_acuity.batch.engine import Batch
from napari_acuity.batch.job import Job
from napari_acuity.batch.outcomes import SUMMARY, Outcome, tally
from napari_acuity.batch.patterns import patterns_for
from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.io.result_parts import MAIN
from napari_acuity.io.writing import output_format
from napari_acuity.plugin.base.docking import Dock
from napari_acuity.plugin.base.runner import Runner
from napari_acuity.plugin.controls.basic import Fold, choice, form, note
from napari_acuity.plugin.controls.check_list import CheckList
from napari_acuity.plugin.controls.files import pattern_field, with_pickers
from napari_acuity.plugin.controls.table import FrameTable

DOCK_NAME = "Batch"

_FORMATS = [
    ("OME-TIFF", ".tif"),
    ("OME-Zarr", ".zarr"),
    ("FITS", ".fits"),
    ("PNG", ".png"),
    ("JPEG", ".jpg"),
]
_SHOWN_COLUMNS = ["item", "status", "best_plane", "error", "warnings"]
_LEAST_WIDTH = 380  # pixels, for a path beside its buttons
_LONGEST_SETTING = 24  # characters; more is an array or the like


class BatchDock(Dock):
    """Takes inputs and an output folder, and fills in the summary as the items are done."""

    def __init__(self) -> None:
        self.heading = note()
        self.inputs = LineEdit(
            label="Inputs",
            tooltip="A tree of folders, a file of many positions, an OME-Zarr plate, or a path "
            "with wildcards such as data/*.nd2.",
        )
        self.pattern = pattern_field()
        self.output = LineEdit(
            label="Output", tooltip="The folder for the results. Each is named after its input."
        )
        self.parts = CheckList("Parts", "The parts of each result to write.")
        self.format = choice("Format", _FORMATS, "The format of the images.")
        self.overwrite = CheckBox(
            text="Overwrite",
            tooltip="Replace outputs even if they were edited, or made from other inputs.",
        )
        self.scheduler = LineEdit(
            label="Scheduler",
            tooltip="The address of a dask cluster, whose workers must see the same files.",
        )
        self.scheduler.native.setPlaceholderText("this computer")
        self.runner = Runner("Run batch", self._run)
        self.table = FrameTable()
        fields = [
            with_pickers(self.inputs, "Folder", "File"),
            self.pattern,
            with_pickers(self.output, "Folder"),
            self.parts,
            self.format,
        ]
        more = Fold("More options", [self.overwrite, self.scheduler])
        self.table.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        super().__init__([self.heading, form(fields), more, self.runner, self.table], self.runner)
        self.min_width = _LEAST_WIDTH

    def offer(self, job: Job, images: Sequence[str]) -> None:
        """Take the job for the next run, and the names of its images. A table has none."""
        self._job, self._makes_table = job, not images
        settings = (f"{k}={_short(v)}" for k, v in job.settings.items() if v is not None)
        self.heading.value = f"{getattr(job.function, '__name__', '')}({', '.join(settings)})"
        self.parts.offer([(name, name, "") for name in images])
        self.parts.tick(self.parts.ticked or images[:1])
        self.parts.visible = len(images) > 1
        self.format.visible = bool(images)

    def _run(self) -> None:
        batch, scheduler = self._batch(), self.scheduler.value.strip() or None

        def work(progress: Progress) -> list[Outcome]:
            with connected(scheduler) as client:
                return batch.run(
                    client, progress, lambda o: self.runner.post(partial(self._add, o))
                )

        self.table.set_frame(pd.DataFrame())
        self.runner.start(work, self._finish)

    def _batch(self) -> Batch:
        inputs, output = self.inputs.value.strip(), self.output.value.strip()
        if not inputs or not output:
            raise InputError("The inputs or the output folder are missing; choose both.")
        parts = [MAIN] if self._makes_table else self.parts.ticked
        suffix = ".csv" if self._makes_table else self.format.value
        if not self._makes_table:
            output_format(f"result{suffix}")  # a missing extra is named once, before the work
        patterns = patterns_for(dict.fromkeys(parts, output), dict.fromkeys(parts, suffix))
        return Batch(
            self._job,
            [Path(inputs)],
            patterns,
            overwrite=self.overwrite.value,
            name_pattern=self.pattern.value.strip() or None,
        )

    def _add(self, outcome: Outcome) -> None:
        self.table.add_rows(
            pd.DataFrame([outcome.row()])[_SHOWN_COLUMNS].astype({"best_plane": float})
        )

    def _finish(self, outcomes: list[Outcome]) -> None:
        self.table.set_frame(self.table.frame)  # which fits the columns to all rows
        self.runner.status.value = f"{tally(outcomes)}. See {SUMMARY}."
        if any(outcome.status == "failed" for outcome in outcomes):
            notifications.show_warning(f"The batch has ended: {tally(outcomes)}.")


def show_batch(viewer: Viewer, job: Job, images: Sequence[str]) -> BatchDock:
    """Bring up the viewer's batch dock, which keeps its folders from one job to the next."""
    dock: BatchDock | None = viewer.window.dock_widgets.get(DOCK_NAME)
    if not isinstance(dock, BatchDock):
        dock = BatchDock()
        viewer.window.add_dock_widget(dock, name=DOCK_NAME, tabify=True)
    elif dock.runner.busy:
        raise InputError("A batch is running; wait for it, or cancel it.")
    dock.offer(job, images)
    dock.native.parent().show()
    dock.native.parent().raise_()
    return dock


def _short(value: Any) -> str:
    text = "array" if hasattr(value, "shape") else repr(value)
    return text if len(text) <= _LONGEST_SETTING else f"{text[:_LONGEST_SETTING]}…"
