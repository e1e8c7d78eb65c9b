"""`run_batch`: one function on many files."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_acuity.batch.cluster import connected
from napari_acuity.batch.engine import Batch
from napari_acuity.batch.job import Job
from napari_acuity.batch.outcomes import SUMMARY
from napari_acuity.batch.patterns import patterns_for
from napari_acuity.core.errors import InputError, warn
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.io.reading import PathLike, Paths
from napari_acuity.io.result_parts import MAIN
from napari_acuity.io.tables.writing import TABLE_FORMATS
from napari_acuity.io.writing import output_format

if TYPE_CHECKING:
    import pandas as pd

_SERIES_PARAMETERS = ("stack", "frames")  # what the methods that join planes call their input


def run_batch(
    function: Callable[..., Any],
    inputs: Paths,
    output: PathLike | Mapping[str, PathLike],
    settings: Mapping[str, Any] | None = None,
    *,
    join_planes: bool | None = None,
    overwrite: bool = False,
    scheduler: Any = None,
    progress: ProgressCallback | None = None,
) -> pd.DataFrame:
    """Call ``function(item, **settings)`` on every item of some files, and write the results.

    An item that fails is reported, and the rest go on. A second run does only what is missing,
    or was made from another input or with other settings.

    Parameters
    ----------
    function : callable
        One of ours, such as `focus_stack` or `scores`, or your own. It gets an `Acquisition`, and
        returns an image, a DataFrame, or a dataclass or dict of them.
    inputs : path, or list of paths
        Files, trees of folders, patterns and OME-Zarr plates. Each series or well is an item.
    output : path, or mapping of str to path
        A folder, or a pattern such as ``"fused/{name}.zarr"``, for the result's first part. A
        mapping has one for each part that is wanted, as in ``{"image": "out", "depth": "out"}``.
    settings : mapping, optional
        The function's keywords.
    join_planes : bool, optional
        Whether a folder of single planes is one item, rather than an item a file. By default it
        is if the function's first parameter is called ``stack`` or ``frames``.
    overwrite : bool
        Replace files that no batch made.
    scheduler : str or distributed.Client, optional
        The cluster to run on. By default that of the active client, if there is one.
    progress : callable, optional
        Gets the fraction done and the step's name. Returning False cancels.

    Returns
    -------
    pandas.DataFrame
        A row an item: ``item``, ``status``, ``best_plane``, ``warnings``, ``error``, ``input``,
        ``series`` and ``output``. It is also saved as ``summary.csv`` in the output's folder.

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
    if join_planes is None:
        join_planes = first_parameter in _SERIES_PARAMETERS
    paths = [Path(path) for path in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    if not paths:
        raise InputError("The list of inputs is empty; give at least one.")
    outputs = output if isinstance(output, Mapping) else {MAIN: output}
    makes_table = "DataFrame" in str(inspect.signature(function).return_annotation)
    patterns = patterns_for(outputs, {MAIN: ".csv"} if makes_table else {})
    for pattern in patterns.values():
        if Path(pattern.text).suffix.lower().removeprefix(".") not in TABLE_FORMATS:
            output_format(pattern.text)
    batch = Batch(Job(function, settings, join_planes), paths, patterns, overwrite=overwrite)
    with connected(scheduler) as client:
        outcomes = batch.run(client, Progress(progress))
    if failed := [outcome for outcome in outcomes if outcome.status == "failed"]:
        warn(
            f"{len(failed)} of {len(outcomes)} items failed, as {batch.folder / SUMMARY} lists. "
            f"The first is {failed[0].item.name}: {failed[0].error}"
        )
    summary = pd.DataFrame([outcome.row() for outcome in outcomes])
    return summary.astype({"best_plane": float, "series": "Int64"})


def _checked_input_name(function: Callable[..., Any], settings: Mapping[str, Any]) -> str:
    """Refuse settings that would fail for every item, and return what the input is called."""
    try:
        return next(iter(inspect.signature(function).bind(None, **settings).arguments))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{getattr(function, '__name__', function)!r} cannot be called on an image with these "
            f"settings ({error}); give a function, and a dict of its keywords."
        ) from None
