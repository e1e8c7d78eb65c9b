"""Where a file belongs in an experiment, and the rules that read this from its path."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path

from napari_acuity.core.errors import InputError
from napari_acuity.io.folders.number_roles import grouped
from napari_acuity.io.folders.numbers import natural_key, value_of
from napari_acuity.io.folders.wells import well_name

_NUMBER = r"[-+]?\d+(?:\.\d+)?"
_PLACEHOLDERS = {
    "T": _NUMBER,
    "Z": _NUMBER,
    "C": "[^/]+?",
    "series": "[^/]+?",
    "well": r"r\d+c\d+|[a-z]{1,2}[-_ ]*\d+|[^/]+?",
    "field": r"\d+",
}
_EPOCH = datetime(2000, 1, 1)


@dataclass(frozen=True, order=True)
class Step:
    """A position along an axis. Steps sort by their numbers' values."""

    key: tuple[tuple[str | float, ...], ...]
    text: str = dataclasses.field(compare=False)

    @classmethod
    def of(cls, *texts: str) -> Step:
        """Make a step of one or more words or numbers, of which the first counts most."""
        keys = (
            ("", value_of(text)) if re.fullmatch(_NUMBER, text) else tuple(natural_key(text)[0])
            for text in texts
        )
        return cls(tuple(keys), texts[0])

    @property
    def number(self) -> float | None:
        """Its value, if it starts with a plain number."""
        return value_of(self.text) if re.fullmatch(_NUMBER, self.text) else None


@dataclass(frozen=True)
class Place:
    """A file, and where it belongs.

    Attributes
    ----------
    home : Path
        The folder of its experiment, above any folders for its time point, plane or well.
    steps : mapping of str to Step
        Its position along those of T, Z and C that are known.
    series : str
        Anything but the well and field that separates acquisitions, such as the plate's name.
    field : str
        The number of its field of view, as it is written.
    channel : str
        Its channel's name.
    seconds : float or None
        The time that its name gives.
    """

    path: Path
    home: Path
    steps: Mapping[str, Step]
    series: str = ""
    well: str = ""
    field: str = ""
    channel: str = ""
    seconds: float | None = None

    @classmethod
    def of(cls, path: Path, home: Path, found: Mapping[str, str | None]) -> Place:
        """Interpret the groups that a `Scheme` or a pattern has matched."""

        def texts(role: str) -> list[str]:
            return [text for name, text in found.items() if text and name.split("_")[0] == role]

        steps = {axis: Step.of(*texts(axis)) for axis in "TZC" if texts(axis)}
        channel = "".join(texts("channel"))
        if "C" in steps and steps["C"].number is None:
            channel = steps["C"].text
        elif channel:
            steps.setdefault("C", Step.of(channel))
        if clock := "".join(texts("clock")):
            steps["T"] = Step.of(clock)
        seconds = _seconds(clock) if clock else None
        series = "_".join(text.strip("-_ ") for text in texts("series"))
        well, field = (next(iter(texts(role)), "") for role in ("well", "field"))
        return cls(path, home, steps, series, well_name(well), field, channel, seconds)

    def at(self, axis: str, step: Step) -> Place:
        """Return this place with another step along an axis."""
        return dataclasses.replace(self, steps={**self.steps, axis: step})


