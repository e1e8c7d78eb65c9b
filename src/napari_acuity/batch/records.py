"""What a batch notes beside each output: how it was made, from what, and what it holds.

A later run reads this record to see what is left to do, and whether it may replace the output.
"""

from __future__ import annotations

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from napari_acuity.batch.file_states import content_digest, stamp
from napari_acuity.batch.fingerprints import fingerprint
from napari_acuity.core.errors import FileError
from napari_acuity.io.destinations import replacing

FOLDER = ".napari-acuity"
VERSION = 2

_HOW_TO_REPLACE = (
    "move it away, choose another folder, or allow replacing it with --overwrite (overwrite=True)."
)


class ProtectedOutputError(FileError):
    """A file was not replaced, because that could lose the user's work."""


@dataclass(frozen=True)
class Origin:
    """The input that an output was made from.

    Attributes
    ----------
    folder, files : str, list of str
        Where the input was, and the names of its files there.
    series : str
        The name or number of its series.
    sample : str
        A digest of its content, which recognises it in another place.
    """

    folder: str
    files: list[str]
    series: str
    sample: str = ""

    def is_in_same_place(self, other: Origin) -> bool:
        """Tell whether two origins are one input, which may have gained or lost files."""
        same_folder = (self.folder, self.series) == (other.folder, other.series)
        return same_folder and not set(self.files).isdisjoint(other.files)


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
    origin : Origin or None
        None for the tables that sum up a batch, and in records of version 1.
    digests : list of str
        The digest of the output as it was written. While it is being replaced there are two.
    stamp : str
        The fingerprint of the output's size and time, which saves reading it.
    """

    finished: bool = False
    settings: str = ""
    inputs: str = ""
    best_plane: float | None = None
    warnings: list[str] = field(default_factory=list)
    rows: list[dict[str, Any]] | None = None
    origin: Origin | None = None
    digests: list[str] = field(default_factory=list)
    stamp: str = ""
    verdict: str = ""
    version: int = VERSION

    @classmethod
    def of(cls, output: Path) -> BatchRecord | None:
        """Read an output's record, if it has one. A damaged record counts as an empty one."""
        try:
            entries = json.loads(record_path(output).read_bytes())
            if entries["version"] <= VERSION:
                origin = entries.pop("origin", None)
                return cls(**entries, origin=origin and Origin(**origin))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (ValueError, TypeError, KeyError, AttributeError):
            return cls()
        raise FileError(
            f"{output} was made by a newer napari-acuity; upgrade, or choose another folder."
        )

    def write(self, output: Path) -> None:
        """Put the record beside its output, whole or not at all."""
        with replacing(record_path(output)) as draft:
            draft.write_text(json.dumps(asdict(self)))

    def was_edited(self, output: Path) -> bool:
        """Tell whether an output has changed. It is read only if its size or time is different."""
        is_known = bool(self.digests) and self.stamp != fingerprint(stamp(output))
        return is_known and content_digest(output) not in self.digests


def record_path(output: Path) -> Path:
    """Return where an output's record is kept."""
    return output.parent / FOLDER / f"{output.name}.json"


def draft_folder(output: Path) -> Path:
    """Return where an output is written before it gets its name."""
    return output.parent / FOLDER / f"{output.name}.new"


def protected(output: Path, reason: str) -> ProtectedOutputError:
    """Make the error for a file that may not be replaced."""
    return ProtectedOutputError(f"{output} was kept, because {reason}; {_HOW_TO_REPLACE}")


def check_unchanged(output: Path, record: BatchRecord | None) -> None:
    """Refuse to replace an existing file unless it is exactly what a batch wrote."""
    if record is None:
        raise protected(output, "no batch made it")
    if record.version < VERSION:
        raise protected(
            output,
            "an earlier version of napari-acuity made it, and its record does not show that it "
            "is an unedited result of this input",
        )
    if not record.digests:
        raise protected(output, "its record is damaged, so it may have been edited")
    if content_digest(output) not in record.digests:
        raise protected(output, "it was changed after the batch made it")


def put_in_place(draft: Path, output: Path, record: BatchRecord) -> BatchRecord:
    """Move a finished draft to its output's name, and return the record that was written for it.

    The record is written before and after the move. After a kill at any moment, it therefore knows
    whichever file is there, and says "finished" only of the new one.
    """
    new = [content_digest(draft)]
    old = [content_digest(output)] if output.exists() else []
    replace(record, finished=False, digests=old + new).write(output)
    with replacing(output) as last_draft:
        shutil.move(draft, last_draft)
    record = replace(record, finished=True, digests=new, stamp=fingerprint(stamp(output)))
    record.write(output)
    return record


@contextmanager
def drafting(output: Path) -> Iterator[Path]:
    """Give the path of a hidden draft for an output, and clear away what a killed run left."""
    folder = draft_folder(output)
    shutil.rmtree(folder, ignore_errors=True)
    try:
        folder.mkdir(parents=True)
    except OSError as error:
        raise FileError(
            f"Cannot write in {output.parent} ({error.strerror}); choose another folder."
        ) from error
    try:
        yield folder / output.name
    finally:
        shutil.rmtree(folder, ignore_errors=True)
