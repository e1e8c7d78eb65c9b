"""What a batch notes beside each output, so that a later run knows what is left to do.

A record is written twice: unfinished before its output is touched, and finished after the output
is in place. So after a kill at any moment, a finished record tells the truth, and a file with no
record is somebody else's.
"""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from napari_acuity.core.errors import FileError
from napari_acuity.io.destinations import replacing

FOLDER = ".napari-acuity"
VERSION = 1


@dataclass(frozen=True)
class BatchRecord:
    """The state of one output.

    Attributes
    ----------
    finished : bool
        Whether the output is in place and was made as `settings` and `inputs` say.
    settings, inputs : str
        Their fingerprints.
    rows : list of dict or None
        The output's rows, if it is a table.
    """

    finished: bool = False
    settings: str = ""
    inputs: str = ""
    best_plane: float | None = None
    warnings: list[str] = field(default_factory=list)
    rows: list[dict[str, Any]] | None = None

    @classmethod
    def of(cls, output: Path) -> BatchRecord | None:
        """Read an output's record, if it has one. A damaged one counts as unfinished."""
        try:
            entries = json.loads(record_path(output).read_bytes())
            if entries.pop("version") <= VERSION:
                return cls(**entries)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (ValueError, TypeError, KeyError, AttributeError):
            return cls()
        raise FileError(
            f"{output} was made by a newer napari-acuity; upgrade, or choose another folder."
        )

    def write(self, output: Path) -> None:
        """Put the record beside its output, whole or not at all."""
        path = record_path(output)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise FileError(
                f"{output.parent} cannot be written in ({error.strerror}); choose another folder."
            ) from error
        with replacing(path) as draft:
            draft.write_text(json.dumps({"version": VERSION, **vars(self)}))


def record_path(output: Path) -> Path:
    """Return where an output's record is kept."""
    return output.parent / FOLDER / f"{output.name}.json"


def check_claim(output: Path, *, overwrite: bool) -> None:
    """Refuse to replace a file that no batch made, unless that is allowed."""
    if output.exists() and not overwrite and BatchRecord.of(output) is None:
        raise FileError(
            f"{output} exists, and no batch made it; choose another folder, or allow overwrite."
        )
