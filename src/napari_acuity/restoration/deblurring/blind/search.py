"""Blind estimation of one plane's PSF: trying several priors and sizes, and keeping the best."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import warn
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.core.parallel.threads import parallel_map
from napari_acuity.imaging.intensity import bounded, luminance
from napari_acuity.imaging.noise_measurement import measure_noise
from napari_acuity.restoration.deblurring.blind.evidence import Evidence
from napari_acuity.restoration.deblurring.blind.photographs import highlights, to_linear
from napari_acuity.restoration.deblurring.blind.psf_shape import (
    centred,
    is_point,
    likeness,
    point_psf,
    reach,
    touches_border,
)
from napari_acuity.restoration.deblurring.blind.scales import (
    SCALE_STEP,
    Pyramid,
    Scale,
    size_at,
    zooms,
)
from napari_acuity.restoration.deblurring.blind.sharp_parts import has_sharp_part
from napari_acuity.restoration.deblurring.blind.sparse_edges import Prior, refined
from napari_acuity.restoration.deblurring.blind.spectral_zeros import cross_checked

# The weak prior finds the most exact PSF in a clean image with fine texture. The stronger ones
# keep the PSF from collapsing to a point where lights or thin lines dominate the image.
_WEAK = Prior(edge_cost=1, outlier_misfit=30, faintest=0.02)
_MEDIUM = Prior(edge_cost=2, outlier_misfit=1, faintest=0.04)
_STRONG = Prior(edge_cost=5, outlier_misfit=2, faintest=0.04)
_FINAL = Prior(edge_cost=1, outlier_misfit=1, faintest=0.03, derivative_order=0.7)
_LOCAL = replace(_WEAK, derivative_order=0.7)
_COMPARED_AT = 21  # px; the priors are compared at the first scale whose PSF is this large

_CONVINCING = 0.02  # evidence, in log-likelihood per pixel
_FOR_GAMMA = 0.005  # linear light must gain this much evidence
_CERTAIN = 0.04  # with more evidence, what looks sharp is light streaks or edges along the motion
_AGREEING = 0.85  # likeness of two PSFs
_ROOM = 1.2  # a PSF's square reaches this much further than the blur that was found

_SPECTRUM_SAMPLE = 448  # px

# Even a sharp image has edges about a pixel wide, which the cartoon explains as blur.
_SHARP_PEAK = 0.3  # a PSF with this fraction in one pixel (a Gaussian of 0.7 px) is no blur


@dataclass(frozen=True)
class PsfEstimate:
    """The result of `search_psf`.

    Attributes
    ----------
    psf : array
        Centred in a square of odd size.
    in_linear_light : bool
        The PSF blurred the plane before a camera's gamma curve was applied.
    is_uncertain : bool
        The priors gave different PSFs, and the image clearly supports none of them.
    is_cut_off : bool
        The blur reaches the border of the square.
    """

    psf: Array
    in_linear_light: bool = False
    is_uncertain: bool = False
    is_cut_off: bool = False

    def warn(self, where: str, size_name: str) -> None:
        """Warn if the PSF is doubtful. `where` names the plane, and `size_name` the setting."""
        if self.is_cut_off:
            warn(
                f"The PSF of {where} touches the border of its {len(self.psf)} x {len(self.psf)} "
                f"square, so the blur is probably larger. Use a larger {size_name}."
            )
        elif self.is_uncertain:
            warn(
                f"The PSF of {where} is uncertain, because several different PSFs fit about "
                f"equally well. If the result is poor, try another {size_name}, or a region with "
                "clear edges and no bright lights."
            )


@dataclass(frozen=True)
class _Trial:
    """One prior on one version of the plane, with the PSF that it has found so far."""

    pyramid: Pyramid
    prior: Prior
    psf: Array
    zoom: float = 0.0  # the scale of `psf`; 0 before the first
    evidence: tuple[float, ...] = ()  # at each scale where it was measured

    def continued(self, scale: Scale, evidence: Evidence | None = None) -> _Trial:
        start = centred(
            self.psf, scale.psf_size, scale.zoom / self.zoom if self.zoom else SCALE_STEP
        )
        psf = refined(start, scale, self.prior)
        scores = (*self.evidence, evidence.of(psf)) if evidence else self.evidence
        return replace(self, psf=psf, zoom=scale.zoom, evidence=scores)

    @property
    def score(self) -> float:
        return float(np.mean(self.evidence))


def search_psf(
    plane: Array, sizes: Sequence[int], try_gamma: bool, progress: Progress = SILENT
) -> PsfEstimate:
    """Estimate the PSF of a grey or RGB float32 plane on about 0..1.

    It gets the smallest of the odd, ascending `sizes` that holds the blur. A plane that is sharp,
    even in part, or has no detail gives a single point. With `try_gamma`, the plane is also tried
    as sRGB.
    """
    usable = ~highlights(plane)
    pyramid = _pyramid(plane, usable)
    if pyramid is None:
        return PsfEstimate(point_psf(sizes[0]))
    trials = [_Trial(pyramid, prior, point_psf(1)) for prior in (_MEDIUM, _WEAK, _STRONG)]
    if try_gamma and (linear := _pyramid(to_linear(bounded(plane.copy())), usable)):
        trials.append(_Trial(linear, _MEDIUM, point_psf(1)))

    # Too small a square often gives a point, not a cut-off PSF. So the search starts large.
    tried = sorted({*sizes[::-2], sizes[0]}, reverse=True)
    needed = np.inf  # the side that a convincing PSF has needed
    for number, size in enumerate(tried):
        if needed <= max(tried[number + 1 :], default=0):
            continue
        part = progress.part(0, 0.7).part(number / len(tried), (number + 1) / len(tried))
        best, is_uncertain = _best_of(_at_coarse_scales(trials, size, part), pyramid)
        if best.score > _CONVINCING:
            needed = 2 * _ROOM * reach(centred(best.psf, len(best.psf))) / best.zoom
            if needed > max(tried[number + 1 :], default=0):
                break
    size = next((smaller for smaller in sizes if needed <= smaller < size), size)

    fitted = _at_full_resolution(replace(best, prior=_FINAL), size, progress.part(0.7, 1))
    psf = _checked(fitted, best.pyramid, cautious=False)
    if is_point(psf) or (best.score < _CERTAIN and has_sharp_part(plane, psf)):
        return PsfEstimate(point_psf(size))
    if psf is not fitted:  # the spectrum has confirmed a disc
        is_uncertain = False
    return PsfEstimate(psf, best.pyramid is not pyramid, is_uncertain, touches_border(psf))


def local_psf(plane: Array, size: int, usable: Array) -> Array:
    """Estimate the PSF of a plane's `usable` pixels quickly, for methods that need many PSFs.

    It uses one weak prior. The blur of a part is seldom uniform, so a PSF that the spectrum
    contradicts is replaced by a Gaussian.
    """
    pyramid = _pyramid(plane, usable & ~highlights(plane))
    if pyramid is None:
        return point_psf(size)
    fitted = _at_full_resolution(_Trial(pyramid, _LOCAL, point_psf(1)), size, SILENT)
    return _checked(fitted, pyramid, cautious=True)


def _pyramid(plane: Array, usable: Array) -> Pyramid | None:
    """Return None if there is nothing to estimate from."""
    grey = luminance(plane)
    if not usable.any() or np.ptp(grey[usable]) == 0:
        return None
    return Pyramid(grey, usable, measure_noise(grey))


def _at_coarse_scales(trials: Sequence[_Trial], size: int, progress: Progress) -> Sequence[_Trial]:
    """Run the trials through the scales where a PSF's outline is decided. Score the last two."""
    coarse = [z for z in zooms(size) if size_at(size, z / SCALE_STEP) < _COMPARED_AT]
    for zoom in coarse:
        progress((zoom / coarse[-1]) ** 2 / 2, "Estimating the PSF")
        scales = {p: p.scale(size, zoom) for p in {trial.pyramid for trial in trials}}
        judges = {p: Evidence(scale) for p, scale in scales.items() if zoom in coarse[-2:]}
        jobs = [(trial, scales[trial.pyramid], judges.get(trial.pyramid)) for trial in trials]
        trials = list(parallel_map(lambda job: _Trial.continued(*job), jobs))
    return trials


