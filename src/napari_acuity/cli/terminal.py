"""What subcommands show on standard error: progress, warnings and one-line failures."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import click

from napari_acuity.core.errors import collect_warnings, explain
from napari_acuity.core.parallel.progress import SILENT, Progress

_BAR_WIDTH = 30
_CLEAR_LINE = "\r\x1b[K"


@contextmanager
def reporting(subject: str, verdicts: Sequence[str] = ()) -> Iterator[Progress]:
    """Run work on `subject`, usually a file's name, with a progress bar on a terminal.

    Warnings are printed at the end. A failure becomes a `click.ClickException` of one line.
    The work may add its verdict to `verdicts`. A good one goes to standard output.
    """
    on_terminal = sys.stderr.isatty()
    with collect_warnings() as messages:
        try:
            yield Progress(_draw_bar) if on_terminal else SILENT
        except (click.ClickException, BrokenPipeError):
            raise
        except Exception as error:
            raise click.ClickException(_about(subject, explain(error))) from error
        finally:
            if on_terminal:
                click.echo(_CLEAR_LINE, nl=False, err=True)
            verdict = " ".join(verdicts)
            lines = with_whole_verdict(messages, verdict)
            for message in lines:
                click.echo(f"Warning: {_about(subject, message)}", err=True)
            if verdict and verdict not in lines:
                click.echo(verdict)


def with_whole_verdict(warnings: Sequence[str], verdict: str) -> list[str]:
    """Replace the warnings that are a part of the verdict with the verdict itself."""
    return list(dict.fromkeys(verdict if message in verdict else message for message in warnings))


def say(line: str) -> None:
    """Print a line in place of any progress bar, which the next report draws again."""
    click.echo(_CLEAR_LINE * sys.stderr.isatty() + line, err=True)


def _about(subject: str, message: str) -> str:
    return message if subject in message else f"{subject}: {message}"


def _draw_bar(fraction: float, step: str) -> None:
    bar = ("#" * round(fraction * _BAR_WIDTH)).ljust(_BAR_WIDTH, "-")
    line = f"[{bar}] {fraction:4.0%} {step}"
    room = shutil.get_terminal_size().columns - 1  # a line that wraps cannot be cleared
    click.echo(_CLEAR_LINE + line[:room], nl=False, err=True)
