"""A subcommand as a batch, with its report in the terminal. A single run never imports this."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import click

from napari_acuity.batch.cluster import connected
from napari_acuity.batch.engine import Batch
from napari_acuity.batch.job import Job
from napari_acuity.batch.outcomes import SUMMARY, Outcome, tally
from napari_acuity.batch.patterns import patterns_for
from napari_acuity.cli.outputs import OutputFile, is_batch
from napari_acuity.cli.terminal import reporting, say, with_whole_verdict
from napari_acuity.core.errors import InputError


def batch_of(
    job: Job,
    inputs: Sequence[Path],
    outputs: Mapping[str, str],
    files: Mapping[str, OutputFile],
    series: int | None,
    overwrite: bool,
    name_pattern: str | None = None,
) -> Batch:
    """Turn the output options into patterns, and refuse those that would fail for every item."""
    with reporting(""):
        if single := [path for path in outputs.values() if not is_batch(path)]:
            raise InputError(
                f"{single[0]} is one file, but a batch makes one for each item; give a folder, or "
                "a pattern with {name} in it."
            )
        suffixes = {name: file.suffixes[0] for name, file in files.items() if file.suffixes}
        patterns = patterns_for(outputs, suffixes)
        for name, pattern in patterns.items():
            files[name].check_format(Path(pattern.text))
    return Batch(job, inputs, patterns, series, overwrite, name_pattern=name_pattern)


def run_many(batch: Batch, scheduler: str | None) -> None:
    """Run a batch, with a line for each warning and failure. Any failure makes the status 1."""
    with reporting("") as progress, connected(scheduler) as client:
        outcomes = batch.run(client, progress, report_outcome)
    say(f"{tally(outcomes)}. The summary is in {batch.folder / SUMMARY}")
    if any(outcome.status == "failed" for outcome in outcomes):
        raise click.exceptions.Exit(1)


def report_outcome(outcome: Outcome) -> None:
    """Print an item's warnings and its failure."""
    if outcome.status != "done before":
        for message in with_whole_verdict(outcome.record.warnings, outcome.record.verdict):
            say(f"Warning: {outcome.item.name}: {message}")
    if outcome.error:
        say(f"Error: {outcome.item.name}: {outcome.error}")
