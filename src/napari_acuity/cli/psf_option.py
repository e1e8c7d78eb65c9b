"""The ``--psf`` option of ``deblur`` and ``denoise``."""

from __future__ import annotations

from pathlib import Path
from typing import Any, TypeAlias

import click

from napari_acuity.io.reading import open_acquisition

PsfWord: TypeAlias = tuple[str, float] | Path | None


def _parse(_: click.Context, __: click.Parameter, text: str | None) -> PsfWord:
    if text is None:
        return None
    shape, colon, width = text.partition(":")
    if not colon or shape not in ("disc", "gaussian"):
        return Path(text)
    try:
        return shape, float(width)
    except ValueError:
        raise click.BadParameter(f"{width!r} is not a width; write it as in {shape}:2.5.") from None


psf_option = click.option(
    "--psf",
    metavar="FILE|disc:R|gaussian:S",
    callback=_parse,
    help="The known blur: an image of it, a disc of radius R px, or a Gaussian of σ S px.",
)


def opened_psf(word: PsfWord) -> Any:
    """Return the option's value as the ``psf`` of `deconvolve`."""
    return open_acquisition([word], None) if isinstance(word, Path) else word
