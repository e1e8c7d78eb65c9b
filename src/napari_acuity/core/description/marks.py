"""What `typing.Annotated` can say about a parameter, or about a field of a result."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Between:
    """The value is a finite number in this range, which includes both ends."""

    low: float = -math.inf
    high: float = math.inf
    whole: bool = False  # a fraction is refused


@dataclass(frozen=True)
class Unit:
    """The value's unit, such as ``"px"``."""

    symbol: str


class UsedBy:
    """The value matters only if the parameter named `of` is one of `choices`."""

    def __init__(self, *choices: str, of: str = "method") -> None:
        self.choices, self.of = choices, of

    def __repr__(self) -> str:
        return f"UsedBy({', '.join(map(repr, self.choices))})"

    def __str__(self) -> str:
        *first, last = map(repr, self.choices)
        return f"{self.of} {', '.join(first)} or {last}" if first else f"{self.of} {last}"
