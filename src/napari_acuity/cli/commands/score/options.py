"""From the options of ``napari-acuity score`` to the settings that all its inputs share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import AcuityError, collect_warnings
from napari_acuity.core.source import Source
from napari_acuity.imaging.intensity import Range, visible_range
from napari_acuity.io.reading import open_acquisition
from napari_acuity.metrics.definitions.jnd import ViewingConditions
from napari_acuity.metrics.registry import METRICS
from napari_acuity.metrics.scoring import check_settings

_ALL = "all"


def opened_options(
    metrics: Sequence[str],
    labels: Path | None,
    reference: Path | None,
    viewing: tuple[float, ...] | None,
    **others: Any,
) -> dict[str, Any]:
    """Turn the options into the arguments of `Scorer`, and refuse bad ones once for all files."""
    every = [name for name, metric in METRICS.items() if reference or not metric.needs_reference]
    asked = [word.strip().lower() for word in ",".join(metrics).split(",")]
    options = {
        "metrics": [name for word in asked for name in (every if word == _ALL else [word])],
        "labels": labels and open_acquisition(labels),
        "reference": reference and open_acquisition(reference),
        "viewing": viewing and ViewingConditions(*viewing),
        **others,
    }
    check_settings(options)
    return options


def shared_guesses(
    openers: Iterable[Callable[[], Acquisition]], options: dict[str, Any]
) -> dict[str, Range]:
    """Guess one black and white for all images of a dtype, so that their scores compare."""
    guesses: dict[str, Range] = {}
    if options["data_range"] or not any(METRICS[n].has_thresholds for n in options["metrics"]):
        return guesses
    for open_image in openers:
        with suppress(AcuityError, MemoryError), collect_warnings():  # scoring will report them
            image = open_image()
            (low, high), guessed = visible_range(Source.of(image, options["axes"]))
            if guessed:
                lowest, highest = guesses.get(image.dtype.name, (low, high))
                guesses[image.dtype.name] = min(low, lowest), max(high, highest)
    return guesses
