"""``napari-acuity score``."""

from napari_acuity.cli.commands.score.command import score

__all__ = ["score"]
