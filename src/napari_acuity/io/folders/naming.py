"""What names that follow no known scheme say about the order and the axes of their files."""

from __future__ import annotations

import itertools
import math
import os
import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from napari_acuity.core.errors import FileError, warn
from napari_acuity.io.failures import listed
from napari_acuity.io.folders import numbers
from napari_acuity.io.folders.wells import span_rows, well_and_field_in

Member = TypeVar("Member")

_LABEL = re.compile(r"([A-Z]?[a-z]+|[A-Z]+)[-_ =]?$")  # the word before a number
_AXIS_OF_LABEL = {
    **dict.fromkeys(("t", "tp", "time"), "T"),
    **dict.fromkeys(("z", "slice", "plane"), "Z"),
    **dict.fromkeys(("c", "ch", "channel", "w"), "C"),
}
_POSITION_LABELS = ("xy", "pos", "position", "series", "scene", "site", "field", "tile", "well")
_TIME_OF_DAY = re.compile(r"\d\d[-_.:h]\d\d[-_.:m]\d\d")


@dataclass(frozen=True)
class Grid:
    """Files that make up one acquisition, in C order along `axes`."""

    axes: str
    shape: tuple[int, ...]
    names: tuple[str, ...]


def group(names: Sequence[str]) -> list[list[str]]:
    """Split names, which keep their order, into the sets that are one acquisition each.

    Examples
    --------
    >>> group(["pos1_z1", "pos1_z2", "pos2_z1", "pos2_z2"])
    [['pos1_z1', 'pos1_z2'], ['pos2_z1', 'pos2_z2']]
    """
    families = grouped(names, numbers.patterns_of(names))
    if min(map(len, families)) == 1:
        return [list(names)]
    is_plate = span_rows(names)
    return [
        members
        for family in (_Family(some, is_plate=is_plate) for some in families)
        for members in grouped(family.names, family.values(family.roles.get("series", [])))
    ]


def axes_of(names: Sequence[str], *, is_plate: bool = False) -> str:
    """Return the axes of one of the sets from `group`. ``?`` is an axis without a label.

    On a plate, ``C03`` is a well and not a channel.

    Examples
    --------
    >>> axes_of(["well_t1_c1", "well_t1_c2", "well_t2_c1", "well_t2_c2"]), axes_of(["a", "b"])
    ('TC', '?')
    """
    return _Family(names, is_plate=is_plate).axes


def labelled_steps(names: Sequence[str]) -> dict[str, list[float]]:
    """Return each name's step along those of T, Z and C that the names have a label for."""
    family = _Family(names)
    labelled = (axis for axis in "TZC" if axis in family.roles)
    return {axis: [step for (step,) in family.values(family.roles[axis])] for axis in labelled}


def arrange(names: Sequence[str]) -> Grid:
    """Lay one of the sets from `group` along its axes, and report gaps and odd names."""
    family = _Family(names)
    in_given_order = Grid("?", (len(names),), tuple(names))
    (usual, count), *others = Counter(family.patterns).most_common()
    if others:
        if count > len(names) / 2:
            odd = (n for n, pattern in zip(names, family.patterns, strict=True) if pattern != usual)
            warn(f"{listed(odd)}: not named like the other planes, but read as one of them.")
        return in_given_order
    fields = [family.roles.get(axis, []) for axis in family.axes]
    steps = [family.values(some) for some in fields]
    name_at = dict(zip(zip(*steps, strict=True), names, strict=False))
    if len(name_at) < len(names):  # such as z1 beside z01
        return in_given_order
    ticks = [sorted(set(values)) for values in steps]
    if math.prod(map(len, ticks)) > len(names):
        earlier = [name for place, name in name_at.items() if place[0] != ticks[0][-1]]
        is_cut = family.axes[0] == "T" and tuple(values[-1] for values in ticks) not in name_at
        if is_cut and len(earlier) == (len(ticks[0]) - 1) * math.prod(map(len, ticks[1:])):
            warn(f"The last time point, with {names[-1]}, is incomplete and was left out.")
            return arrange(earlier)
        absent = (place for place in itertools.product(*ticks) if place not in name_at)
        first = family.renumbered(itertools.chain(*fields), itertools.chain(*next(absent)))
        raise FileError(
            f"{first} is missing from its series; restore it, or list the files to read."
        )
    for some, values in zip(fields, ticks, strict=True):
        if len(some) == 1 and (gaps := numbers.gaps([value for (value,) in values])):
            missing = (family.renumbered(some, [gap]) for gap in gaps)
            warn(f"The numbering has a gap, which was closed: there is no {listed(missing)}.")
    ordered = tuple(name_at[place] for place in itertools.product(*ticks))
    return Grid(family.axes, tuple(map(len, ticks)), ordered)


