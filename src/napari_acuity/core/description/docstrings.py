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
