"""The focus check of many files, with its table of fields and its report."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from napari_acuity.batch import cluster, records
from napari_acuity.batch.engine import Batch
from napari_acuity.batch.finding import find_items
from napari_acuity.batch.items import Item
from napari_acuity.batch.outcomes import Outcome
from napari_acuity.batch.patterns import NAME, Pattern, absolute
from napari_acuity.batch.records import BatchRecord
from napari_acuity.core.errors import CancelledError, InputError, collect_warnings, explain, warn
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.io.folders import grouping, naming
from napari_acuity.io.folders.wells import span_rows, well_and_field_in
from napari_acuity.io.result_parts import MAIN
from napari_acuity.io.tables.writing import write_table
from napari_acuity.screening.plates.fields import Field, ordered_columns
from napari_acuity.screening.plates.report import report_html

REPORT, FIELDS = "report.html", "fields.csv"

_TABLES = "tables"  # a subfolder, so that the report is not hidden among thousands of files


def table_pattern(folder: str) -> Pattern:
    """Return where each item's table goes, for an output folder."""
    if NAME in folder:
        raise InputError(f"{folder} is a pattern, but a focus check needs a folder; give one.")
    return Pattern.of(Pattern.of(folder, ".csv").folder / _TABLES, ".csv")


@dataclass(frozen=True)
class FocusBatch(Batch):
    """A batch of `check_item`. Its first pattern, if it has any, comes from `table_pattern`."""

    @property
    def folder(self) -> Path:
        """Where the report goes."""
        return super().folder.parent

    def items(self, progress: Progress = SILENT) -> list[Item]:
        """Find the fields. Unless the job joins planes, files are joined only where that is sure.

        A stack is judged by its sharpest plane. So if separate fields were taken for one stack,
        the blurred ones would pass.
        """
        stacks = replace(self, job=replace(self.job, joins_planes=True))
        with collect_warnings() as messages:
            items = Batch.items(stacks, progress)
        is_plate = span_rows(path.name for item in items for path in item.paths)
        unsure = (i for i in items if not self.job.joins_planes and _is_guess(i, is_plate))
        loose = {path for item in unsure for path in item.paths}
        if loose:
            items = [item for item in items if item.paths[0] not in loose] + find_items(
                [absolute(path) for path in self.inputs],
                joins_planes=False,
                series=self.series,
                select=lambda files: [file for file in files if file in loose],
                progress=progress,
            )
        for message in [] if loose else messages:
            warn(message)
        return [*map(_with_well, items)]

    def run(
        self,
        client: cluster.Client = None,
        progress: Progress = SILENT,
        report: Callable[[Outcome], object] = lambda _: None,
    ) -> list[Outcome]:
        """Run the batch, and write the table of fields and the report."""
        self._check_own_files()
        outcomes = super().run(client, progress, report)
        self._check_own_files()  # again, since the work may have taken hours
        fields = [*map(field_of, outcomes)]
        rows = [field.row() for field in fields]
        page = report_html(fields, self._basis(), self.job.settings.get("axes"))
        with records.drafting(self.folder / FIELDS) as draft:
            write_table(draft, rows, ordered_columns(rows))
            records.put_in_place(draft, self.folder / FIELDS, BatchRecord())
        with records.drafting(self.folder / REPORT) as draft:
            draft.write_bytes(page.encode("utf-8", "backslashreplace"))
            records.put_in_place(draft, self.folder / REPORT, BatchRecord())
        return outcomes

    def run_unrecorded(
        self, items: Sequence[Item], outputs: Mapping[str, Path], progress: Progress
    ) -> Iterator[Outcome]:
        """Check items in this process, without a folder. `outputs` are files for a single item."""
        for number, item in enumerate(items):
            part = progress.part(number / len(items), (number + 1) / len(items))
            rows, error = None, ""
            with collect_warnings() as messages:
                try:
                    rows = self.job.make(item.open(), outputs, None, part)[MAIN]
                except CancelledError:
                    raise
                except Exception as failure:  # the other items go on
                    error = explain(failure)
            record = BatchRecord(warnings=messages, rows=rows)
            yield Outcome(item, outputs, "failed" if error else "done", record, error)

    def _check_own_files(self) -> None:
        for path in (self.folder / FIELDS, self.folder / REPORT):
            if path.exists() and not self.overwrite:
                records.check_unchanged(path, BatchRecord.of(path))

    def _basis(self) -> str:
        if self.job.settings["examples"]:
            return "This limit comes from the good examples."
        if self.job.settings["max_blur"] is not None:
            return "This limit was set by hand."
        return "This is the default. Give good examples to fit it to your assay."


def field_of(outcome: Outcome) -> Field:
    """Return an item's verdicts."""
    item = outcome.item
    rows = outcome.record.rows or ()
    return Field(item.name, item.open, item.well, item.field, rows, outcome.error)


def _is_guess(item: Item, is_plate: bool) -> bool:
    """Tell whether files were joined although no pattern, scheme or label asks for it."""
    if item.pattern or not item.paths[1:] or grouping.by_scheme(item.paths)[0]:
        return False
    return "?" in naming.axes_of([path.name for path in item.paths], is_plate=is_plate)


def _with_well(item: Item) -> Item:
    """Look for a well in the name of an item that has none."""
    well, field = well_and_field_in(item.name)
    if item.well or not well:
        return item
    return replace(item, well=well, field=field if item.field is None else item.field)