def stem_of(names: Sequence[str]) -> str:
    """Return what names share: the first, without the numbers that vary and their labels."""
    family = _Family([name.rpartition(".")[0] or name for name in names])
    parts = list(family.split[0])
    for field in family.varying:
        label = _LABEL.search(parts[field - 1])
        if label and label[1].lower() in _AXIS_OF_LABEL:
            parts[field - 1] = parts[field - 1][: label.start()]
        parts[field - 1 : field + 1] = parts[field - 1].rstrip("-_ ."), ""
    return "".join(parts).strip("-_ .")


def guess_made(names: Sequence[str]) -> str:
    """Say what was guessed if several numbers vary and labels do not explain them all.

    Examples
    --------
    >>> print(guess_made(["a1_1.tif", "a1_2.tif", "a2_1.tif", "a2_2.tif"]))  # doctest: +ELLIPSIS
    Several numbers vary ... the pattern "a{series}_{Z}.tif". ...
    """
    families = [*map(_Family, grouped(names, numbers.patterns_of(names)))]
    if any(len(family.names) == 1 for family in families):
        return ""
    guessed = [family for family in families if family.is_guess]
    if not guessed:
        return ""
    templates = [family.template() for family in families]
    pattern = _merged(templates, "{series}") or guessed[0].template()
    return (
        f"Several numbers vary in names such as {guessed[0].names[0]}, so their meaning was "
        f'guessed to be that of the pattern "{pattern}". To confirm or change this, give a pattern '
        "with {T}, {Z}, {C} and {series} in the right places."
    )


def channel_pattern(groups: Sequence[Sequence[str]]) -> str:
    """Return the pattern that makes channels of sets from `group` whose names differ in a word.

    Examples
    --------
    >>> channel_pattern([["DAPI_z1.tif", "DAPI_z2.tif"], ["GFP_z1.tif", "GFP_z2.tif"]])
    '{C}_z{Z}.tif'
    """
    templates = [_Family(names).template() for names in groups]
    if len({*map(numbers.pattern_of, templates)}) < 2 or any("{C}" in t for t in templates):
        return ""
    return _merged(templates, "{C}")


def grouped(members: Iterable[Member], keys: Iterable[Hashable]) -> list[list[Member]]:
    """Put the members that have the same key together, and keep their order."""
    groups = defaultdict(list)
    for member, key in zip(members, keys, strict=True):
        groups[key].append(member)
    return list(groups.values())


