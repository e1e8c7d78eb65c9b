"""`Verdict`: what a fusion found in a stack, and what it did about it."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.stacking.fusion.depth import Focus

CONFIDENT = 0.5  # from this confidence up, a pixel counts as part of the specimen
STATISTICS = ("sharp_share", "first_share", "last_share", "neighbour_sharpness")
# Verdicts travel beside the images as text in arrays, which files and clusters can hold.
PACKED_DTYPE = np.dtype("U4096")

_SAMPLED_VALUES = 2**14
_LEAST_SAMPLES = 16
_MOST_AT_AN_END = 0.05  # of the specimen
_MOST_PROBLEMS_SHOWN = 5
# In simulations, detail midway between two planes has by then lost a quarter to a third of its
# contrast.
_LEAST_NEIGHBOUR_SHARPNESS = 0.38


@dataclass(frozen=True)
class Verdict:
    """What a fusion found and did. Printing it gives that in words.

    Of several time points and channels, each number is the worst.

    Attributes
    ----------
    sharp_share : float
        The fraction of the image in which one plane is clearly the sharpest. This is the specimen.
    first_share, last_share : float
        The fractions of the specimen that are sharpest in the first plane, and in the last.
    neighbour_sharpness : float
        The typical sharpness one plane away from the sharpest, as a fraction of that. It is NaN
        if too little is sharpest in an inner plane to tell.
    corrections : tuple of str
        A sentence for each thing that was corrected, such as motion or flicker.
    """

    sharp_share: float
    first_share: float
    last_share: float
    neighbour_sharpness: float
    corrections: tuple[str, ...] = field(default=(), kw_only=True)
    _problems: tuple[str, ...] = field(default=(), kw_only=True, repr=False)
    _most_at_an_end: float = field(default=_MOST_AT_AN_END, kw_only=True, repr=False)

    @classmethod
    def of(cls, figures: Array) -> Verdict:
        """Combine the verdicts that a fusion stored, or several rows of the four numbers."""
        values = np.asarray(figures)
        if values.dtype.kind == "U":
            verdicts = [cls(**json.loads(text)) for text in values.flat]
        else:
            verdicts = [cls(*row) for row in values.reshape(-1, len(STATISTICS))]
        sharp, first, last, beside = (
            np.array([getattr(verdict, name) for verdict in verdicts]) for name in STATISTICS
        )
        return cls(
            *map(float, (sharp.min(), first.max(), last.max(), np.fmin.reduce(beside))),
            corrections=_unique(verdict.corrections for verdict in verdicts),
            _problems=_unique(verdict._problems for verdict in verdicts),
            _most_at_an_end=min(verdict._most_at_an_end for verdict in verdicts),
        )

    @property
    def faults(self) -> list[str]:
        """A sentence or two for each thing that is wrong, with its fix. Empty if all is well."""
        return [*self._problems, *self._faults_of_range()]

    def __str__(self) -> str:
        problems = list(self._problems[:_MOST_PROBLEMS_SHOWN])
        if hidden := len(self._problems) - len(problems):
            problems.append(f"There are {hidden} more problems like these.")
        if faults := [*problems, *self._faults_of_range()]:
            return " ".join([*faults, *self.corrections])
        summary = "The stack spans the specimen, and its Z step is fine enough."
        if np.isnan(self.neighbour_sharpness):
            summary = (
                "Too little is clearly sharpest in an inner plane to judge the Z range and step."
            )
        return " ".join([summary, *self.corrections])

    def _faults_of_range(self) -> list[str]:
        faults = [
            f"The stack {fault}: {part:.0%} of the specimen is sharpest in the {end} plane. {fix}"
            for part, fault, end, fix in (
                (self.first_share, "starts too late", "first", "Add planes before it."),
                (self.last_share, "ends too early", "last", "Add planes after it."),
            )
            if part > self._most_at_an_end
        ]
        if self.neighbour_sharpness < _LEAST_NEIGHBOUR_SHARPNESS:
            faults.append(
                f"The Z step is too coarse: sharpness falls to {self.neighbour_sharpness:.0%} "
                "within one step, so what lies between two planes is blurred. Take smaller steps."
            )
        return faults


def judge(
    focus: Focus, planes: int, corrections: Sequence[str], problems: Sequence[str]
) -> Verdict:
    """Return the verdict on one fusion, from a sample of the focus as it was measured."""
    assert focus.steepness is not None
    step = max(1, int(np.sqrt(focus.depth.size / _SAMPLED_VALUES)))
    depth, confidence, steepness = (
        values[::step, ::step] for values in (focus.depth, focus.confidence, focus.steepness)
    )
    sharp = confidence > CONFIDENT
    first, last = sharp & (depth < 0.5), sharp & (depth > planes - 1.5)
    inner = np.sort(steepness[sharp & ~first & ~last])
    # The geometric mean of the two neighbours, which hardly depends on where the peak lies.
    beside = np.exp(-inner[len(inner) // 2] / 2) if len(inner) >= _LEAST_SAMPLES else np.nan
    # Of two planes, everything is sharpest in the first or the last, which says nothing.
    can_tell = planes > 2 and sharp.sum() >= _LEAST_SAMPLES
    at_ends = [float(end.sum() / sharp.sum()) if can_tell else 0.0 for end in (first, last)]
    return Verdict(
        float(sharp.mean()),
        at_ends[0],
        at_ends[1],
        float(beside),
        corrections=tuple(corrections),
        _problems=tuple(problems),
        # Even if the stack just spans the specimen, half a step of it belongs to each end plane.
        _most_at_an_end=max(_MOST_AT_AN_END, 0.5 / max(planes - 1, 1)),
    )


def packed(verdict: Verdict) -> str:
    """Return a verdict as the text that `Verdict.of` reads."""
    return json.dumps(vars(verdict))


def _unique(groups: Iterable[Iterable[str]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(sentence for group in groups for sentence in group))
