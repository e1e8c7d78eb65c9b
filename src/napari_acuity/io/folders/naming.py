"""What the names of a set of files say about their order and their axes."""

from __future__ import annotations

import itertools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from napari_acuity.core.errors import FileError, warn
from napari_acuity.io.failures import listed

# A point is a decimal point only in a height: z0.25, or 0.25um.
_NUMBER = re.compile(r"((?<=z)\d+\.\d+|\d+\.\d+(?=[uµμmn]m)|\d+)", re.IGNORECASE)
_LABEL = re.compile(r"([A-Z]?[a-z]+|[A-Z]+)[-_ =]?$")  # the word before a number
_AXIS_OF_LABEL = {
    **dict.fromkeys(("t", "tp", "time"), "T"),
    **dict.fromkeys(("z", "slice", "plane"), "Z"),
    **dict.fromkeys(("c", "ch", "channel", "w"), "C"),
}
_POSITION_LABELS = ("xy", "pos", "position", "series", "scene", "site", "field", "tile", "well")
_MOST_MISSING = 3  # times the files present; beyond it the numbers are times, not a count


@dataclass(frozen=True)
class Grid:
    """Files that make up one acquisition, in C order along `axes`."""

    axes: str
    shape: tuple[int, ...]
    names: tuple[str, ...]


def natural_key(name: str) -> tuple[list[str | float], str]:
    """Sort names as people do.

    Examples
    --------
    >>> sorted(["z10", "Z2", "z1"], key=natural_key)
    ['z1', 'Z2', 'z10']
    """
    parts = _NUMBER.split(name)
    return [_value(part) if n % 2 else part.casefold() for n, part in enumerate(parts)], name


def pattern_of(name: str) -> str:
    """Return a name with ``#`` for each number, which the files of one series share."""
    return _NUMBER.sub("#", name).casefold()


def group(names: Sequence[str]) -> list[list[str]]:
    """Split names, which keep their order, into the sets that are one acquisition each.

    Examples
    --------
    >>> group(["pos1_z1", "pos1_z2", "pos2_z1", "pos2_z2"])
    [['pos1_z1', 'pos1_z2'], ['pos2_z1', 'pos2_z2']]
    """
    families = _grouped(names, map(pattern_of, names))
    if min(map(len, families)) == 1:
        return [list(names)]
    return [
        members
        for family in families
        for members in _grouped(family, _values(family, _roles(family).get("series", [])))
    ]


def axes_of(names: Sequence[str]) -> str:
    """Return the axes along which one of the sets from `group` lies, ``?`` being unlabelled.

    Examples
    --------
    >>> axes_of(["well_t1_c1", "well_t1_c2", "well_t2_c1", "well_t2_c2"]), axes_of(["a", "b"])
    ('TC', '?')
    """
    roles = _roles(names) if len({*map(pattern_of, names)}) == 1 else {}
    return "".join(axis for axis in "T?ZC" if axis in roles) or "?"


def arrange(names: Sequence[str]) -> Grid:
    """Lay one of the sets from `group` along its axes, and report gaps and strays."""
    common = Counter(map(pattern_of, names)).most_common()
    if len(common) > 1:
        if common[0][1] > len(names) / 2:
            strays = (name for name in names if pattern_of(name) != common[0][0])
            warn(f"{listed(strays)}: not named like the other planes, but read as one of them.")
        return Grid("?", (len(names),), tuple(names))
    roles, axes = _roles(names), axes_of(names)
    fields = [roles.get(axis, []) for axis in axes]
    steps = [_values(names, numbers) for numbers in fields]
    name_at = dict(zip(zip(*steps, strict=True), names, strict=False))
    if len(name_at) < len(names):  # such as z1 beside z01
        return Grid("?", (len(names),), tuple(names))
    ticks = [sorted(set(values)) for values in steps]
    if math.prod(map(len, ticks)) > len(names):
        absent = (place for place in itertools.product(*ticks) if place not in name_at)
        first = _renumbered(names[0], itertools.chain(*fields), itertools.chain(*next(absent)))
        raise FileError(
            f"{first} is missing from its series; restore it, or list the files to read."
        )
    for numbers, values in zip(fields, ticks, strict=True):
        if len(numbers) == 1 and (gaps := _gaps([value for (value,) in values])):
            missing = (_renumbered(names[0], numbers, [gap]) for gap in gaps)
            warn(f"The numbering has a gap, which was closed: there is no {listed(missing)}.")
    ordered = tuple(name_at[place] for place in itertools.product(*ticks))
    return Grid(axes, tuple(map(len, ticks)), ordered)