class _Family:
    """Names that are split into text and numbers. A field is the index of a number in them."""

    def __init__(self, names: Sequence[str], *, is_plate: bool = False) -> None:
        self._is_plate = is_plate
        self.names, self.split = names, numbers.split_all(names)
        self.patterns = [*map(numbers.text_of, self.split)]
        columns = enumerate(zip(*self.split, strict=False))
        self._columns = {
            field: self._column_values(field, column) for field, column in columns if field % 2
        }
        self.varying = [field for field, column in self._columns.items() if len({*column}) > 1]

    @property
    def axes(self) -> str:
        return "".join(axis for axis in "T?ZC" if axis in self.roles) or "?"

    @cached_property
    def roles(self) -> dict[str, list[int]]:
        """What the fields that vary stand for: T, Z, C, ``?`` or ``series``."""
        if len({*self.patterns}) > 1:
            return {}
        roles, positions, counters = self._by_label()
        labelled = [field for (field,) in roles.values()]
        if self._tell_apart(labelled):  # any other numbers are such things as the time of day
            return roles
        if len(counters) > 1 and self._starts_again(counters):
            positions, counters = sorted(positions + counters[:-1]), counters[-1:]
        if not labelled and self._tell_apart(counters or positions):
            return {"?": counters or positions}
        if self._tell_apart(labelled + positions):
            return roles | {"series": positions}
        if "Z" in roles:
            return roles | {"series": sorted(positions + counters)}
        return roles | {"?": counters, "series": positions}

    @property
    def is_guess(self) -> bool:
        """Whether other roles for the numbers would make sense too."""
        if len(self.varying) < 2 or any(self._tell_apart([field]) for field in self.varying):
            return False
        if [*self.roles] == ["?"] and _TIME_OF_DAY.search(self.names[0]):
            return False
        series = self.roles.get("series", [])
        return "?" in self.roles or not all(map(self._is_named_position, series))

    def values(self, fields: Sequence[int]) -> list[tuple[float, ...]]:
        """Return the values of some fields in each name."""
        return [tuple(self._columns[f][n] for f in fields) for n in range(len(self.names))]

    def renumbered(self, fields: Iterable[int], values: Iterable[float]) -> str:
        """Return the first name with other numbers."""
        parts = list(self.split[0])
        for field, value in zip(fields, values, strict=True):
            has_rolled_over = max(self._columns[field]) > max(self._written(field))
            shown = value - numbers.COUNTER_END * (has_rolled_over and value > numbers.COUNTER_END)
            parts[field] = str(shown).zfill(len(parts[field].lstrip("+-")))
        return "".join(parts)

    def template(self) -> str:
        """Write the roles as a pattern for `read`."""
        role_of: Mapping[int, str] = {f: role for role, some in self.roles.items() for f in some}
        parts = list(self.split[0])
        for field in self.varying:
            parts[field] = f"{{{role_of[field].replace('?', 'Z')}}}" if field in role_of else "*"
        return "".join(parts).replace(os.sep, "/")

    @cached_property
    def _well_field(self) -> int | None:
        """The first field that ends a well's name."""
        parts = self.split[0]
        fields = range(1, len(parts), 2)
        return next((f for f in fields if well_and_field_in("".join(parts[: f + 1]))[0]), None)

    def _label(self, field: int) -> str:
        if self._is_plate and field == self._well_field:
            return "well"
        match = _LABEL.search(self.split[0][field - 1])
        return match[1].lower() if match else ""

    def _is_named_position(self, field: int) -> bool:
        word = "".join(self.split[0][field - 1 : field + 1])
        return self._label(field) in _POSITION_LABELS or bool(well_and_field_in(word)[0])

    def _written(self, field: int) -> list[float]:
        return [numbers.value_of(parts[field]) for parts in self.split]

    def _column_values(self, field: int, column: Sequence[str]) -> list[float]:
        if len(column) > 1 and self._label(field) not in _AXIS_OF_LABEL:
            return numbers.counter_values(column)
        return self._written(field)

    def _by_label(self) -> tuple[dict[str, list[int]], list[int], list[int]]:
        """Sort the fields that vary into labelled axes, positions and counters."""
        roles: dict[str, list[int]] = {}
        positions: list[int] = []
        counters: list[int] = []
        for field in reversed(self.varying):
            label = self._label(field)
            if label in _AXIS_OF_LABEL and _AXIS_OF_LABEL[label] not in roles:
                roles[_AXIS_OF_LABEL[label]] = [field]
            elif len(self.varying) > 1 and (len(label) == 1 or label in _POSITION_LABELS):
                positions.insert(0, field)
            else:
                counters.insert(0, field)
        return roles, positions, counters

    def _tell_apart(self, fields: Sequence[int]) -> bool:
        return len(set(self.values(fields))) == len(self.names)

    def _starts_again(self, fields: Sequence[int]) -> bool:
        """Tell ``stack2_01``, whose last number starts again for each stack, from a time of day."""
        counts = grouped(self._columns[fields[-1]], self.values(fields[:-1]))
        return len({*map(min, counts)}) == 1 and min(map(len, counts)) > 1


def _merged(templates: Sequence[str], placeholder: str) -> str:
    """Make one pattern of several that differ in one run of words. It is empty if they do not."""
    if len({*templates}) == 1:
        return templates[0]
    words = [re.findall(r"\{\w+\}|[^\W_]+|.", template) for template in templates]
    start = len(_shared_start(words))
    end = _shared_start([one[start:][::-1] for one in words])[::-1]
    middles = ["".join(one[start : len(one) - len(end)]) for one in words]
    if not all(re.fullmatch(r"(?:[^{/*]|\{series\})+", middle) for middle in middles):
        return ""
    merged = "".join([*words[0][:start], placeholder, *end])
    return merged.replace("{series}{series}", "{series}")


def _shared_start(lists: Sequence[list[str]]) -> list[str]:
    columns = itertools.takewhile(lambda column: len({*column}) == 1, zip(*lists, strict=False))
    return [column[0] for column in columns]