def _best_of(trials: Sequence[_Trial], unchanged: Pyramid) -> tuple[_Trial, bool]:
    """Return the best trial, and whether it is uncertain.

    The first trial fails least often. So a different PSF needs clearly more evidence than that.
    The gamma curve is judged by that trial's prior alone, because priors differ more than curves.
    """

    def handicap(trial: _Trial) -> float:
        if trial.pyramid is not unchanged:
            return _CONVINCING
        return 0 if likeness(trial.psf, trials[0].psf) >= _AGREEING else _CONVINCING

    best = max(trials, key=lambda trial: trial.score - handicap(trial))
    rivals = [trial for trial in trials if trial.pyramid is best.pyramid]
    agree = all(likeness(trial.psf, best.psf) >= _AGREEING for trial in rivals)
    first, last = trials[0], trials[-1]
    if last.pyramid is not unchanged and last.score > first.score + _FOR_GAMMA:
        best = replace(best, pyramid=last.pyramid)
    return best, best.score < _CONVINCING and not agree


def _at_full_resolution(trial: _Trial, size: int, progress: Progress) -> Array:
    for zoom in [finer for finer in zooms(size) if finer > trial.zoom] or [1.0]:
        progress(zoom**2 / 2, "Refining the PSF")
        trial = trial.continued(trial.pyramid.scale(size, zoom))
    return centred(trial.psf, size)


def _checked(psf: Array, pyramid: Pyramid, *, cautious: bool) -> Array:
    """Return the PSF itself, unless the plane is sharp or its spectrum prefers another."""
    if psf.max() > _SHARP_PEAK:
        return point_psf(len(psf))
    return cross_checked(psf, *pyramid.most_useful_part(_SPECTRUM_SAMPLE), cautious)
