"""Every metric by name, with what the widgets, the command line and the docs say of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal

from napari_acuity.core.errors import require_choice


@dataclass(frozen=True)
class Metric:
    """A metric's entry.

    Its `module` holds ``name(grey, mask, **settings)``, which returns the score, and
    ``name_map`` with the same parameters, which returns the local values. `grey` is a float32
    plane on 0..255, and `mask` is None or marks the pixels that count.
    """

    name: str
    description: str
    module: str
    higher_is: Literal["sharper", "blurrier", "noisier"] = "sharper"
    has_thresholds: bool = False  # of visibility, so it needs the true black and white
    is_density: bool = False  # an amount of detail per area, to which clipped areas add nothing
    settings: tuple[str, ...] = ()  # the keywords of `score` that it takes

    @property
    def higher_is_better(self) -> bool:
        """Whether the best plane has the highest score."""
        return self.higher_is == "sharper"

    @property
    def needs_reference(self) -> bool:
        """Whether it compares the image with a clean one."""
        return "reference" in self.settings

    def function(self, suffix: str = "") -> Callable[..., Any]:
        """Import the plain function, or with ``"_map"`` that of the local values."""
        module = import_module(f"napari_acuity.metrics.definitions.{self.module}")
        function: Callable[..., Any] = getattr(module, self.name.replace("-", "_") + suffix)
        return function


_ENTRIES = (
    Metric("variance", "Variance of the intensities.", "energy", is_density=True),
    Metric("gradient", "Mean squared gradient.", "energy", is_density=True),
    Metric(
        "edge-width",
        "Mean width of the upright edges, in pixels.",
        "edge_width",
        "blurrier",
        has_thresholds=True,
    ),
    Metric(
        "jnb",
        "Edge widths against the just-noticeable width, summed and inverted.",
        "jnb",
        has_thresholds=True,
    ),
    Metric(
        "cpbd",
        "Share of the upright edges whose blur goes unnoticed.",
        "cpbd",
        has_thresholds=True,
    ),
    Metric(
        "embm",
        "Share of the edges that look sharp, from a sub-pixel edge model.",
        "embm",
        has_thresholds=True,
    ),
    Metric("bisharp", "Finest detail of the local contrast, on a log scale.", "bisharp"),
    Metric(
        "multiscale-gradient",
        "A classifier of gradient statistics, times the detail of the sharpest blocks.",
        "multiscale_gradient",
        has_thresholds=True,
    ),
    Metric(
        "h",
        "Strength of the dominant gradients over the noise variance.",
        "content",
        is_density=True,
        settings=("noise_sigma",),
    ),
    Metric(
        "q", "Oriented content, which falls with blur and with noise.", "content", is_density=True
    ),
    Metric("qpro", "Like q, and counts spots, rings and corners too.", "content", is_density=True),
    Metric(
        "noise",
        "Standard deviation of the noise, in grey levels of 0..255.",
        "noise",
        "noisier",
        settings=("estimator",),
    ),
    Metric(
        "nr-pwn",
        "How visible the noise is.",
        "pwn",
        "noisier",
        has_thresholds=True,
        settings=("estimator", "viewing"),
    ),
    Metric(
        "fr-pwn",
        "How visible the difference from a clean reference is.",
        "pwn",
        "noisier",
        has_thresholds=True,
        settings=("reference", "viewing"),
    ),
)

METRICS = {metric.name: metric for metric in _ENTRIES}
DEFAULT_METRIC = "bisharp"
NOISE_ESTIMATORS = ("gcv", "fast")


def metric_named(name: str) -> Metric:
    """Look a metric up, or say which names there are."""
    require_choice("metric", name, METRICS)
    return METRICS[name]
