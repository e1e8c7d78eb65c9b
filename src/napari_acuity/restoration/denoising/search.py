"""Scoring each setting of a filter on a few planes and crops of the input."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.threads import parallel_map
from napari_acuity.core.source import Index, Source
from napari_acuity.restoration.denoising.denoisers import DENOISERS
from napari_acuity.restoration.denoising.risk import RiskJudge, risk_judges
from napari_acuity.restoration.denoising.structure import structure_judges
from napari_acuity.restoration.denoising.subject import Filter, Subject

# The largest plane that is judged whole, the side of a crop, and the number of crops.
_USUAL_SAMPLE = (640, 256, 6)
_SAMPLE_IF_SLOW = (192, 96, 3)


class Search:
    """The trials of one filter on one input. `subject_at` loads and measures a plane."""

    def __init__(
        self, function: Filter | str, source: Source, subject_at: Callable[[Index], Subject]
    ) -> None:
        self._function, self._subject_at = function, subject_at
        is_slow = isinstance(function, str) and DENOISERS[function].is_slow
        largest, side, crops = _SAMPLE_IF_SLOW if is_slow else _USUAL_SAMPLE
        self._side = side if math.prod(source.plane_shape[:2]) > largest**2 else None
        indices = source.indices()
        count = min(len(indices), crops)
        self.indices = [indices[(2 * n + 1) * len(indices) // (2 * count)] for n in range(count)]
        self._crops_per_plane = math.ceil(crops / count)

    def error_removed(self, settings: Sequence[Any], progress: Progress) -> Array:
        """Return the fraction of the squared error that each setting removes, by SURE."""
        judges: list[RiskJudge] = []
        for index in progress.part(0, 0.1).each(self.indices, "Measuring the noise"):
            judges += risk_judges(self._subject_at(index), self._side, self._crops_per_plane)

        def score(value: Any) -> float:
            scores = [j(lambda s: s.filtered_colours(self._function, value)) for j in judges]
            return float(np.mean(scores))

        return self._each(score, settings, progress.part(0.1, 1))

    def structure(self, metric: str, settings: Sequence[Any], progress: Progress) -> Array:
        """Return each setting's Q or Qpro, on the input's intensity scale.

        Of the judges' two scales, it takes the one at which filtering gains more. The fine scale
        prefers the noisy input on thin lines, and the coarse one does so on fine texture.
        """
        trials = []
        for index in progress.part(0, 0.1).each(self.indices, "Finding structure"):
            plane = self._subject_at(index)
            judges = structure_judges(
                plane.noisy.colours, metric, self._side, self._crops_per_plane
            )
            trials += [(plane.cropped(judge.crop.padded), judge) for judge in judges]

        def mean_score(result_of: Callable[[Subject], Array]) -> Array:
            scores = [judge(result_of(subject)) * np.ptp(subject.span) for subject, judge in trials]
            return np.asarray(np.mean(scores, 0))

        def score(value: Any) -> Array:
            return mean_score(lambda subject: subject.filtered_colours(self._function, value))

        unfiltered = mean_score(lambda subject: subject.noisy.colours)
        if len(settings) > 1 and not unfiltered.any():
            raise InputError("The image has no structure to tune on; give a single value to apply.")
        scores = self._each(score, settings, progress.part(0.1, 1))
        gains = scores.max(0) / np.where(unfiltered > 0, unfiltered, np.inf)
        return scores[:, int(gains.argmax())]

    def _each(
        self, score: Callable[[Any], Array | float], settings: Sequence[Any], progress: Progress
    ) -> Array:
        # A user's filter may not be safe in threads.
        rows = parallel_map(score, settings, most=None if isinstance(self._function, str) else 1)
        return np.array(list(progress.each(rows, "Trying settings", len(settings))))
