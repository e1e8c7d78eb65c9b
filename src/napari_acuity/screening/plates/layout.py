"""Which plate each field belongs to, and where it lies on the plate's map."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from napari_acuity.io.folders.wells import row_and_column, row_letters
from napari_acuity.screening.plates.fields import Field

Key = TypeVar("Key")

_FORMATS = ((2, 3), (3, 4), (4, 6), (6, 8), (8, 12), (16, 24), (32, 48))  # rows and columns
_MOST_WELLS = 128  # along a side; a larger number in a name is not a row or a column
_GAP = 0.12  # between wells, as a fraction of their distance
_LOOSE_SHAPE = 1.5  # the width of the grid of fields without wells, over its height


@dataclass(frozen=True)
class Spot:
    """A field's rectangle on the map. A well is 1 wide, and the first has its corner at 0, 0."""

    field: Field
    left: float
    top: float
    width: float
    height: float

    @property
    def place(self) -> tuple[int, int]:
        """The row and the column of its well, counted from 0."""
        return int(self.top), int(self.left)


@dataclass(frozen=True)
class Plate:
    """The fields of one plate. Fields that have no well make a plain grid."""

    name: str
    shape: tuple[int, int]
    spots: Sequence[Spot]
    has_wells: bool

    @property
    def row_names(self) -> list[str]:
        """The letters of the rows, or nothing if there are no wells."""
        return [row_letters(n + 1) for n in range(self.shape[0] * self.has_wells)]

    @property
    def column_names(self) -> list[str]:
        """The numbers of the columns, or nothing if there are no wells."""
        return [str(n + 1) for n in range(self.shape[1] * self.has_wells)]


def plates_of(fields: Sequence[Field]) -> list[Plate]:
    """Sort fields into plates, by what comes before the well in their names."""
    placed = [field for field in fields if _place(field)]
    plates = []
    for folder, together in _by(placed, lambda f: _before_well(f).rpartition("/")[0]).items():
        named = _by(together, _before_well)
        # If a prefix has only one well, it is a counter or a time, and not the name of a plate.
        is_counter = named.keys() != {""} and any(len(_by(f, _place)) < 2 for f in named.values())
        for name, own in ({folder: together} if is_counter else named).items():
            plates.append(_with_wells(name.strip("/_-. "), own))
    if loose := [field for field in fields if not _place(field)]:
        plates.append(_without_wells("Fields without a well" if plates else "", loose))
    return plates


def _place(field: Field) -> tuple[int, int] | None:
    place = row_and_column(field.well)
    return place if place and max(place) < _MOST_WELLS else None


def _before_well(field: Field) -> str:
    """Return the start of a name, up to the well in any of its spellings, or else its folder."""
    row, column = (number + 1 for number in _place(field) or (0, 0))
    spellings = rf"{row_letters(row)}[-_ /]*0*{column}|r0*{row}c0*{column}"
    match = re.search(rf"(?<![a-z\d])(?:{spellings})(?!\d)", field.name, re.IGNORECASE)
    return field.name[: match.start() if match else field.name.rfind("/") + 1]


def _by(fields: Sequence[Field], key: Callable[[Field], Key]) -> dict[Key, list[Field]]:
    groups = defaultdict(list)
    for field in fields:
        groups[key(field)].append(field)
    return groups


def _with_wells(name: str, fields: Sequence[Field]) -> Plate:
    wells = {place: own for place, own in _by(fields, _place).items() if place}
    rows, columns = (max(place[axis] for place in wells) + 1 for axis in (0, 1))
    shape = next((f for f in _FORMATS if f[0] >= rows and f[1] >= columns), (rows, columns))
    spots = [spot for place, own in wells.items() for spot in _spots_in_well(own, *place)]
    return Plate(name, shape, spots, has_wells=True)


def _without_wells(name: str, fields: Sequence[Field]) -> Plate:
    columns = max(math.ceil(math.sqrt(_LOOSE_SHAPE * len(fields))), _FORMATS[4][1])
    spots = [_spots_in_well([field], *divmod(n, columns))[0] for n, field in enumerate(fields)]
    return Plate(name, (math.ceil(len(fields) / columns), columns), spots, has_wells=False)


def _spots_in_well(fields: Sequence[Field], row: int, column: int) -> list[Spot]:
    """Divide a well among its fields, in reading order."""
    across = math.ceil(math.sqrt(len(fields)))
    width, height = (1 - _GAP) / across, (1 - _GAP) / math.ceil(len(fields) / across)
    left, top = column + _GAP / 2, row + _GAP / 2
    return [
        Spot(field, left + n % across * width, top + n // across * height, width, height)
        for n, field in enumerate(sorted(fields, key=lambda field: field.number or 0))
    ]
