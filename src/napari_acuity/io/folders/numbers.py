"""The numbers in file names: where they are, and what their values are."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Sequence

# In a name on its own, a point is a decimal point only in a height, such as z0.25 or 0.25um.
_HEIGHT = r"(?<=z)\d+\.\d+|(?<=z[-+])\d+\.\d+|\d+\.\d+(?=[uµμmn]m)"
_DECIMAL = r"(?<![\d.])\d+\.\d+(?!\.?\d)"
_SURE_SIGN = r"(?:(?<![^_=/])[-+])?"  # at the start, or after another separator
_ANY_SIGN = r"(?:(?<!\d)[-+])?"
_PLAIN = re.compile(rf"({_HEIGHT}|\d+)", re.IGNORECASE)

_MOST_MISSING = 3  # times the files present; beyond that the numbers are times, and not a count
_COUNTER_DIGITS = 4
COUNTER_END = 9999
_MOST_SKIPPED = 100  # pictures between the last before a camera's counter ends and the next


def natural_key(name: str) -> tuple[list[str | float], str]:
    """Sort names as people do.

    Examples
    --------
    >>> sorted(["z10", "Z2", "z1"], key=natural_key)
    ['z1', 'Z2', 'z10']
    """
    parts = _PLAIN.split(name)
    return [value_of(part) if n % 2 else part.casefold() for n, part in enumerate(parts)], name


def pattern_of(name: str) -> str:
    """Return a name with ``#`` for each number, which the files of one series share."""
    return _PLAIN.sub("#", name).casefold()


def split_all(names: Sequence[str]) -> list[list[str]]:
    """Split each name into text and numbers in turn. The whole set shows what ``-`` and ``.`` are.

    Examples
    --------
    >>> split_all(["z-1", "z0"]), split_all(["z-1", "z-2"])
    ([['z', '-1', ''], ['z', '0', '']], [['z-', '1', ''], ['z-', '2', '']])
    """
    number = rf"{_DECIMAL}|{_HEIGHT}|\d+" if _has_decimals(names) else rf"{_HEIGHT}|\d+"
    readings = (
        [*map(re.compile(f"({sign}(?:{number}))", re.IGNORECASE).split, names)]
        for sign in (_SURE_SIGN, _ANY_SIGN)
    )
    # A hyphen is a minus sign if the names then look more alike.
    return min(readings, key=lambda split: len({*map(text_of, split)}))


def patterns_of(names: Sequence[str]) -> list[str]:
    """Return `pattern_of` for each name of a set, with signs and decimals as parts of numbers."""
    return [*map(text_of, split_all(names))]


def text_of(parts: Sequence[str]) -> str:
    """Return the pattern of a name that is already split."""
    return "#".join(parts[::2]).casefold()


def value_of(digits: str) -> float:
    """Return the value of a number, as an int if it has no decimal point."""
    return float(digits) if "." in digits else int(digits)


def counter_values(column: Sequence[str]) -> list[float]:
    """Return the values of a camera's counter, which go on rising when it starts again at 0001.

    Examples
    --------
    >>> counter_values(["0001", "9998", "9999"])
    [10000, 9998, 9999]
    """
    values = [*map(value_of, column)]
    if not all(len(digits) == _COUNTER_DIGITS and digits.isdigit() for digits in column):
        return values
    period = COUNTER_END + (0 in values)
    before, after = max(itertools.pairwise(sorted(values)), key=lambda pair: pair[1] - pair[0])
    if after - before < period / 2 or min(values) + period - max(values) > _MOST_SKIPPED:
        return values
    return [value + period if value <= before else value for value in values]


def gaps(numbers: Sequence[float]) -> list[int]:
    """List the numbers that are missing from an even count from the first to the last."""
    if len(numbers) < 2 or not all(isinstance(number, int) for number in numbers):
        return []
    whole = list(map(int, numbers))
    step = min(b - a for a, b in itertools.pairwise(whole))
    count = range(whole[0], whole[-1] + 1, step)
    even = all(number in count for number in whole)
    if not even or (whole[-1] - whole[0]) // step > (1 + _MOST_MISSING) * len(whole):
        return []
    return sorted(set(count) - set(whole))


def _has_decimals(names: Sequence[str]) -> bool:
    """Tell positions such as 0.5, 1.0 and 1.5 from two counters such as 1.1, 1.2, 2.1 and 2.2."""
    in_each = [{*re.findall(_DECIMAL, name)} for name in names]
    found = set.union(*in_each) - set.intersection(*in_each) if names else set()
    values = sorted({*map(float, found)})
    if not found or len(values) < len(found):  # 1.1 and 1.10 would be the same
        return False
    if not all(one & found for one in in_each):  # 1.5 beside 1 and 2
        return True
    counts: dict[str, list[int]] = defaultdict(list)
    for whole, _, fraction in (digits.partition(".") for digits in found):
        counts[whole].append(int(fraction))
    is_dense = all(max(count) - min(count) < 2 * len(count) for count in counts.values())
    are_counters = is_dense and len({min(count) for count in counts.values()}) == 1
    is_even = len({round(b - a, 9) for a, b in itertools.pairwise(values)}) == 1
    return not are_counters or (is_even and 1 < len(counts) < len(found))
