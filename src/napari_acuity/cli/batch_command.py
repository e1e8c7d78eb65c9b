"""What a subcommand does with a batch, large data or a cluster. A plain run never imports this."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from napari_acuity.batch.cluster import connected
from napari_acuity.batch.engine import Batch
from napari_acuity.batch.items import Item
from napari_acuity.batch.job import Job, run_one
from napari_acuity.batch.outcomes import SUMMARY, Outcome, tally
from napari_acuity.batch.patterns import Pattern, absolute, patterns_for
from napari_acuity.cli.image_command import Further, is_batch
from napari_acuity.cli.terminal import reporting, say
from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.progress import Progress


def job_of(
    method: Callable[..., Any],
    options: Mapping[str, Any],
    *,
    joins_planes: bool,
    imagej: bool = False,
) -> Job:
    """Make a subcommand's job, with absolute paths, since workers run in other folders."""
    return Job(
        method, {name: _anchored(value) for name, value in options.items()}, joins_planes, imagej
    )


def checked_patterns(
    outputs: Mapping[str, str], kinds: Mapping[str, Further]
) -> dict[str, Pattern]:
    """Turn the output options into patterns, and refuse those that would fail for every item."""
    if single := [path for path in outputs.values() if not is_batch(path)]:
        raise InputError(
            f"{single[0]} is one file, but a batch makes one for each item; give a folder, or a "
            "pattern with {name} in it."
        )
    suffixes = {name: kind.suffixes[0] for name, kind in kinds.items() if kind.suffixes}
    patterns = patterns_for(outputs, suffixes)
    for name, pattern in patterns.items():
        kinds[name].check(Path(pattern.text))
    return patterns


def run_single(
    job: Job,
    inputs: Sequence[Path],
    series: int | None,
    outputs: Mapping[str, Path],
    scheduler: str | None,
    progress: Progress,
) -> None:
    """Make the outputs of one acquisition, in chunks if it is large."""
    item = Item("", tuple(map(absolute, inputs)), series)
    with connected(scheduler) as client:
        run_one(
            job, item, {part: absolute(path) for part, path in outputs.items()}, client, progress
        )


def run_many(batch: Batch, scheduler: str | None) -> None:
    """Run a batch, with a line for each warning and failure. Any failure makes the status 1."""
    with reporting("") as progress, connected(scheduler) as client:
        outcomes = batch.run(client, progress, _report)
    say(f"{tally(outcomes)}. The summary is in {batch.folder / SUMMARY}")
    if any(outcome.status == "failed" for outcome in outcomes):
        raise click.exceptions.Exit(1)


def _anchored(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_anchored, value))
    return absolute(value) if isinstance(value, Path) else value


def _report(outcome: Outcome) -> None:
    if outcome.status != "done before":
        for message in outcome.record.warnings:
            say(f"Warning: {outcome.item.name}: {message}")
    if outcome.error:
        say(f"Error: {outcome.item.name}: {outcome.error}")
