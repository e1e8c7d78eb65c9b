"""`Verdict`: whether a stack spans its specimen, and in steps that are fine enough."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.stacking.fusion.depth import Focus

CONFIDENT = 0.5  # from this confidence up, a pixel has a say
STATISTICS = 4  # as many as `Verdict` has

_SAMPLED_VALUES = 2**14
_LEAST_SAMPLES = 16
_MOST_AT_AN_END = 0.02  # of the image
# In simulations, detail midway between two planes has by then lost a quarter to a third of its
# contrast.
_LEAST_NEIGHBOUR_SHARPNESS = 0.38


@dataclass(frozen=True)
class Verdict:
    """What a fusion shows about its acquisition. Printing it gives that in words.

    Of several time points and channels, each figure is the worst.

    Attributes
    ----------
    sharp_share : float
        The share of the image in which one plane is clearly the sharpest.
    first_share, last_share : float
        The shares in which that is the first plane, and the last.
    neighbour_sharpness : float
        The typical sharpness one plane away from the sharpest, as a share of it. It is NaN if
        too little is sharpest in an inner plane to tell.
    """

    sharp_share: float
    first_share: float
    last_share: float
    neighbour_sharpness: float

    @classmethod
    def of(cls, figures: Array) -> Verdict:
        """Take the worst of several results of `focus_statistics`."""
        sharp, first, last, beside = np.asarray(figures).reshape(-1, STATISTICS).T
        return cls(*map(float, (sharp.min(), first.max(), last.max(), np.fmin.reduce(beside))))

    @property
    def faults(self) -> list[str]:
        """A sentence for each thing to do otherwise next time. It is empty if all is well."""
        faults = [
            f"The stack {fault}: {share:.0%} of the image is sharpest in the {end} plane. {fix}"
            for share, fault, end, fix in (
                (self.first_share, "starts too late", "first", "Add planes before it."),
                (self.last_share, "ends too early", "last", "Add planes after it."),
            )
            if share > _MOST_AT_AN_END
        ]
        if self.neighbour_sharpness < _LEAST_NEIGHBOUR_SHARPNESS:
            faults.append(
                f"The Z step is too coarse: sharpness falls to {self.neighbour_sharpness:.0%} "
                "within one step, so what lies between two planes is blurred. Take smaller steps."
            )
        return faults

    def __str__(self) -> str:
        if self.faults:
            return " ".join(self.faults)
        if np.isnan(self.neighbour_sharpness):
            return "Too little is clearly sharpest in one plane to judge the acquisition."
        return "The stack spans the specimen, and its Z step is fine enough."


def focus_statistics(focus: Focus, planes: int) -> Array:
    """Return the fields of `Verdict`, from a sample of the focus as it was measured."""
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
    return np.array([sharp.mean(), first.mean(), last.mean(), beside])
