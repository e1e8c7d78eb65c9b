import os

# The layer under which numba's parallel loops would abort the viewer.
os.environ["NUMBA_THREADING_LAYER"] = "workqueue"

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from napari_acuity.cli.main import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def cli():
    """Run the command line in this process: ``cli("stack", folder, "-o", out)``."""
    return lambda *words: CliRunner().invoke(main, [str(word) for word in words])