@dataclass(frozen=True)
class Scheme:
    """How an instrument names its files, as regular expressions.

    Their groups are called ``T``, ``Z``, ``C``, ``series``, ``well``, ``field``, ``channel`` (a
    channel's name) or ``clock`` (such as ``01d06h00m``). A second group for the same thing has an
    ending, as in ``C_2``.

    Attributes
    ----------
    file : str
        Matches a file's name without its suffix.
    folders : tuple of str
        Match the folders that the files may be in.
    skipped : str
        Matches the names of images that are not data, such as thumbnails.
    """

    instrument: str
    file: str
    folders: tuple[str, ...] = ()
    skipped: str = ""

    def place(self, path: Path) -> Place | None:
        """Return a file's place, or None if it is not named in this way."""
        match = re.fullmatch(self.file, path.stem)
        if match is None:
            return None
        found, home = match.groupdict(), path.parent
        for folder in self.folders:  # from the inside outwards
            if match := re.fullmatch(folder, home.name):
                found |= {name: text for name, text in match.groupdict().items() if text}
                home = home.parent
        return Place.of(path, home, found)

    def skips(self, path: Path) -> bool:
        """Tell whether a file is one of the instrument's images that are not data."""
        return bool(self.skipped and re.fullmatch(self.skipped, path.stem))


def by_series(places: Sequence[Place]) -> list[list[Place]]:
    """Put the files of each acquisition together, in the order of their wells and fields."""

    def key(place: Place) -> tuple[Path, str, str, int]:
        return place.home, place.series, place.well, int(place.field or -1)

    def order(members: list[Place]) -> tuple[object, ...]:
        home, series, well, field = key(members[0])
        row = well.rstrip("0123456789")  # AA follows Z
        return natural_key(str(home)), natural_key(series), len(row), natural_key(well), field

    return sorted(grouped(places, map(key, places)), key=order)


def place_by_pattern(path: Path, pattern: str) -> Place | None:
    """Return a file's place under a user's pattern, or None if its path does not end that way.

    Examples
    --------
    >>> place = place_by_pattern(Path("day 1/b3_GFP_z-1.5.tif"), "{well}_{C}_z{Z}.tif")
    >>> place.well, place.channel, place.steps["Z"].number
    ('B03', 'GFP', -1.5)
    """
    depth, expression = pattern_depth(pattern), _compiled(pattern)
    if len(path.parents) <= depth:
        return None
    tail = path.relative_to(path.parents[depth])
    match = expression.fullmatch(tail.with_suffix("").as_posix()) if tail.suffix else None
    match = expression.fullmatch(tail.as_posix()) or match
    return Place.of(path, path.parents[depth], match.groupdict()) if match else None


def pattern_depth(pattern: str) -> int:
    """Check a user's pattern, and return how many folders it names above the file."""
    if not isinstance(pattern, str):
        raise InputError(f"pattern={pattern!r} cannot be used; give text such as 'z{{Z}}.tif'.")
    return _compiled(pattern).pattern.count("[/]")


@lru_cache
def _compiled(pattern: str) -> re.Pattern[str]:
    role_of = {role.casefold(): role for role in _PLACEHOLDERS}
    pieces = []
    for number, piece in enumerate(re.findall(r"\{[^{}]*\}|\*+|.", pattern)):
        if piece[0] in "{}":
            role = role_of.get(piece.strip("{}").partition(":")[0].casefold())
            if role is None:
                known = ", ".join(f"{{{role}}}" for role in _PLACEHOLDERS)
                raise InputError(
                    f"{piece} in the pattern {pattern} is not known; use {known} or *."
                )
            pieces.append(f"(?P<{role}_{number}>{_PLACEHOLDERS[role]})")
        else:
            pieces.append({"*": "[^/]*?", "/": "[/]", "\\": "[/]"}.get(piece[0], re.escape(piece)))
    if "{" not in pattern:
        raise InputError(
            f"The pattern {pattern!r} does not say what any part of a name means; mark the parts "
            "as in '{series}_z{Z}_w{C}.tif'."
        )
    return re.compile("".join(pieces), re.IGNORECASE)


def _seconds(clock: str) -> float:
    """Convert days, hours and minutes, which may follow a year and a month, to seconds."""
    *date, days, hours, minutes = map(int, re.findall(r"\d+", clock))
    start = datetime(date[0], date[1], 1) - _EPOCH if date else timedelta()
    return (start + timedelta(days=days, hours=hours, minutes=minutes)).total_seconds()
