"""The arguments and the steps shared by every subcommand that turns images into images."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import click

from napari_acuity.cli.terminal import reporting
from napari_acuity.imaging.acquisition import Acquisition
from napari_acuity.io.destinations import check_destinations
from napari_acuity.io.reading import open_acquisition
from napari_acuity.io.writing import output_format, write

Method: TypeAlias = Callable[..., Mapping[str, Acquisition]]

FILE = click.Path(path_type=Path)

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
data_range_option = click.option(
    "--data-range",
    type=(float, float),
    metavar="BLACK WHITE",
    help="The values of black and white, such as 0 4095 for a 12-bit camera.",
)


def image_command(**further_outputs: str) -> Callable[[Method], click.Command]:
    """Make a subcommand of ``method(source, *, axes, progress, **options)``.

    The method calls the public API and returns its results by name: ``"output"`` for ``-o``,
    and one for each of `further_outputs`, which map the names of further file options to their
    help. Its own options are `click.option` decorators beneath this one. If it has a parameter
    ``wanted``, that gets the names of the outputs that will be written.
    """

    def decorate(method: Method) -> click.Command:
        def run(
            inputs: Sequence[Path],
            series: int | None,
            imagej: bool,
            overwrite: bool,
            **options: Any,
        ) -> None:
            given = {name: options.pop(name) for name in ("output", *further_outputs)}
            outputs = {name: path for name, path in given.items() if path is not None}
            if "wanted" in inspect.signature(method).parameters:
                options["wanted"] = set(outputs)
            with reporting(str(inputs[0])) as progress:
                check_destinations(list(outputs.values()), inputs, overwrite=overwrite)
                for path in outputs.values():
                    output_format(path)  # an unknown suffix is refused before the work
                results = method(open_acquisition(inputs, series), progress=progress, **options)
                for name, path in outputs.items():
                    write(path, results[name], imagej=imagej, progress=progress)

        command = click.command(method.__name__.replace("_", "-"))(method)
        command.callback = run
        command.params[:0] = [
            click.Argument(["inputs"], nargs=-1, required=True, type=FILE, metavar="INPUT..."),
            click.Option(
                ["-o", "--output"],
                required=True,
                type=FILE,
                metavar="OUT",
                help="The result's file. Its suffix picks the format.",
            ),
            *(
                click.Option([f"--{name.replace('_', '-')}"], type=FILE, metavar="FILE", help=text)
                for name, text in further_outputs.items()
            ),
        ]
        imagej = click.option("--imagej", is_flag=True, help="Write ImageJ TIFF, not OME-TIFF.")
        for option in (axes_option, series_option, imagej, overwrite_option):
            option(command)
        return command

    return decorate
