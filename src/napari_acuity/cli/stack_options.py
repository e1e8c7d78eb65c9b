"""The options that the subcommands for focus stacks share, and their way into the public API."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

import napari_acuity as na
from napari_acuity.cli.image_command import FILE, Further

if TYPE_CHECKING:
    from napari_acuity.stacking.alignment.framing import AlignChoice

Function = TypeVar("Function", bound=Callable[..., Any])

TRANSFORMS = Further("Also write the planes' motion, for --use-transforms.", ".json")

use_transforms_option = click.option(
    "--use-transforms",
    type=FILE,
    metavar="FILE",
    help="Align by the transforms that were saved from another stack.",
)
reference_channel_option = click.option(
    "--reference-channel",
    metavar="NAME",
    help="The channel, by name or number, that all channels follow.",
)
crop_option = click.option(
    "--crop", is_flag=True, help="Keep only the area that all aligned planes cover."
)
smoothness_option = click.option(
    "--smoothness",
    type=float,
    default=0.0,
    help="The sigma, in pixels, over which the depth is made one continuous surface.",
)
_FUSION_OPTIONS = (
    click.option(
        "--method",
        type=click.Choice(["blend", "matting"]),
        default="blend",
        show_default=True,
        help="Blend the planes band by band, or pick one plane a pixel.",
    ),
    click.option(
        "--align/--no-align",
        default=None,
        help="Always or never align. By default only a stack that moved is aligned.",
    ),
    use_transforms_option,
    reference_channel_option,
    click.option(
        "--planes",
        default="",
        metavar="LIST",
        help="The planes to fuse, counted from 0, such as 2-9 or 0-4,6-11.",
    ),
    click.option(
        "--skip-idle", is_flag=True, help="Leave out the planes that are nowhere the sharpest."
    ),
    click.option(
        "--region",
        type=(int, int, int, int),
        metavar="TOP BOTTOM LEFT RIGHT",
        help="The rectangle to fuse, in pixels. BOTTOM and RIGHT are the first left out.",
    ),
    crop_option,
)


def fusion_options(function: Function) -> Function:
    """Give a subcommand the options that `fused` takes."""
    for option in reversed(_FUSION_OPTIONS):
        function = option(function)
    return function


def fused(
    source: na.Acquisition,
    *,
    align: bool | None,
    use_transforms: Path | None,
    planes: str,
    region: tuple[int, int, int, int] | None,
    lazy: bool,
    **settings: Any,
) -> na.FocusStack:
    """Call `focus_stack` with the values of `fusion_options`."""
    from napari_acuity.stacking.selection import parse_planes

    return na.focus_stack(
        source,
        align=alignment(align, use_transforms, "auto"),
        planes=parse_planes(planes),
        region=region and (slice(*region[:2]), slice(*region[2:])),
        lazy=lazy,
        **settings,
    )


def verdict(result: na.FocusStack, method: str, *, wanted: bool = False) -> Any:
    """Warn of a faulty acquisition, and return what ``--verdict`` writes."""
    return result._parts(["verdict"] * wanted)["verdict"]


def alignment(align: bool | None, path: Path | None, default: AlignChoice) -> AlignChoice:
    """Return ``align=`` for the values of ``--align`` and ``--use-transforms``."""
    if path is None:
        return default if align is None else align
    if align is False:
        raise na.InputError("--no-align and --use-transforms contradict each other; give one.")
    return na.Alignment.load(path)
