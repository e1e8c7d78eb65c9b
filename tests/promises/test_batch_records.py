"""The batch records of a release still open, and their outputs are kept."""

import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

import napari_acuity as na

STORED = Path(__file__).parent / "0.1.0"
INPUT_TIME = 1797847016321699714  # nanoseconds; the records depend on it, and git does not keep it
PYTHON_SETTINGS = "4b9f3cbf9608ba5726d65387988937cc"  # 0.1.0, for focus_stack with align=False
COMMANDS = {
    "fused": "stack stacks --no-align -o fused/ --labels fused/",
    "scored": "score stacks -m variance -o scored/",
}


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    for name in ("stacks", *COMMANDS):
        shutil.copytree(STORED / name, tmp_path / name)
    os.utime(tmp_path / "stacks/ant.tif", ns=(INPUT_TIME, INPUT_TIME))
    monkeypatch.chdir(tmp_path)


def outputs(folder):
    files = (file for file in folder.iterdir() if file.is_file() and file.name != "summary.csv")
    return {file.name: file.read_bytes() for file in files}


@pytest.mark.parametrize("folder", COMMANDS)
def test_the_same_command_keeps_the_outputs_until_it_may_overwrite(cli, folder):
    words = COMMANDS[folder].split()
    result = cli(*words)
    assert result.exit_code == 0, result.output
    assert outputs(Path(folder)) == outputs(STORED / folder)
    (row,) = pd.read_csv(f"{folder}/summary.csv").itertuples()
    assert row.status in ("kept", "done before")
    assert row.best_plane == 0.99

    assert cli(*words, "--overwrite").exit_code == 0
    assert "1 done before" in cli(*words).stderr


@pytest.mark.parametrize("folder", COMMANDS)
def test_an_input_that_may_be_another_one_does_not_replace_them(cli, folder):
    os.utime("stacks/ant.tif", (1e9, 1e9))
    result = cli(*COMMANDS[folder].split())
    assert result.exit_code == 1
    assert "--overwrite" in result.stderr
    assert outputs(Path(folder)) == outputs(STORED / folder)


def test_a_script_finds_its_work_done_and_is_warned_if_its_settings_differ():
    record = Path("fused/.napari-acuity/ant.tif.json")
    entries = json.loads(record.read_text()) | {"settings": f"{PYTHON_SETTINGS} output"}
    record.write_text(json.dumps(entries))
    same = na.run_batch(na.focus_stack, "stacks", "fused", {"align": False})
    with pytest.warns(na.AcuityWarning, match="earlier version"):
        other = na.run_batch(na.focus_stack, "stacks", "fused")
    assert (same["status"][0], other["status"][0]) == ("done before", "kept")
    assert outputs(Path("fused")) == outputs(STORED / "fused")
