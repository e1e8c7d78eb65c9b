import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PROGRAM = """
import sys, npe2, napari_acuity as na
from napari_acuity.cli.main import main
from napari_acuity.samples import focus_stacks
assert na.__file__.startswith(sys.argv[1]), na.__file__
assert npe2.PluginManifest.from_distribution("napari-acuity").contributions.widgets
assert na.score(focus_stacks.focus_stack(size=96).truth / 255, "multiscale-gradient") > 0
main(["demo", "--no-viewer"])
"""


def run(*words, **keywords):
    done = subprocess.run([sys.executable, *words], capture_output=True, text=True, **keywords)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("origin", ["wheel", "sdist", "git"])
def test_the_main_job_runs_when_installed_elsewhere(origin, tmp_path):
    if origin == "git":
        if not (ROOT / ".git").exists():
            pytest.skip("not a git checkout")
        package = f"git+{ROOT.as_uri()}"
    else:
        run("-m", "hatchling", "build", "-t", origin, "-d", tmp_path / "dist", cwd=ROOT)
        (package,) = (tmp_path / "dist").iterdir()
    site = tmp_path / "site"
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--no-compile")
    run("-m", "pip", "install", *offline, "--target", site, package)
    run("-c", PROGRAM, site, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)})
    assert (tmp_path / "acuity-demo" / "fused.tif").exists()


def test_importing_the_package_loads_no_method():
    run("-c", "import sys, napari_acuity; assert 'numpy' not in sys.modules")
