"""A program written against a release keeps working."""

import json
import runpy
from pathlib import Path

import pytest

HERE = Path(__file__).parent
SCRIPT = HERE.parents[1] / "scripts" / "record_release.py"

CHANGED_DEFAULTS = {
    # Q chose badly under real noise, so the estimated error now judges where no metric is named.
    # That corrects a wrong result. Every call still works, and metric="q" still selects Q.
    "tune(metric) = 'q'",
    # These defaults called sharp microscope images blurred. They are now automatic, and have the
    # same values as before for photographs.
    "blur_map(scale) = 1.0",
    "defocus_map(threshold) = 2.0",
}


@pytest.fixture(scope="module")
def today():
    return runpy.run_path(str(SCRIPT))["interface"]()


@pytest.mark.parametrize("part", ["python", "command line", "plugin"])
@pytest.mark.parametrize("release", ["0.1.0"])
def test_all_that_was_released_is_still_there(release, part, today):
    released = json.loads((HERE / release / "interface.json").read_text())[part]
    assert len(released) > 50
    assert [line for line in released if line not in {*today[part], *CHANGED_DEFAULTS}] == []