def stem_of(names: Sequence[str]) -> str:
    """Return what names share: the first, less the numbers that vary and their labels."""
    parts = _NUMBER.split(names[0].rpartition(".")[0] or names[0])
    for field in (field for field in _varying(names) if field < len(parts)):
        label = _LABEL.search(parts[field - 1])
        if label and label[1].lower() in _AXIS_OF_LABEL:
            parts[field - 1] = parts[field - 1][: label.start()]
        parts[field - 1 : field + 1] = parts[field - 1].rstrip("-_ ."), ""
    return "".join(parts).strip("-_ .")


def _roles(names: Sequence[str]) -> dict[str, list[int]]:
    """Say what the numbers that vary stand for: T, Z, C, ``?`` or ``series``."""
    parts, varying = _NUMBER.split(names[0]), _varying(names)
    roles: dict[str, list[int]] = {}
    positions: list[int] = []
    counters: list[int] = []
    for field in reversed(varying):
        match = _LABEL.search(parts[field - 1])
        label = match[1].lower() if match else ""
        if label in _AXIS_OF_LABEL and _AXIS_OF_LABEL[label] not in roles:
            roles[_AXIS_OF_LABEL[label]] = [field]
        elif len(varying) > 1 and (len(label) == 1 or label in _POSITION_LABELS):
            positions.insert(0, field)
        else:
            counters.insert(0, field)

    def tell_apart(fields: list[int]) -> bool:
        return len(set(_values(names, fields))) == len(names)

    labelled = [field for (field,) in roles.values()]
    if tell_apart(labelled):  # any other numbers are such things as the time of day
        return roles
    if len(counters) > 1 and _starts_anew(names, counters):
        positions, counters = sorted(positions + counters[:-1]), counters[-1:]
    if not labelled and tell_apart(counters or positions):
        return {"?": counters or positions}
    if tell_apart(labelled + positions):
        return roles | {"series": positions}
    if "Z" in roles:
        return roles | {"series": sorted(positions + counters)}
    return roles | {"?": counters, "series": positions}


def _starts_anew(names: Sequence[str], fields: list[int]) -> bool:
    """Tell ``stack2_01``, whose last number counts afresh for each stack, from a time of day."""
    groups = _grouped(names, _values(names, fields[:-1]))
    starts = {min(_values(members, fields[-1:])) for members in groups}
    return len(starts) == 1 and min(map(len, groups)) > 1


def _varying(names: Sequence[str]) -> list[int]:
    """List the places, in a split name, of the numbers that differ between names."""
    columns = zip(*map(_NUMBER.split, names), strict=False)
    return [n for n, column in enumerate(columns) if n % 2 and len(set(map(_value, column))) > 1]


def _value(digits: str) -> float:
    return float(digits) if "." in digits else int(digits)


def _values(names: Sequence[str], fields: list[int]) -> list[tuple[float, ...]]:
    return [tuple(_value(parts[f]) for f in fields) for parts in map(_NUMBER.split, names)]


def _grouped(names: Sequence[str], keys: Iterable[object]) -> list[list[str]]:
    groups = defaultdict(list)
    for name, key in zip(names, keys, strict=True):
        groups[key].append(name)
    return list(groups.values())


def _gaps(numbers: list[float]) -> list[int]:
    """List the numbers that an even count from the first to the last would also hold."""
    if not all(isinstance(number, int) for number in numbers):
        return []
    whole = list(map(int, numbers))
    step = min(b - a for a, b in itertools.pairwise(whole))
    count = range(whole[0], whole[-1] + 1, step)
    even = all(number in count for number in whole)
    if not even or (whole[-1] - whole[0]) // step > (1 + _MOST_MISSING) * len(whole):
        return []
    return sorted(set(count) - set(whole))


def _renumbered(name: str, fields: Iterable[int], values: Iterable[float]) -> str:
    parts = _NUMBER.split(name)
    for field, value in zip(fields, values, strict=True):
        parts[field] = str(value).zfill(len(parts[field]))
    return "".join(parts)
