"""The arguments and the steps shared by every subcommand that turns images into images."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import click

from napari_acuity.cli.terminal import reporting
from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import InputError
from napari_acuity.core.lazy.large_data import wants_lazy
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.source import Source
from napari_acuity.io.destinations import check_destinations
from napari_acuity.io.formats.registry import is_zarr
from napari_acuity.io.reading import open_acquisition
from napari_acuity.io.result_parts import MAIN, save_part
from napari_acuity.io.writing import output_format

if TYPE_CHECKING:
    from napari_acuity.batch.job import Job

Method: TypeAlias = Callable[..., Mapping[str, Any]]

FILE = click.Path(path_type=Path)
FILE_OR_FOLDER = click.Path()  # as text, which keeps a final slash
_FLOAT_SUFFIXES = (".tif", ".tiff", ".zarr")

axes_option = click.option(
    "--axes", metavar="A", help="The input's axes, such as ZCYX, where the file's own are wrong."
)
series_option = click.option(
    "--series",
    type=click.IntRange(0),
    metavar="N",
    help="Which series or position of the file to read; 'info' lists them.",
)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace existing outputs.")
scheduler_option = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Run on the dask cluster at this address. Its workers must see the same files.",
)
data_range_option = click.option(
    "--data-range",
    type=(float, float),
    metavar="BLACK WHITE",
    help="The values of black and white, such as 0 4095 for a 12-bit camera.",
)


class Further:
    """A further output's help and, if it is no image, its suffixes. A batch uses the first.

    `floats` marks a map of floats, which no picture or video holds.
    """

    def __init__(self, text: str, *suffixes: str, floats: bool = False) -> None:
        self.text, self.suffixes, self.floats = text, suffixes, floats

    def check(self, path: Path) -> None:
        """Refuse, before the work, a path that names no format for this output."""
        if self.floats and path.suffix.lower() not in _FLOAT_SUFFIXES:
            raise InputError(
                f"{path} is to hold a map of floats, which its suffix does not allow; "
                "end it in .tif or .zarr."
            )
        if not self.suffixes:
            output_format(path)
        elif path.suffix.lower() not in self.suffixes:
            raise InputError(
                f"The suffix of {path} names no format for this output; "
                f"end it in {' or '.join(self.suffixes)}."
            )


def is_batch(output: str) -> bool:
    """Tell whether ``-o`` is a folder or a pattern, rather than one result's file."""
    path = Path(output).expanduser()
    if "{name}" in output:
        return True
    if path.suffix.lower() == ".zarr" or is_zarr(path):
        return False
    return path.is_dir() if path.exists() else not path.suffix or output.endswith(("/", os.sep))


def image_command(
    *, joins_planes: bool = False, floats: bool = False, **further_outputs: str | Further
) -> Callable[[Method], click.Command]:
    """Make a subcommand of ``method(source, *, axes, progress, **options)``.

    The method calls the public API and returns its results by name: ``"output"`` for ``-o``,
    and one for each of `further_outputs`, which map the names of further file options to their
    help. A result is an `Acquisition`, a table's rows, or a function ``save(path)``. The method's
    own options are `click.option` decorators beneath this one.

    With `joins_planes` a folder of planes is one item of a batch; otherwise each of its files is.
    With `floats` the main output is a map of floats.

    If it has a parameter ``wanted``, that gets the names of the outputs that will be written. If
    it has ``lazy``, that is True for large data, and the images may then be dask's.
    """
    further = {n: Further(f) if isinstance(f, str) else f for n, f in further_outputs.items()}
    kinds = {MAIN: Further("", floats=floats), **further}

    def decorate(method: Method) -> click.Command:
        def run(
            inputs: Sequence[Path],
            series: int | None,
            imagej: bool,
            overwrite: bool,
            scheduler: str | None,
            **options: Any,
        ) -> None:
            given = {name: path for name in kinds if (path := options.pop(name)) is not None}
            request = _Request(
                method, joins_planes, options, inputs, series, kinds, imagej, overwrite, scheduler
            )
            if is_batch(given[MAIN]):
                request.run_batch(given)
            else:
                with reporting(str(inputs[0])) as progress:
                    request.run({name: Path(path) for name, path in given.items()}, progress)

        command = click.command(method.__name__.replace("_", "-"))(method)
        command.callback = run
        command.params[:0] = [
            click.Argument(["inputs"], nargs=-1, required=True, type=FILE, metavar="INPUT..."),
            click.Option(
                ["-o", "--output"],
                required=True,
                type=FILE_OR_FOLDER,
                metavar="OUT",
                help="The result's file, whose suffix picks the format. A folder, or a pattern "
                "such as 'out/{name}.zarr', makes it a batch: a result for each item in INPUT.",
            ),
            *(
                click.Option(
                    [f"--{name.replace('_', '-')}"],
                    type=FILE_OR_FOLDER,
                    metavar="FILE",
                    help=kind.text,
                )
                for name, kind in further.items()
            ),
        ]
        imagej = click.option("--imagej", is_flag=True, help="Write ImageJ TIFF, not OME-TIFF.")
        for option in (axes_option, series_option, imagej, overwrite_option, scheduler_option):
            option(command)
        return command

    return decorate


@dataclass(frozen=True)
class _Request:
    """One command line, less its outputs."""

    method: Method
    joins_planes: bool
    options: Mapping[str, Any]
    inputs: Sequence[Path]
    series: int | None
    kinds: Mapping[str, Further]
    imagej: bool
    overwrite: bool
    scheduler: str | None

    def run(self, outputs: Mapping[str, Path], progress: Progress) -> None:
        """Take all the inputs for one acquisition."""
        read = [*self.inputs, *(path for path in self.options.values() if isinstance(path, Path))]
        check_destinations(list(outputs.values()), read, overwrite=self.overwrite)
        for name, path in outputs.items():
            self.kinds[name].check(path)
        if self.scheduler is None:
            source = open_acquisition(self.inputs, self.series)
            seen = Source.of(source, self.options["axes"]).acquisition
            if not wants_lazy(self.method, seen, joins_planes=self.joins_planes):
                self._run_at_once(source, outputs, progress)
                return
        from napari_acuity.cli.batch_command import run_single

        run_single(self._job(), self.inputs, self.series, outputs, self.scheduler, progress)

    def run_batch(self, outputs: Mapping[str, str]) -> None:
        """Take each stack, file or series in the inputs on its own."""
        from napari_acuity.batch.engine import Batch
        from napari_acuity.cli.batch_command import checked_patterns, run_many

        with reporting(""):
            patterns = checked_patterns(outputs, self.kinds)
        batch = Batch(self._job(), self.inputs, patterns, self.series, self.overwrite)
        run_many(batch, self.scheduler)

    def _run_at_once(
        self, source: Acquisition, outputs: Mapping[str, Path], progress: Progress
    ) -> None:
        parameters = inspect.signature(self.method).parameters
        offered = {"wanted": set(outputs), "lazy": False}
        supplied = {name: value for name, value in offered.items() if name in parameters}
        results = self.method(source, progress=progress, **supplied, **self.options)
        for name, path in outputs.items():
            save_part(path, results[name], imagej=self.imagej, progress=progress)

    def _job(self) -> Job:
        from napari_acuity.cli.batch_command import job_of

        return job_of(self.method, self.options, joins_planes=self.joins_planes, imagej=self.imagej)
