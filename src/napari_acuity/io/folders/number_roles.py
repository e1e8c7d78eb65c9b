"""What each number in a family of file names stands for: an axis, a position or nothing."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TypeVar

from napari_acuity.io.folders import numbers
from napari_acuity.io.folders.wells import well_and_field_in

Member = TypeVar("Member")

_LABEL = re.compile(r"([A-Z]?[a-z]+|[A-Z]+)[-_ =]?$")  # the word before a number
_AXIS_OF_LABEL = {
    **dict.fromkeys(("t", "tp", "time"), "T"),
    **dict.fromkeys(("z", "slice", "plane"), "Z"),
    **dict.fromkeys(("c", "ch", "channel", "w"), "C"),
}
_POSITION_LABELS = ("xy", "pos", "position", "series", "scene", "site", "field", "tile", "well")
_TIME_OF_DAY = re.compile(r"\d\d[-_.:h]\d\d[-_.:m]\d\d")


def grouped(members: Iterable[Member], keys: Iterable[Hashable]) -> list[list[Member]]:
    """Put the members that have the same key together, and keep their order."""
    groups = defaultdict(list)
    for member, key in zip(members, keys, strict=True):
        groups[key].append(member)
    return list(groups.values())


class Family:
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
        """The axes along which the names vary, with ``?`` for one that has no label."""
        return "".join(axis for axis in "T?ZC" if axis in self.roles) or "?"

    @cached_property
    def roles(self) -> dict[str, list[int]]:
        """What the fields that vary stand for: T, Z, C, ``?`` or ``series``."""
        if len({*self.patterns}) > 1:
            return {}
        roles, positions, counters = self._by_label()
        labelled = [field for (field,) in roles.values()]
        if self._are_unique(labelled):  # any other numbers are such things as the time of day
            return roles
        if len(counters) > 1 and self._starts_again(counters):
            positions, counters = sorted(positions + counters[:-1]), counters[-1:]
        if not labelled and self._are_unique(counters or positions):
            return {"?": counters or positions}
        if self._are_unique(labelled + positions):
            return roles | {"series": positions}
        if "Z" in roles:
            return roles | {"series": sorted(positions + counters)}
        return roles | {"?": counters, "series": positions}

    @property
    def is_guess(self) -> bool:
        """Whether other roles for the numbers would make sense too."""
        if len(self.varying) < 2 or any(self._are_unique([field]) for field in self.varying):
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

    def stem(self) -> str:
        """Return the first name without the numbers that vary and their labels."""
        parts = list(self.split[0])
        for field in self.varying:
            label = _LABEL.search(parts[field - 1])
            if label and label[1].lower() in _AXIS_OF_LABEL:
                parts[field - 1] = parts[field - 1][: label.start()]
            parts[field - 1 : field + 1] = parts[field - 1].rstrip("-_ ."), ""
        return "".join(parts).strip("-_ .")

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

    def _are_unique(self, fields: Sequence[int]) -> bool:
        return len(set(self.values(fields))) == len(self.names)

    def _starts_again(self, fields: Sequence[int]) -> bool:
        """Tell ``stack2_01``, whose last number starts again for each stack, from a time of day."""
        counts = grouped(self._columns[fields[-1]], self.values(fields[:-1]))
        return len({*map(min, counts)}) == 1 and min(map(len, counts)) > 1
