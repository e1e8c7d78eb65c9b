"""What names that follow no known scheme say about the order and the axes of their files."""

from __future__ import annotations

import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from napari_acuity.core.errors import FileError, warn
from napari_acuity.io.failures import listed
from napari_acuity.io.folders import numbers
from napari_acuity.io.folders.number_roles import Family, grouped
from napari_acuity.io.folders.wells import span_rows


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
        for family in (Family(some, is_plate=is_plate) for some in families)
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
    return Family(names, is_plate=is_plate).axes


def labelled_steps(names: Sequence[str]) -> dict[str, list[float]]:
    """Return each name's step along those of T, Z and C that the names have a label for."""
    family = Family(names)
    labelled = (axis for axis in "TZC" if axis in family.roles)
    return {axis: [step for (step,) in family.values(family.roles[axis])] for axis in labelled}


def arrange(names: Sequence[str]) -> Grid:
    """Lay one of the sets from `group` along its axes, and report gaps and odd names."""
    family = Family(names)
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
    """Return the first name, without the numbers that vary and their labels."""
    return Family([name.rpartition(".")[0] or name for name in names]).stem()


def guess_made(names: Sequence[str]) -> str:
    """Say what was guessed if several numbers vary and labels do not explain them all.

    Examples
    --------
    >>> print(guess_made(["a1_1.tif", "a1_2.tif", "a2_1.tif", "a2_2.tif"]))  # doctest: +ELLIPSIS
    Several numbers vary ... the pattern "a{series}_{Z}.tif". ...
    """
    families = [*map(Family, grouped(names, numbers.patterns_of(names)))]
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
    templates = [Family(names).template() for names in groups]
    if len({*map(numbers.pattern_of, templates)}) < 2 or any("{C}" in t for t in templates):
        return ""
    return _merged(templates, "{C}")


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
