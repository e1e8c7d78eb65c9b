"""Making a subcommand from a method's description."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from napari_acuity.batch.cluster import connected
from napari_acuity.batch.items import Item
from napari_acuity.batch.job import Job, run_one
from napari_acuity.batch.patterns import absolute
from napari_acuity.cli import options as shared
from napari_acuity.cli.outputs import OutputFile, is_batch
from napari_acuity.cli.terminal import reporting
from napari_acuity.core.description import Description, Parameter, require_description
from napari_acuity.core.description.parameters import REQUIRED
from napari_acuity.io.destinations import check_destinations
from napari_acuity.io.reading import input_files
from napari_acuity.io.result_parts import MAIN

_SET_BY_THE_FRAME = ("axes", "lazy", "progress")
_INPUT_HELP = {
    "Z": "INPUT is a file, a folder of planes, or the planes themselves.",
    "T": "INPUT is a video, a file, a folder of frames, or the frames themselves.",
}
_imagej_option = click.option("--imagej", is_flag=True, help="Write ImageJ TIFF, not OME-TIFF.")


def method_command(
    *methods: Callable[..., Any],
    outputs: Sequence[str | OutputFile] = (),
    syntax: Mapping[str, Mapping[str, Any]] | None = None,
    without: Collection[str] = (),
) -> Callable[[Callable[..., Any]], click.Command]:
    """Make a subcommand with an option for each optional parameter of `methods`.

    The decorated function does the work on one input, as the function of a `Job`. It is the method
    itself, or a function that calls the methods and returns their parts by name. Options that are
    not parameters of a method are `click.option` decorators beneath this one.

    Parameters
    ----------
    outputs : sequence of str or OutputFile
        The parts of the result that can be written too, each with an option of its own.
    syntax : mapping
        For a parameter's name, how its value is written, as in `options.option_for`.
    without : collection of str
        Parameters that get no option.
    """
    descriptions = [require_description(method) for method in methods]
    stack_axis = descriptions[0].stack_axis
    listed = (OutputFile(file) if isinstance(file, str) else file for file in outputs)
    files = {file.name: file.described_by(descriptions) for file in (OutputFile(), *listed)}

    def decorate(function: Callable[..., Any]) -> click.Command:
        own = [*reversed(vars(function).pop("__click_params__", []))]
        taken = {*_SET_BY_THE_FRAME, *without, *(option.name for option in own)}
        parameters = {n: p for n, p in _optional_parameters(descriptions).items() if n not in taken}

        def run(
            inputs: Sequence[Path],
            series: int | None,
            pattern: str | None,
            imagej: bool,
            overwrite: bool,
            scheduler: str | None,
            **settings: Any,
        ) -> None:
            given = {name: path for name in files if (path := settings.pop(name)) is not None}
            with reporting(""):
                _check(parameters.values(), [files[name] for name in given], settings)
            job = Job(function, _with_absolute_paths(settings), stack_axis is not None, imagej)
            if is_batch(given[MAIN]):
                from napari_acuity.cli.batches import batch_of, run_many

                run_many(batch_of(job, inputs, given, files, series, overwrite, pattern), scheduler)
                return
            verdicts: list[str] = []
            with reporting(str(inputs[0]), verdicts) as progress:
                paths = {name: Path(path) for name, path in given.items()}
                read = [*inputs, *(path for path in settings.values() if isinstance(path, Path))]
                read += input_files(inputs, pattern) if pattern else []
                check_destinations(list(paths.values()), read, overwrite=overwrite)
                for name, path in paths.items():
                    files[name].check_format(path)
                item = Item("", tuple(map(absolute, inputs)), series, pattern=pattern)
                with connected(scheduler) as client:
                    paths = _with_absolute_paths(paths)
                    verdicts.append(run_one(job, item, paths, client, progress))

        command = click.Command(
            function.__name__.replace("_", "-"),
            callback=run,
            help=f"{_summary(function, methods)}\n\n{_INPUT_HELP.get(stack_axis or '', '')}",
            params=[
                *(file.option() for file in files.values()),
                *(shared.option_for(p, **(syntax or {}).get(n, {})) for n, p in parameters.items()),
                *own,
            ],
        )
        for add in (
            shared.inputs_argument,
            shared.axes_option,
            shared.series_option,
            shared.pattern_option,
            _imagej_option,
            shared.overwrite_option,
            shared.scheduler_option,
        ):
            add(command)
        return command

    return decorate


def _optional_parameters(descriptions: Sequence[Description]) -> dict[str, Parameter]:
    """Merge the parameters of several methods. The first method with a name describes it."""
    merged: dict[str, Parameter] = {}
    for description in descriptions:
        for name, parameter in description.parameters.items():
            if parameter.default is not REQUIRED:
                merged.setdefault(name, parameter)
    return merged


def _summary(function: Callable[..., Any], methods: Sequence[Callable[..., Any]]) -> str:
    text = inspect.getdoc(function) or ""
    return text.partition("\n\n")[0] if function in methods else text


def _check(
    parameters: Collection[Parameter], files: Sequence[OutputFile], settings: Mapping[str, Any]
) -> None:
    """Refuse at once what would fail for every input."""
    for parameter in parameters:
        if parameter.is_used(settings):
            parameter.check(settings[parameter.name])
    for file in files:
        file.check_made(settings)


def _with_absolute_paths(values: Mapping[str, Any]) -> dict[str, Any]:
    """Make paths absolute, since the workers of a cluster run in other folders."""
    return {name: absolute(v) if isinstance(v, Path) else v for name, v in values.items()}
