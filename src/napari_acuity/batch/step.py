"""One item of a batch: see what is missing, make it, and record that it is done."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from napari_acuity.batch import records
from napari_acuity.batch.cluster import Client, run_on
from napari_acuity.batch.file_states import sample_digest
from napari_acuity.batch.fingerprints import fingerprint
from napari_acuity.batch.items import Item
from napari_acuity.batch.job import Job
from napari_acuity.batch.outcomes import Outcome, Status, sharpest_plane
from napari_acuity.batch.records import BatchRecord, Origin, ProtectedOutputError
from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import (
    AcuityError,
    CancelledError,
    FileError,
    InputError,
    collect_warnings,
    explain,
)
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.io.destinations import check_destinations, discard_drafts
from napari_acuity.io.result_parts import ANY_SUFFIX, rows_of, verdict_of
from napari_acuity.io.tables.writing import table_text

_ZARR_DESCRIPTIONS = ("zarr.json", ".zattrs")


@dataclass(frozen=True)
class Step:
    """A job on one item.

    Attributes
    ----------
    settings : str
        The job's fingerprint.
    choices : mapping of str to tuple of Path
        Each part's output. If its format depends on the result, the other possible path follows.
    clashes : mapping of Path to str
        The paths that must never be written, each with its error message.
    assumption : str
        What was guessed about the function. It is added to an error that the guess may explain.
    """

    job: Job
    settings: str
    item: Item
    choices: Mapping[str, tuple[Path, ...]]
    overwrite: bool
    assumption: str = ""
    clashes: Mapping[Path, str] = field(default_factory=dict)

    def run(self, client: Client = None, progress: Progress = SILENT) -> Outcome:
        """Do what is missing. Any failure but a cancellation becomes the outcome."""
        with collect_warnings() as messages:
            try:
                return self._run(client, progress, messages)
            except CancelledError:
                raise
            except Exception as error:
                outcome = self.failure(explain(error), messages)
                return replace(outcome, is_protected=isinstance(error, ProtectedOutputError))

    def run_if_small(self) -> Outcome | None:
        """On a worker, `run` the step, unless its chunks are to be spread over all workers."""
        with suppress(Exception), collect_warnings():  # `run` will report it
            if self.job.is_lazy(self.item.open()):
                return None
        return self.run()

    def failure(self, error: str, warnings: Iterable[str] = ()) -> Outcome:
        """Return the outcome of an item that could not be done."""
        record = BatchRecord(warnings=[*map(self._without_drafts, warnings)])
        return Outcome(self.item, self.outputs(), "failed", record, self._without_drafts(error))

    def outputs(self) -> dict[str, Path]:
        """Return the path that an earlier run chose for each part, or else the expected one."""

        def rank(path: Path, part: str) -> tuple[bool, bool]:
            with suppress(FileError):
                if record := BatchRecord.of(path):
                    return record.settings == self._settings_of(part), True
            return False, False

        return {
            part: max(paths, key=lambda path: rank(path, part)) if paths[1:] else paths[0]
            for part, paths in self.choices.items()
        }

    def _run(self, client: Client, progress: Progress, messages: list[str]) -> Outcome:
        inputs = fingerprint(self._input_state(self.item.contents))
        outputs = self.outputs()
        found = {part: self._usable_record(part, path, inputs) for part, path in outputs.items()}
        usable = {part: record for part, record in found.items() if record is not None}
        notes = {part: self._note(part, outputs[part], r, inputs) for part, r in usable.items()}
        missing = [p for p in outputs if p not in usable or (notes[p] and self.overwrite)]
        status: Status = "done before"
        if missing:
            made = self._make(missing, inputs, client, progress, messages)
            for part, (path, record) in made.items():
                outputs[part], usable[part], notes[part] = path, record, ""
            status = "done"
        elif not all(self._is_current(part, record, inputs) for part, record in usable.items()):
            status = "kept"
        first = usable[next(iter(outputs))]
        warnings = [*first.warnings, *filter(None, notes.values())]
        return Outcome(self.item, outputs, status, replace(first, warnings=warnings))

    def _usable_record(self, part: str, path: Path, inputs: str) -> BatchRecord | None:
        """Return the record of an output that does not have to be made."""
        record = BatchRecord.of(path)
        if record is None or not record.finished or not path.exists() or path in self.clashes:
            return None
        if record.version == 1:
            return record if record.inputs == self._version_1_inputs() else None
        return (
            record
            if self._is_current(part, record, inputs) and self._is_from_this_item(record)
            else None
        )

    def _is_current(self, part: str, record: BatchRecord, inputs: str) -> bool:
        return (record.settings, record.inputs) == (self._settings_of(part), inputs)

    def _note(self, part: str, path: Path, record: BatchRecord, inputs: str) -> str:
        """Say why an existing output may differ from what this run would make."""
        if not self._is_current(part, record, inputs):
            doubt = "was made by an earlier version of napari-acuity, perhaps with other settings"
        elif record.was_edited(path):
            doubt = "was changed after the batch made it"
        else:
            return ""
        return f"{path} {doubt}. It was kept; to make it again, delete it or give --overwrite."

    def _make(
        self, parts: list[str], inputs: str, client: Client, progress: Progress, messages: list[str]
    ) -> dict[str, tuple[Path, BatchRecord]]:
        """Write drafts of some parts, and then put them all in place."""
        for part in parts:
            self._check_any_writable(self.choices[part])
        image = self.item.open()
        origin = replace(self._place, sample=self._sample)
        with ExitStack() as stack:
            drafts = {p: stack.enter_context(records.drafting(self.choices[p][0])) for p in parts}
            results = self._write_drafts(image, drafts, client, progress)
            best = (
                self._best_plane()
                if client is None
                else run_on(client, progress.part(1, 1), self._best_plane)
            )
            written = {p: self._written(drafts[p], self.choices[p]) for p in parts}
            for _, path in written.values():
                self._check_writable(path)  # again, since the work may have taken hours
            check_destinations([path for _, path in written.values()], overwrite=True)
            made = {}
            for part, (draft, path) in written.items():
                warnings, rows = [*map(self._without_drafts, messages)], _plain_rows(results[part])
                record = BatchRecord(
                    True, self._settings_of(part), inputs, best, warnings, rows, origin
                )
                record = replace(record, verdict=verdict_of(results))
                made[part] = path, records.put_in_place(draft, path, record)
        return made

    def _write_drafts(
        self, image: Acquisition, drafts: Mapping[str, Path], client: Client, progress: Progress
    ) -> dict[str, Any]:
        paths = {
            part: draft.with_suffix(ANY_SUFFIX) if self.choices[part][1:] else draft
            for part, draft in drafts.items()
        }
        try:
            return self.job.make(image, paths, client, progress)
        except CancelledError:
            raise
        except Exception as error:
            is_of_planes = len(self.item.paths) > 1 or not {*"TZ"} & {*image.axes}
            if self.assumption and is_of_planes:
                raise AcuityError(f"{explain(error)} {self.assumption}") from error
            raise

    @staticmethod
    def _written(draft: Path, paths: tuple[Path, ...]) -> tuple[Path, Path]:
        """Return the draft that the job wrote, and the output that it is for."""
        path = next((path for path in paths if draft.with_name(path.name).exists()), paths[0])
        return draft.with_name(path.name), path

    def _without_drafts(self, message: str) -> str:
        """Name outputs in a message, instead of their drafts."""
        for first, *_ in self.choices.values():
            drafts = str(records.draft_folder(first) / "_").removesuffix("_")
            message = message.replace(drafts, str(first).removesuffix(first.name))
        return message

    def _check_any_writable(self, paths: tuple[Path, ...]) -> None:
        """Fail before the work if its result could not be saved, whatever its format."""
        errors = []
        for path in paths:
            try:
                self._check_writable(path)
            except FileError as error:
                errors.append(error)
        if len(errors) == len(paths):
            raise errors[0]

    def _check_writable(self, path: Path) -> None:
        if path in self.clashes:
            raise FileError(self.clashes[path])
        record = BatchRecord.of(path)
        if record is not None and not record.finished:
            discard_drafts(path)
        if self.overwrite or not path.exists():
            return
        if record is not None and record.origin is not None and not self._is_from_this_item(record):
            other = Path(record.origin.folder, *record.origin.files[:1])
            raise records.protected(path, f"it was made from another input or series, {other}")
        records.check_unchanged(path, record)

    def _is_from_this_item(self, record: BatchRecord) -> bool:
        """Tell whether an output came from this item, or from a copy of it in another place."""
        if record.origin is None:
            return False
        return record.origin.is_in_same_place(self._place) or (
            record.origin.series == self._place.series and record.origin.sample == self._sample
        )

    @cached_property
    def _place(self) -> Origin:
        item = self.item
        folder = item.folder
        names = [path.relative_to(folder).as_posix() for path in item.paths]
        return Origin(str(folder.resolve()), names, item.series_name or str(item.series or 0))

    @cached_property
    def _sample(self) -> str:
        return sample_digest(self.item.contents)

    def _input_state(self, paths: Iterable[object]) -> list[object]:
        state: list[object] = [list(paths), self.item.series_name or self.item.series]
        return [*state, self.item.pattern] if self.item.pattern else state

    def _version_1_inputs(self) -> str:
        """Version 1 looked only at the files given, and at the description of a Zarr store."""
        return fingerprint(
            self._input_state(
                [path / name for name in _ZARR_DESCRIPTIONS if (path / name).is_file()] or path
                for path in self.item.contents
                if path in self.item.paths or path.is_dir()
            )
        )

    def _settings_of(self, part: str) -> str:
        return f"{self.settings} {part}"

    def _best_plane(self) -> float | None:
        with suppress(InputError), collect_warnings():  # as when the planes are too small to score
            source = self.job.source(self.item.open())
            return sharpest_plane(source, joins_planes=self.job.joins_planes)
        return None


def _plain_rows(part: Any) -> list[dict[str, Any]] | None:
    """Return a table's rows with the values that JSON can hold, and None for an image."""
    rows = rows_of(part)
    return None if rows is None else list(json.loads(table_text(rows, "json"))["rows"])
