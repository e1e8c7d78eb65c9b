"""One item of a batch: see what is missing, make it, and note that it is done."""

from __future__ import annotations

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from napari_acuity.batch.cluster import Client, run_on
from napari_acuity.batch.fingerprints import fingerprint
from napari_acuity.batch.items import Item
from napari_acuity.batch.job import Job
from napari_acuity.batch.outcomes import Outcome, sharpest_plane
from napari_acuity.batch.records import BatchRecord, check_claim, record_path
from napari_acuity.core.errors import (
    CancelledError,
    InputError,
    collect_warnings,
    explain,
)
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.io.destinations import check_destinations, discard_drafts
from napari_acuity.io.result_parts import rows_of
from napari_acuity.io.tables.writing import table_text


@dataclass(frozen=True)
class Step:
    """A job on an item. `settings` is the job's fingerprint, and `outputs` a path a part."""

    job: Job
    settings: str
    item: Item
    outputs: Mapping[str, Path]
    overwrite: bool

    def run(self, client: Client = None, progress: Progress = SILENT) -> Outcome:
        """Do what is missing. Any failure but a cancellation becomes the outcome."""
        with collect_warnings() as messages:
            try:
                return self._run(client, progress, messages)
            except CancelledError:
                raise
            except Exception as error:
                return self.failure(explain(error), messages)

    def run_if_small(self) -> Outcome | None:
        """On a worker, `run` the step, unless its chunks are to be shared out to all workers."""
        with suppress(Exception), collect_warnings():  # `run` will report it
            if self.job.is_lazy(self.item.open()):
                return None
        return self.run()

    def failure(self, error: str, warnings: list[str] | None = None) -> Outcome:
        """Return the outcome of an item that could not be done."""
        record = BatchRecord(warnings=warnings or [])
        return Outcome(self.item, self.outputs, "failed", record, error)

    def _run(self, client: Client, progress: Progress, messages: list[str]) -> Outcome:
        inputs = self._input_fingerprint()
        records = {part: self._finished_record(part, inputs) for part in self.outputs}
        missing = {part: self.outputs[part] for part, record in records.items() if record is None}
        if missing:
            image = self.item.open()
            self._claim(list(missing.values()))
            parts = self.job.make(image, missing, client, progress)
            best = (
                self._best_plane()
                if client is None
                else run_on(client, progress.part(1, 1), self._best_plane)
            )
            for part, path in missing.items():
                rows = rows_of(parts[part])
                plain = None if rows is None else json.loads(table_text(rows, "json"))["rows"]
                made = BatchRecord(True, self._settings_of(part), inputs, best, messages, plain)
                made.write(path)
                records[part] = made
        first = next(iter(records.values()))
        assert first is not None
        return Outcome(self.item, self.outputs, "done" if missing else "done before", first)

    def _input_fingerprint(self) -> str:
        """Know a well by its own folder, so that a plate may grow while it is being worked on."""
        well = self.item.origin / self.item.series_name
        paths = [well] if self.item.series_name and well.is_dir() else self.item.paths
        return fingerprint([paths, self.item.series_name or self.item.series])

    def _settings_of(self, part: str) -> str:
        return f"{self.settings} {part}"

    def _finished_record(self, part: str, inputs: str) -> BatchRecord | None:
        path = self.outputs[part]
        record = BatchRecord.of(path)
        if record is None or not record.finished or not path.exists():
            return None
        return (
            record
            if (record.settings, record.inputs) == (self._settings_of(part), inputs)
            else None
        )

    def _claim(self, paths: list[Path]) -> None:
        """Mark outputs as ours and unfinished, and clear away what a killed run left of them."""
        for path in paths:
            check_claim(path, overwrite=self.overwrite)
        for path in paths:
            if record_path(path).exists():
                discard_drafts(path)
            BatchRecord().write(path)
        check_destinations(paths, overwrite=True)

    def _best_plane(self) -> float | None:
        with suppress(InputError), collect_warnings():  # as when the planes are too small to score
            source = self.job.source(self.item.open())
            return sharpest_plane(source, joins_planes=self.job.joins_planes)
        return None
