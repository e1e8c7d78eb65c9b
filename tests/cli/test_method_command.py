from __future__ import annotations

import os
import subprocess
import sys
from typing import Annotated

import numpy as np
import pytest
from click.testing import CliRunner

import napari_acuity as na
from napari_acuity.cli.main import SUBCOMMANDS
from napari_acuity.cli.method_command import method_command
from napari_acuity.core.description import Between, described


@described()
def brighten(image, *, gain: Annotated[int, Between(1, 8)] = 2, flip: bool = True, axes=None):
    """Brighten an image.

    Parameters
    ----------
    gain : int
        The factor.
    """
    return np.asarray(image)[:: -1 if flip else 1] * gain


@pytest.fixture
def picture(tmp_path):
    na.write(path := tmp_path / "in.tif", np.arange(32 * 32, dtype=np.uint16).reshape(32, 32))
    return path


def test_a_described_function_becomes_a_subcommand(picture, tmp_path):
    command, out = method_command(brighten)(brighten), tmp_path / "out.tif"

    def run(*words):
        return CliRunner().invoke(command, [str(picture), "-o", str(out), "--overwrite", *words])

    assert "The factor.  [default: 2]" in run("--help").output
    assert "from 1 to 8" in run("--gain", "9").output
    assert not out.exists()
    assert run("--gain", "3", "--no-flip").exit_code == 0
    np.testing.assert_array_equal(na.read(out), np.asarray(na.read(picture)) * 3)


@pytest.mark.parametrize("words", ["--psf disc:2 --amount 9", "--method unsharp --levels 3"])
def test_an_ignored_option_gets_a_warning(cli, picture, tmp_path, words):
    result = cli("deblur", picture, "-o", tmp_path / "out.tif", *words.split())
    assert result.exit_code == 0
    assert f"{words.split()[2][2:]} was ignored" in result.output


def in_cp1252(*words):
    start = [sys.executable, "-c", "from napari_acuity.cli.launch import launch; launch()"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([*start, *words], env=environment, capture_output=True, check=True)
    return done.stdout.decode("cp1252")


def test_output_in_a_windows_code_page_loses_no_character(picture):
    assert "sigma" in in_cp1252("deblur", "--help")
    named = picture.rename(picture.with_name("α-tubulin µ.tif"))
    assert r"\u03b1-tubulin µ.tif" in in_cp1252("score", named, "-m", "variance")


@pytest.mark.parametrize("name", SUBCOMMANDS)
def test_every_subcommand_has_help(cli, name):
    text = cli(name, "--help").output
    assert f"Usage: napari-acuity {name} " in text
    assert "np.s_" not in text  # Python's way to write a value would mislead here


def test_the_version_is_the_same_everywhere(cli):
    assert cli("--version").output.split()[-1] == na.__version__
