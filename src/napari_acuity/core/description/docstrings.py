"""Reading help texts from a docstring in NumPy's style."""

from __future__ import annotations

import inspect
import re

_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_ENTRY = re.compile(r"^(\w+(?:, \w+)*).*\n((?: +.*\n|\n)*)", re.MULTILINE)


def entries(documented: object, section: str) -> dict[str, str]:
    """Return the text under each name in a section, as one line without markup."""
    _, *pieces = _HEADING.split((inspect.getdoc(documented) or "") + "\n")
    body = dict(zip(pieces[::2], pieces[1::2], strict=True)).get(section, "")
    return {
        name: " ".join(text.replace("`", "").split())
        for names, text in _ENTRY.findall(body)
        for name in names.split(", ")
    }


def first_sentence(text: str) -> str:
    """Return the start of a text, up to its first full stop, as one line without markup."""
    return re.split(r"(?<=\.) ", " ".join(text.replace("`", "").split()), maxsplit=1)[0]
