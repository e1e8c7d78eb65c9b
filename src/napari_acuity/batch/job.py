"""A method with its settings, and taking one item through it to its files."""

from __future__ import annotations

import inspect
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from napari_acuity.batch.cluster import Client, run_on
from napari_acuity.batch.items import Item
from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError
from napari_acuity.core.lazy.large_data import wants_lazy
from napari_acuity.core.lazy.loading import to_numpy
from napari_acuity.core.lazy.pending import Pending
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.core.source import Source
from napari_acuity.io.result_parts import MAIN, parts_of, save_part, verdict_of

_WRITING_FRACTION = 0.1  # of the time


@dataclass(frozen=True)
class Job:
    """``function(acquisition, **settings)``, and how its inputs are found and its parts written.

    Attributes
    ----------
    function : callable
        If it has such parameters, it also gets ``progress``, ``lazy``, and in ``wanted`` the
        names of the parts that will be written.
    joins_planes : bool
        Whether it makes one image of a stack or a sequence, so that a folder of planes is one item.
    """

    function: Callable[..., Any]
    settings: Mapping[str, Any]
    joins_planes: bool
    imagej: bool = False

    def source(self, image: Acquisition) -> Source:
        """Return an input under the axes that the function will give it."""
        return Source.of(image, self.settings.get("axes"))

    def is_lazy(self, image: Acquisition) -> bool:
        """Tell whether an input is worked on in chunks."""
        seen = self.source(image).acquisition
        chosen = wants_lazy(self.function, seen, joins_planes=self.joins_planes)
        return bool(self.settings.get("lazy", chosen))

    def make(
        self,
        image: Acquisition,
        outputs: Mapping[str, Path],
        client: Client = None,
        progress: Progress = SILENT,
    ) -> dict[str, Any]:
        """Write some parts of the result, and return all. `client` computes any chunks."""
        lazy = self.is_lazy(image)
        work = 0 if lazy else 1 - _WRITING_FRACTION
        parts = self._parts(image, list(outputs), lazy, progress.part(0, work))
        pending = {name: part for name, part in parts.items() if isinstance(part, Pending)}
        deferred = {
            path: parts[name] for name, path in outputs.items() if _is_deferred(parts[name])
        }
        if deferred or pending:
            arrays = [part.data for part in pending.values()]
            beside = next(iter(outputs.values()))
            known = self._save_deferred(deferred, arrays, beside, client, progress.part(work, 1))
            for (name, part), values in zip(pending.items(), known, strict=True):
                parts[name] = part.finish(values)
        rest = {path: parts[name] for name, path in outputs.items() if path not in deferred}
        self._save(rest, progress.part(1 if deferred or pending else work, 1))
        return parts

    def _parts(
        self, image: Acquisition, wanted: list[str], lazy: bool, progress: Progress
    ) -> dict[str, Any]:
        parameters = inspect.signature(self.function).parameters
        offered = {"progress": progress, "lazy": lazy, "wanted": set(wanted)}
        supplied = {name: value for name, value in offered.items() if name in parameters}
        if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
            supplied["progress"] = progress
        result = self.function(image, **{**supplied, **self.settings})
        found = parts_of(result, wanted)
        parts = {MAIN: next(iter(found.values()), None), **found}
        for name in wanted:
            if parts.get(name) is None:
                made = [name for name, part in found.items() if part is not None and name[0] != "_"]
                raise InputError(f"The result has no part {name!r}; choose from {made}.")
        return parts

    def _save(self, files: Mapping[Path, Any], progress: Progress = SILENT) -> None:
        for number, (path, part) in enumerate(files.items()):
            saving = progress.part(number / len(files), (number + 1) / len(files))
            save_part(path, part, imagej=self.imagej, progress=saving)

    def _save_deferred(
        self,
        images: Mapping[Path, Acquisition],
        others: Sequence[Any],
        beside: Path,
        client: Client,
        progress: Progress,
    ) -> list[Array]:
        """Compute lazy images in one pass into a hidden folder, and write their files from it.

        `others` are small dask arrays for the same pass, whose values are returned.
        """
        from napari_acuity.batch.computing import spill

        folder = beside.with_name(f".{beside.name}.chunks")
        shutil.rmtree(folder, ignore_errors=True)  # what a killed run left
        writing = progress.part(1 - _WRITING_FRACTION, 1)
        arrays = [*(image.data for image in images.values()), *others]
        folder.mkdir()
        try:
            stored = spill(arrays, folder, client, progress.part(0, 1 - _WRITING_FRACTION))
            files = {
                path: replace(image, data=array)
                for (path, image), array in zip(images.items(), stored, strict=False)
            }
            if client is None:
                self._save(files, writing)
            else:
                run_on(client, writing, self._save, files)
            return [to_numpy(array, in_this_thread=True) for array in stored[len(images) :]]
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def run_one(
    job: Job, item: Item, outputs: Mapping[str, Path], client: Client, progress: Progress
) -> str:
    """Make an item's outputs and return any verdict. A large item's chunks go to all workers."""
    image = item.open()
    if client is None or job.is_lazy(image):
        return verdict_of(job.make(image, outputs, client, progress))
    return run_on(client, progress, _make_whole, job, item, outputs)


def _make_whole(job: Job, item: Item, outputs: Mapping[str, Path]) -> str:
    return verdict_of(job.make(item.open(), outputs))


def _is_deferred(part: object) -> bool:
    return isinstance(part, Acquisition) and hasattr(part.data, "dask")
