"""A batch from start to end: find the items, run each one, and write the summary."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from napari_acuity.batch import cluster
from napari_acuity.batch.finding import find_items
from napari_acuity.batch.fingerprints import fingerprint
from napari_acuity.batch.items import Item
from napari_acuity.batch.job import Job
from napari_acuity.batch.outcomes import COMBINED, SUMMARY, Outcome, check_summary, write_summary
from napari_acuity.batch.patterns import Pattern, absolute
from napari_acuity.batch.records import record_path
from napari_acuity.batch.step import Step
from napari_acuity.core.errors import InputError, explain
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.io.failures import listed
from napari_acuity.io.formats.registry import is_zarr


@dataclass(frozen=True)
class Batch:
    """A job, its inputs, and a pattern for each part of its result that is to be written.

    Attributes
    ----------
    series : int or None
        The one series to take from each file, in place of all.
    overwrite : bool
        Whether any existing output may be replaced, even one that was edited, or that was made
        from another input.
    assumption : str
        What was guessed about the job's function, for error messages.
    name_pattern : str or None
        The user's rule for the names of the input files, as ``pattern`` in `read`.
    """

    job: Job
    inputs: Sequence[Path]
    patterns: Mapping[str, Pattern]
    series: int | None = None
    overwrite: bool = False
    assumption: str = ""
    name_pattern: str | None = None

    @property
    def folder(self) -> Path:
        """Where the summary goes."""
        return next(iter(self.patterns.values())).folder

    def run(
        self,
        client: cluster.Client = None,
        progress: Progress = SILENT,
        report: Callable[[Outcome], object] = lambda _: None,
    ) -> list[Outcome]:
        """Return each item's outcome in the inputs' order. `report` gets each when it is known."""
        steps = self._steps(progress.part(0, 0))
        check_summary(self.folder, overwrite=self.overwrite)
        outcomes = [Outcome(step.item, step.outputs()) for step in steps]
        try:
            with closing(_outcomes(steps, client, progress)) as numbered:
                for number, outcome in numbered:
                    outcomes[number] = outcome
                    report(outcome)
        finally:
            write_summary(self.folder, outcomes)
        progress(1.0, "Done")
        return outcomes

    def items(self, progress: Progress = SILENT) -> list[Item]:
        """Find what the inputs hold."""
        items = find_items(
            [absolute(path) for path in self.inputs],
            joins_planes=self.job.joins_planes,
            series=self.series,
            pattern=self.name_pattern,
            select=self._without_results,
            progress=progress,
        )
        if not items:
            raise InputError(
                f"There is no image in {listed(self.inputs)}, other than results; check the path."
            )
        return items

    def _steps(self, progress: Progress) -> list[Step]:
        items = self.items(progress)
        settings = fingerprint([self.job.function, self.job.settings, self.job.imagej])
        steps = [
            Step(self.job, settings, item, self._choices(item), self.overwrite, self.assumption)
            for item in items
        ]
        return _with_clashes(steps, self.folder)

    def _choices(self, item: Item) -> dict[str, tuple[Path, ...]]:
        return {part: pattern.choices(item.name) for part, pattern in self.patterns.items()}

    def _without_results(self, files: list[Path]) -> list[Path]:
        """Leave out our own outputs, and those of other batches unless there is nothing else."""
        results = {file for file in files if record_path(file).exists()}
        ours = {f for f in results if any(pattern.matches(f) for pattern in self.patterns.values())}
        return [f for f in files if f not in results] or [f for f in files if f not in ours]


def _outcomes(
    steps: Sequence[Step], client: cluster.Client, progress: Progress
) -> Generator[tuple[int, Outcome], None, None]:
    left = dict(enumerate(steps))
    if client is not None:
        for number, outcome in _on_workers(dict(left), client, progress):
            del left[number]
            yield number, outcome
    for done, (number, step) in enumerate(left.items(), len(steps) - len(left)):
        fraction = progress.part(done / len(steps), (done + 1) / len(steps))
        named = _prefixed(fraction, f"{step.item.name} ({done + 1} of {len(steps)})")
        named(0.0, "Starting")
        yield number, step.run(client, named)


def _on_workers(
    steps: Mapping[int, Step], client: cluster.Client, progress: Progress
) -> Iterator[tuple[int, Outcome]]:
    """Give each item to a worker. An item that is too large for one worker is not yielded."""
    futures = {cluster.submit(client, step.run_if_small): n for n, step in steps.items()}
    done = 0
    waiting = Progress(lambda _, step: progress(done / len(steps), step))
    for future in cluster.completed(client, futures, waiting):
        number = futures.pop(future)
        try:
            outcome = cluster.result_of(future)
        except Exception as error:
            outcome = steps[number].failure(explain(error))
        if outcome is not None:
            done += 1
            yield number, outcome


def _with_clashes(steps: Sequence[Step], folder: Path) -> list[Step]:
    """Tell each step which of its outputs would replace an input or another output."""
    inputs = {path for step in steps for path in (*step.item.paths, *step.item.contents)}
    inputs |= {path for path in steps[0].job.settings.values() if isinstance(path, Path)}
    inputs = {path.resolve() for path in inputs}
    stores = {path for path in inputs if is_zarr(path)}
    if inside := stores & {*(folder / SUMMARY).resolve().parents}:
        raise InputError(
            f"The outputs would be inside the input {min(inside)}; choose another place."
        )
    taken = {str((folder / table).resolve()).casefold() for table in (SUMMARY, COMBINED)}
    checked = []
    for step in steps:
        clashes = {}
        for path in (path for paths in step.choices.values() for path in paths):
            real = path.resolve()
            if real in inputs or stores & {*real.parents}:
                clashes[path] = f"{path} is an input, or part of one; choose another output."
            elif str(real).casefold() in taken:
                clashes[path] = f"{path} is also the name of another output; rename the input."
            taken.add(str(real).casefold())
        checked.append(replace(step, clashes=clashes))
    return checked


def _prefixed(progress: Progress, prefix: str) -> Progress:
    return Progress(lambda fraction, step: progress(fraction, f"{prefix}: {step}"))
