"""The colours in which channels are shown, written as ``"#rrggbb"``."""

from __future__ import annotations

import bisect
import re
from collections.abc import Iterable

from napari_acuity.core.acquisition import Acquisition

NAMED_COLOURS = {
    "green": "#00ff00",
    "magenta": "#ff00ff",
    "cyan": "#00ffff",
    "yellow": "#ffff00",
    "red": "#ff0000",
    "blue": "#0000ff",
    "gray": "#ffffff",
}
"""The colours that napari, ImageJ and Leica all know by name."""

_WHITE = NAMED_COLOURS["gray"]
_BAND_EDGES = (0.475, 0.5, 0.55, 0.58, 0.65)  # emission wavelengths in µm
_BAND_COLOURS = ("blue", "cyan", "green", "yellow", "red", "magenta")
_COLOUR_OF_DYE = {
    r"dapi|hoechst|bfp|\bblue|(?<!\d)405(?!\d)": "blue",
    r"cfp|cerulean|turquoise|\bcyan\b": "cyan",
    r"gfp|fitc|fluorescein|green|(?<!\d)488(?!\d)": "green",
    r"yfp|venus|citrine|\byellow": "yellow",
    r"cy ?5|cy ?7|draq|far.?red|irfp|\bmagenta|(?<!\d)(633|640|647)(?!\d)": "magenta",
    r"rfp|cherry|tomato|tritc|cy ?3|(\b|ds|tx)red\b|(?<!\d)(555|561|568|594)(?!\d)": "red",
    r"bright.?field|\b(bf|dic|tl)\b|phase|transmi": "gray",
}


def colour_from_rgb(rgb: Iterable[float]) -> str:
    """Write red, green and blue, each from 0 to 255, as a colour. Black counts as no colour.

    Examples
    --------
    >>> colour_from_rgb((255, 0, 20)), colour_from_rgb((0, 0, 0))
    ('#ff0014', '')
    """
    values = bytes(round(value) for value in rgb)
    return f"#{values.hex()}" if any(values) else ""


def colour_from_text(text: object) -> str:
    """Read a colour's name, ``RRGGBB`` or ``#AARRGGBB``. Anything else gives no colour.

    Examples
    --------
    >>> [colour_from_text(text) for text in ("Green", "#FFFF0014", "0000FF", None)]
    ['#00ff00', '#ff0014', '#0000ff', '']
    """
    word = str(text).strip().lower().replace("grey", "gray")
    match = re.fullmatch("#?(?:[0-9a-f]{2})?([0-9a-f]{6})", word)
    return colour_from_rgb(bytes.fromhex(match[1])) if match else NAMED_COLOURS.get(word, "")


def rgb_of(colour: str) -> tuple[int, ...]:
    """Return the red, green and blue of a colour, each from 0 to 255."""
    return tuple(bytes.fromhex(colour.removeprefix("#")))


def display_colours(image: Acquisition) -> list[str]:
    """Choose a colour for each channel.

    The recorded colour comes first. Without one, the emission wavelength or the name of the dye
    suggests a colour. The remaining channels get colours that are not in use yet.

    Examples
    --------
    >>> import numpy as np
    >>> display_colours(Acquisition(np.zeros((3, 4, 4)), "CYX", channels=("actin", "GFP", "DAPI")))
    ['#ff00ff', '#00ff00', '#0000ff']
    """
    count = image.sizes.get("C", 1)
    if count == 1:
        return [*image.colours] or [_WHITE]
    # Many programs record white for every channel when the user chose nothing.
    colours = [*image.colours] if {*image.colours} - {_WHITE} else [""] * count
    for number in range(count):
        if not colours[number] and (usual := _usual_colour(image, number)) not in colours:
            colours[number] = usual
    bright = [colour for colour in NAMED_COLOURS.values() if colour != _WHITE]
    for number in range(count):
        colours[number] = colours[number] or min(bright, key=colours.count)
    return colours


def _usual_colour(image: Acquisition, number: int) -> str:
    if image.optics and (wavelength := image.optics[number].wavelength):
        return NAMED_COLOURS[_BAND_COLOURS[bisect.bisect(_BAND_EDGES, wavelength)]]
    name = image.channels[number].lower().replace("_", " ") if image.channels else ""
    found = (colour for dyes, colour in _COLOUR_OF_DYE.items() if re.search(dyes, name))
    return NAMED_COLOURS.get(next(found, ""), "")
