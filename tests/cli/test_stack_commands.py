import json

import numpy as np
import pandas as pd
import pytest
import trimesh

import napari_acuity as na
from napari_acuity.core.lazy import large_data
from napari_acuity.samples import focus_stacks


@pytest.fixture(scope="module")
def section():
    return focus_stacks.focus_stack(size=128, planes=8)


@pytest.fixture(autouse=True)
def stack_file(section, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    na.write("in.tif", section.acquisition)


@pytest.fixture
def run(cli):
    def succeed(line):
        result = cli(*line.split())
        assert result.exit_code == 0, result.output
        return result.output

    return succeed


def test_a_sound_stack_gets_a_short_verdict_and_no_warning(run, section):
    said = run("stack in.tif -o out.tif --verdict verdict.csv")
    assert said == "The stack spans the specimen, and its Z step is fine enough.\n"
    np.testing.assert_array_equal(na.read("out.tif"), na.focus_stack(section.acquisition).image)


def test_a_part_of_a_stack_and_its_verdict(run, section, tmp_path):
    said = run("stack in.tif -o out.tif --planes 0-4 --region 10 90 20 128 --verdict v.json")
    fused = na.focus_stack(section.acquisition, planes=range(5), region=np.s_[10:90, 20:])
    np.testing.assert_array_equal(na.read("out.tif"), fused.image)
    assert "Warning: in.tif: The stack ends too early" in said
    (row,) = json.loads((tmp_path / "v.json").read_text())["rows"]
    assert row["last_share"] == fused.verdict.last_share


def test_transforms_go_from_align_to_stack(run, cli, section):
    still = section.acquisition.data
    na.write("moved.tif", np.array([np.roll(p, 4 * (z % 2), 0) for z, p in enumerate(still)]))
    run("align moved.tif -o aligned.tif --transforms motion.json")
    assert np.abs(np.asarray(na.read("aligned.tif"), float) - still)[:, 6:-6].mean() < 2
    run("stack moved.tif -o out.tif --use-transforms motion.json --crop")
    assert 122 <= na.read("out.tif").sizes["Y"] <= 124
    failed = cli("stack", "in.tif", "-o", "x.tif", "--use-transforms", "missing.json")
    assert failed.exit_code == 1
    assert "missing.json cannot be read" in failed.output


def test_labels_are_written_edited_and_applied(run, section):
    run("stack in.tif -o out.tif --labels labels.tif")
    labels = np.array(na.read("labels.tif"))
    labels[40:80, 60:100] = 1
    na.write("labels.tif", labels)
    run("stack in.tif -o out.tif --overwrite --retouch labels.tif --feather 0")
    found = np.asarray(na.read("out.tif"))
    np.testing.assert_array_equal(found[40:80, 60:100], section.acquisition.data[0, 40:80, 60:100])


def test_height_with_its_mesh_and_colours(run, cli, section):
    run("height in.tif -o height.tif --fill --mesh surface.ply --coloured colours.png")
    assert np.median(np.abs(na.read("height.tif") - 2 * section.depth)) < 0.25
    assert trimesh.load("surface.ply").extents[:2] == pytest.approx([127 * 0.5] * 2)
    assert na.read("colours.png").shape == (128, 128, 3)
    na.write("bare.tif", section.acquisition.data)
    assert "give --z-step" in cli("height", "bare.tif", "-o", "x.tif").output


def test_project_along_a_saved_depth(run, section):
    na.write("depth.tif", np.full((128, 128), 2, np.float32))
    run("project in.tif -o out.tif --use-depth depth.tif --offset 1 --thickness 2 --slab max")
    np.testing.assert_array_equal(na.read("out.tif"), section.acquisition.data[2:5].max(0))
    run("project in.tif -o own.tif --smoothness 6")
    assert np.abs(np.asarray(na.read("own.tif")) - section.truth).mean() < 3


@pytest.mark.parametrize(
    "line",
    [
        "stack in.tif --skip-idle --crop --labels l.tif --transforms t.json --verdict v.csv",
        "align in.tif --transforms t.json",
        "height in.tif --fill --mesh m.stl --coloured c.png",
        "project in.tif --smoothness 4",
    ],
)
def test_large_data_gives_the_same(run, monkeypatch, line):
    run(f"{line} -o whole.tif")
    monkeypatch.setattr(large_data, "LARGE_PLANE", 1)
    monkeypatch.setattr(large_data, "LARGE_UNCHUNKED_PLANE", 1)
    run(f"{line} -o lazy.tif --overwrite")
    np.testing.assert_allclose(na.read("lazy.tif"), na.read("whole.tif"), atol=1e-3)


@pytest.mark.parametrize("lazy", [False, True])
def test_the_verdict_is_the_same_in_python_the_terminal_and_a_batch(run, monkeypatch, lazy):
    planes = (
        np.array(na.read("in.tif"))[:6] * np.array([1, 0, 0.9, 1, 0.92, 1])[:, None, None, None]
    )
    na.write("spoilt.tif", planes.astype(np.uint8))
    with pytest.warns(na.AcuityWarning):
        verdict = str(na.focus_stack(na.read("spoilt.tif")).verdict)
    assert all(part in verdict for part in ("plane 1 ", "ends too early", "levelled"))
    if lazy:
        monkeypatch.setattr(large_data, "LARGE_PLANE", 1)
        monkeypatch.setattr(large_data, "LARGE_UNCHUNKED_PLANE", 1)
    assert run("stack spoilt.tif -o out.tif") == f"Warning: spoilt.tif: {verdict}\n"
    assert f"Warning: spoilt: {verdict}\n" in run("stack spoilt.tif -o batch/")
    assert "done before" in run("stack spoilt.tif -o batch/")
    assert pd.read_csv("batch/summary.csv")["verdict"].tolist() == [verdict]


def test_local_alignment_and_the_other_corrections_have_options(run, cli, section):
    run(
        "stack in.tif -o out.tif --align-local --near-end last --no-level-light --transforms t.json"
    )
    settings = {"align": "local", "near_end": "last", "level_light": False}
    fused = na.focus_stack(section.acquisition, **settings)
    np.testing.assert_array_equal(na.read("out.tif"), fused.image)
    run("align in.tif -o aligned.tif --align-local --transforms u.json")
    for name in ("t.json", "u.json"):
        assert na.Alignment.load(name).local_shifts.shape == fused.alignment.local_shifts.shape
    assert (
        "contradict" in cli("stack", "in.tif", "-o", "x.tif", "--align-local", "--no-align").output
    )
