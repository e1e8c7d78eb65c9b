"""`run_batch`: one function on many files."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from napari_acuity.batch.cluster import connected
from napari_acuity.batch.engine import Batch
from napari_acuity.batch.job import Job
from napari_acuity.batch.outcomes import SUMMARY
from napari_acuity.batch.patterns import NAME, Pattern, patterns_for
from napari_acuity.core.description import description_of
from napari_acuity.core.errors import InputError, require_choice, warn
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.io.reading import PathLike, Paths
from napari_acuity.io.result_parts import MAIN
from napari_acuity.io.tables.writing import TABLE_FORMATS
from napari_acuity.io.writing import output_format

if TYPE_CHECKING:
    import pandas as pd

_SERIES_PARAMETERS = ("stack", "frames")  # what the methods that join planes call their input
_IMAGE_OR_MAIN = (MAIN, "image")  # the parts whose kind our own annotations give
_SUFFIXES = {"image": ".tif", "table": ".csv"}


def run_batch(
    function: Callable[..., Any],
    inputs: Paths,
    output: PathLike | Mapping[str, PathLike],
    settings: Mapping[str, Any] | None = None,
    *,
    pattern: str | None = None,
    join_planes: bool | None = None,
    returns: Literal["image", "table"] | None = None,
    overwrite: bool = False,
    scheduler: Any = None,
    progress: ProgressCallback | None = None,
) -> pd.DataFrame:
    """Call ``function(item, **settings)`` on every item of some files, and write the results.

    An item that fails is reported, and the others are still done. A second run does only what is
    missing, or what is out of date because the input, the settings or the function has changed.

    Parameters
    ----------
    function : callable
        One of ours, such as `focus_stack` or `scores`, or your own. It gets an `Acquisition`, and
        returns an image, a DataFrame, or a dataclass or dict of them.
    inputs : path, or list of paths
        Files, trees of folders, paths with wildcards, and OME-Zarr plates. Each series or well is
        an item.
    output : path, or mapping of str to path
        A folder, or a pattern such as ``"fused/{name}.zarr"``, for the result's first part. A
        mapping has one for each part that is wanted, as in ``{"image": "out", "depth": "out"}``.
    settings : mapping, optional
        The function's keywords.
    pattern : str, optional
        Your own rule for the input files' names, as in `read`. Each series that it gives is an
        item, whatever `join_planes` is.
    join_planes : bool, optional
        Whether a folder of single planes is one item. If False, each file is an item. Our own
        functions know which they need. For your own, it is True by default if the function's first
        parameter is called ``stack`` or ``frames``.
    returns : {"image", "table"}, optional
        What the result's first part is, and so whether a folder gets TIFF or CSV files. By default
        this follows what the function returns for each item.
    overwrite : bool
        Replace any existing output. Without it, an output is replaced only if a batch made it from
        the same input, and it has not been changed since.
    scheduler : str or distributed.Client, optional
        The cluster to run on. By default that of the active client, if there is one.
    progress : callable, optional
        Gets the fraction done and the step's name. Returning False cancels.

    Returns
    -------
    pandas.DataFrame
        One row for each item: ``item``, ``status``, ``best_plane``, ``warnings``, ``error``,
        ``input``, ``series``, ``output``, ``well`` and ``field``. It is also saved as
        ``summary.csv`` in the output's folder.

    Examples
    --------
    >>> import tempfile, numpy as np, napari_acuity as na
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for name in ("ant", "bee"):
    ...         na.write(f"{folder}/{name}.tif", np.random.default_rng(0).random((3, 32, 32)))
    ...     summary = run_batch(na.focus_stack, folder, f"{folder}/fused", {"align": False})
    >>> summary[["item", "status"]].values.tolist()
    [['ant', 'done'], ['bee', 'done']]
    """
    import pandas as pd

    settings = dict(settings or {})
    first_parameter = _checked_input_name(function, settings)
    require_choice("returns", returns, (None, *_SUFFIXES))
    assumption = ""
    if join_planes is None:
        join_planes, assumption = _guess_joining(function, first_parameter)
        assumption = "" if pattern else assumption
    paths = [Path(path) for path in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    if not paths:
        raise InputError("The list of inputs is empty; give at least one.")
    outputs = output if isinstance(output, Mapping) else {MAIN: output}
    patterns = _checked_patterns(function, outputs, returns)
    job = Job(function, settings, join_planes)
    batch = Batch(
        job, paths, patterns, overwrite=overwrite, assumption=assumption, name_pattern=pattern
    )
    with connected(scheduler) as client:
        outcomes = batch.run(client, Progress(progress))
    if failed := [outcome for outcome in outcomes if outcome.status == "failed"]:
        warn(
            f"{len(failed)} of {len(outcomes)} items failed, as {batch.folder / SUMMARY} lists. "
            f"The first is {failed[0].item.name}: {failed[0].error}"
        )
    if kept := [outcome for outcome in outcomes if outcome.status == "kept"]:
        warn(f"{len(kept)} of {len(outcomes)} items were not made. {kept[0].record.warnings[-1]}")
    summary = pd.DataFrame([outcome.row() for outcome in outcomes])
    return summary.astype({"best_plane": float, "series": "Int64", "field": "Int64"})


def _guess_joining(function: Callable[..., Any], first_parameter: str) -> tuple[bool, str]:
    """Guess whether a function takes a stack, and return a sentence that explains the guess."""
    if description := description_of(function):
        return description.stack_axis is not None, ""
    if first_parameter in _SERIES_PARAMETERS:
        return True, (
            "It was assumed that the function takes a folder of planes as one stack, because its "
            f"first parameter is called {first_parameter!r}; if not, set join_planes=False."
        )
    return False, (
        "It was assumed that the function takes one file at a time, because its first parameter "
        f"is called {first_parameter!r}; if it takes a folder of planes as one stack, set "
        "join_planes=True."
    )


def _checked_patterns(
    function: Callable[..., Any], outputs: Mapping[str, PathLike], returns: str | None
) -> dict[str, Pattern]:
    """Give each part its pattern, and refuse formats that cannot be written."""
    first = next(iter(outputs), MAIN)
    is_table = first == MAIN and "DataFrame" in str(inspect.signature(function).return_annotation)
    expected = returns or ("table" if is_table else "image")
    patterns = patterns_for(outputs, {first: _SUFFIXES[expected]})
    for part, pattern in patterns.items():
        if Path(pattern.text).suffix.lower().removeprefix(".") not in TABLE_FORMATS:
            output_format(pattern.text)
        is_ours = description_of(function) and part in _IMAGE_OR_MAIN
        if not (is_ours or (part == first and returns) or NAME in str(outputs[part])):
            patterns[part] = replace(pattern, follows_result=True)
    return patterns


def _checked_input_name(function: Callable[..., Any], settings: Mapping[str, Any]) -> str:
    """Refuse settings that would fail for every item, and return what the input is called."""
    try:
        return next(iter(inspect.signature(function).bind(None, **settings).arguments))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{getattr(function, '__name__', function)!r} cannot be called on an image with these "
            f"settings ({error}); give a function, and a dict of its keywords."
        ) from None
