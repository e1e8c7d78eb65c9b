import errno
import struct
from pathlib import Path

import pytest

import napari_acuity as na
from napari_acuity.io.failures import decoding


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (TypeError("no such keyword"), "TypeError: no such keyword.*report this"),
        (KeyError("x"), "report this"),
        (ValueError("odd"), "report this"),
        (NotImplementedError("a new codec"), "feature that cannot be read"),
        (OSError(errno.EMFILE, "Too many open files"), "Too many open files"),
        (struct.error("too short"), "is damaged"),
        (EOFError(), "is damaged"),
    ],
)
def test_only_damage_is_called_damage(error, message):
    with pytest.raises(na.FileError, match=f"a.tif.*{message}") as caught, decoding(Path("a.tif")):
        raise error
    assert ("damaged" in str(caught.value)) == (message == "is damaged")
