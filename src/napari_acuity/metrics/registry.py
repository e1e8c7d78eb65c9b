"""Every metric by name, with what the widgets, the command line and the docs say about it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from napari_acuity.core.arrays import Array
from napari_acuity.core.description import UsedBy
from napari_acuity.core.errors import require_choice
from napari_acuity.metrics import definitions

ScoreFunction: TypeAlias = Callable[..., float]
MapFunction: TypeAlias = Callable[..., Array]


@dataclass(frozen=True)
class Metric:
    """One metric.

    Attributes
    ----------
    functions : callable
        Imports and returns the function for the score and the function for the local values.
        Both take ``(grey, mask, **settings)``. `grey` is a float32 plane on 0..255, and `mask` is
        None or marks the pixels to measure.
    has_thresholds : bool
        Whether it has thresholds of visibility, and so needs the true black and white.
    is_density : bool
        Whether it is an amount of detail per area, to which clipped areas add nothing.
    settings : tuple of str
        The keywords of `score` that it uses.
    """

    name: str
    description: str
    functions: Callable[[], tuple[ScoreFunction, MapFunction]]
    higher_is: Literal["sharper", "blurrier", "noisier"] = "sharper"
    has_thresholds: bool = False
    is_density: bool = False
    settings: tuple[str, ...] = ()

    @property
    def higher_is_better(self) -> bool:
        """Whether the best plane has the highest score."""
        return self.higher_is == "sharper"

    @property
    def needs_reference(self) -> bool:
        """Whether it compares the image with a clean one."""
        return "reference" in self.settings

    def score(self, grey: Array, mask: Array | None, **settings: Any) -> float:
        """Return the score of a plane."""
        return self.functions()[0](grey, mask, **settings)

    def local_values(self, grey: Array, mask: Array | None, **settings: Any) -> Array:
        """Return the local values of a plane."""
        return self.functions()[1](grey, mask, **settings)


_ENTRIES = (
    Metric(
        "variance",
        "Variance of the intensities.",
        lambda: (definitions.energy.variance, definitions.energy.variance_map),
        is_density=True,
    ),
    Metric(
        "gradient",
        "Mean squared gradient.",
        lambda: (definitions.energy.gradient, definitions.energy.gradient_map),
        is_density=True,
    ),
    Metric(
        "edge-width",
        "Mean width of the vertical edges, in pixels.",
        lambda: (definitions.edge_width.edge_width, definitions.edge_width.edge_width_map),
        "blurrier",
        has_thresholds=True,
    ),
    Metric(
        "jnb",
        "How narrow the edges are, compared with the just-noticeable width.",
        lambda: (definitions.jnb.jnb, definitions.jnb.jnb_map),
        has_thresholds=True,
    ),
    Metric(
        "cpbd",
        "Fraction of the vertical edges whose blur is not noticeable.",
        lambda: (definitions.cpbd.cpbd, definitions.cpbd.cpbd_map),
        has_thresholds=True,
    ),
    Metric(
        "embm",
        "Fraction of the edges that look sharp, from a sub-pixel edge model.",
        lambda: (definitions.embm.embm, definitions.embm.embm_map),
        has_thresholds=True,
    ),
    Metric(
        "bisharp",
        "Finest detail of the local contrast, on a log scale.",
        lambda: (definitions.bisharp.bisharp, definitions.bisharp.bisharp_map),
    ),
    Metric(
        "multiscale-gradient",
        "A classifier of gradient statistics, times the detail of the sharpest blocks.",
        lambda: (
            definitions.multiscale_gradient.multiscale_gradient,
            definitions.multiscale_gradient.multiscale_gradient_map,
        ),
        has_thresholds=True,
    ),
    Metric(
        "h",
        "Strength of the dominant gradients, divided by the noise variance.",
        lambda: (definitions.content.h, definitions.content.h_map),
        is_density=True,
        settings=("noise_sigma",),
    ),
    Metric(
        "q",
        "Amount of detail that has a direction. Both blur and noise lower it.",
        lambda: (definitions.content.q, definitions.content.q_map),
        is_density=True,
    ),
    Metric(
        "qpro",
        "Like q, but it also counts spots, rings and corners.",
        lambda: (definitions.content.qpro, definitions.content.qpro_map),
        is_density=True,
    ),
    Metric(
        "noise",
        "Standard deviation of the noise, in grey levels of 0..255.",
        lambda: (definitions.noise.noise, definitions.noise.noise_map),
        "noisier",
        settings=("estimator",),
    ),
    Metric(
        "nr-pwn",
        "How visible the noise is.",
        lambda: (definitions.pwn.nr_pwn, definitions.pwn.nr_pwn_map),
        "noisier",
        has_thresholds=True,
        settings=("estimator", "viewing"),
    ),
    Metric(
        "fr-pwn",
        "How visible the difference from a clean reference is.",
        lambda: (definitions.pwn.fr_pwn, definitions.pwn.fr_pwn_map),
        "noisier",
        has_thresholds=True,
        settings=("reference", "viewing"),
    ),
)

METRICS = {metric.name: metric for metric in _ENTRIES}
DEFAULT_METRIC = "bisharp"

if TYPE_CHECKING:
    MetricName: TypeAlias = str
else:  # a type checker cannot read this, but the description of a method can
    MetricName = Literal[tuple(METRICS)]


def metric_named(name: str) -> Metric:
    """Return the metric with this name. The error for a wrong name lists the right ones."""
    require_choice("metric", name, METRICS)
    return METRICS[name]


def metrics_using(setting: str) -> UsedBy:
    """Return the mark that says which metrics use a keyword of `score`."""
    return UsedBy(*(metric.name for metric in _ENTRIES if setting in metric.settings), of="metric")
