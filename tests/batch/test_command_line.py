import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import napari_acuity as na
from napari_acuity.cli import terminal
from napari_acuity.core.lazy import large_data
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.stacking.fusion import tiled

COMMAND = [sys.executable, "-c", "from napari_acuity.cli.main import main; main()"]


def test_a_folder_or_a_pattern_as_output_makes_a_batch(cli, tree, tmp_path):
    root, stacks = tree
    (root / "broken.tif").write_bytes(b"")
    out = tmp_path / "out"
    result = cli("stack", root, "-o", out / "{name}.png", "--depth", out, "--no-align")
    assert result.exit_code == 1
    assert "Error: broken: " in result.stderr
    assert "3 done, 1 failed" in result.stderr
    for name, planes in stacks.items():
        alone = na.focus_stack(planes, align=False)
        np.testing.assert_array_equal(na.read(out / f"{name}.png"), alone.image)
        np.testing.assert_array_equal(na.read(out / f"{name}_depth.tif"), alone.depth)
    (root / "broken.tif").unlink()
    again = cli("stack", root, "-o", out / "{name}.png", "--no-align")
    assert (again.exit_code, again.stderr.split(".")[0]) == (0, "3 done before")


def test_an_image_given_as_a_setting_counts_by_its_content(cli, tree, tmp_path):
    labels = tmp_path / "labels.tif"
    words = ["score", tree[0] / "day 2/fly.ome.tif", "-m", "variance", "--labels", labels]
    na.write(labels, np.ones((48, 64), np.uint8))
    for status in ("1 done.", "1 done before."):
        assert status in cli(*words, "-o", tmp_path / "out").stderr
    na.write(labels, np.full((48, 64), 2, np.uint8))
    assert "1 done." in cli(*words, "-o", tmp_path / "out").stderr


def test_outputs_that_cannot_serve_a_batch_are_refused_first(cli, tree, tmp_path):
    out = tmp_path / "out"
    for words, message in [
        (["-o", out, "--depth", tmp_path / "depth.tif"], "one file"),
        (["-o", out / "{name}.gif"], "suffix"),
    ]:
        result = cli("stack", tree[0], *words)
        assert result.exit_code == 1
        assert message in result.stderr
    assert not out.exists()


def test_a_killed_batch_is_finished_by_running_it_again(cli, tmp_path, stack_of):
    (tmp_path / "in").mkdir()
    stacks = {f"s{seed}": stack_of(2, (200, 200), seed=seed) for seed in range(20)}
    for name, planes in stacks.items():
        na.write(tmp_path / f"in/{name}.tif", planes)
    out = tmp_path / "out"
    words = ["stack", str(tmp_path / "in"), "-o", str(out), "--no-align"]
    with subprocess.Popen([*COMMAND, *words], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (out / "s2.tif").exists():
            time.sleep(0.001)
        process.kill()
    assert not (out / "s19.tif").exists()
    first = (out / "s0.tif").stat()

    assert cli(*words).exit_code == 0
    status = list(pd.read_csv(out / "summary.csv")["status"])
    assert (status[:2], status[-1]) == (["done before"] * 2, "done")
    assert (out / "s0.tif").stat().st_mtime_ns == first.st_mtime_ns
    for name, planes in stacks.items():
        expected = na.focus_stack(planes, align=False).image
        np.testing.assert_array_equal(na.read(out / f"{name}.tif"), expected)
    assert len(list(out.iterdir())) == len(stacks) + 2  # with the summary and the records


def test_a_plain_stack_imports_only_what_it_runs(tree, tmp_path):
    planes = sorted(map(str, (tree[0] / "ant").iterdir()))
    heavy = ("dask", "numba", "pandas", "scipy", "napari_acuity.batch.engine")
    script = (
        "import sys; from napari_acuity.cli.main import main; main(standalone_mode=False); "
        f"print(*(name in sys.modules for name in {heavy}))"
    )
    words = [sys.executable, "-c", script, "stack", *planes, "-o", str(tmp_path / "one.tif")]
    assert subprocess.check_output(words, text=True).split() == ["False"] * len(heavy)
    assert na.read(tmp_path / "one.tif").axes == "YX"


@pytest.mark.parametrize("further", [[], ["--depth", "depth.tif", "--confidence", "sure.zarr"]])
@pytest.mark.parametrize("output", ["image.tif", "image.zarr"])
def test_large_planes_are_fused_in_tiles_each_once_under_a_moving_bar(
    cli, tmp_path, stack_of, monkeypatch, output, further
):
    monkeypatch.chdir(tmp_path)
    na.write("wide.zarr", planes := stack_of(0, (40, 1500)))
    monkeypatch.setattr(large_data, "LARGE_PLANE", 50_000)
    monkeypatch.setattr(tiled, "TILE_SIDE", 512)
    windows, fractions, fuse = [], [], tiled._fuse_tile
    monkeypatch.setattr(tiled, "_fuse_tile", lambda *a: windows.append(a[-1]) or fuse(*a))
    monkeypatch.setattr(terminal, "SILENT", Progress(lambda done, _: fractions.append(done)))

    result = cli("stack", "wide.zarr", "-o", output, *further)
    assert result.exit_code == 0, result.output
    assert "starts too late" in result.stderr
    assert sorted(window[1].start for window in windows) == [0, 512, 1024]
    assert len({done for done in fractions if 0.1 < done < 0.8}) >= 2
    assert np.diff(fractions).min() > -1e-9
    whole = na.focus_stack(planes)
    np.testing.assert_allclose(np.asarray(na.read(output), int), whole.image, atol=1)
    if further:
        np.testing.assert_allclose(na.read("depth.tif"), whole.depth, atol=0.01)
    assert {path.name for path in tmp_path.iterdir()} == {"wide.zarr", output, *further[1::2]}


def test_a_batch_of_scores_shares_one_guessed_range(cli, tmp_path, stack_of):
    (tmp_path / "in/dim").mkdir(parents=True)
    na.write(tmp_path / "in/bright.tif", stack_of(1, (80, 80)).astype(np.uint16) * 16)
    na.write(tmp_path / "in/dim/a.tif", stack_of(3, (80, 80)).astype(np.uint16) * 8)
    files = [tmp_path / "in/bright.tif", tmp_path / "in/dim/a.tif"]
    out = tmp_path / "out"
    metrics = ["-m", "edge-width"]
    assert cli("score", *files, *metrics, "-o", tmp_path / "all.csv").exit_code == 0
    result = cli("score", tmp_path / "in", *metrics, "-o", out, "--map", out)
    assert result.exit_code == 0, result.output
    columns = ["Z", "edge-width", "guessed_white"]
    combined = pd.read_csv(out / "combined.csv")
    assert combined[columns].equals(pd.read_csv(tmp_path / "all.csv")[columns])
    assert combined["guessed_white"].nunique() == 1
    assert na.read(out / "dim/a_map.tif").shape == (5, 80, 80)
    assert list(pd.read_csv(out / "summary.csv")["best_plane"].round()) == [1, 3]


@pytest.mark.parametrize(
    ("words", "outputs"),
    [
        ("align", ["a", "b"]),
        ("project", ["a", "b"]),
        ("height --z-step 2", ["a", "b"]),
        ("super-resolve", ["a", "b"]),
        ("deturbulate", ["a", "b"]),
        *(
            (words, ["a/0", "a/1", "a/2", "a/3", "a/4", "b"])
            for words in [
                "blur-map",
                "defocus-map",
                "deblur --method unsharp",
                "denoise --values 2",
            ]
        ),
    ],
)
def test_every_subcommand_gives_in_a_lazy_batch_what_it_gives_alone(
    cli, tmp_path, stack_of, monkeypatch, words, outputs
):
    monkeypatch.chdir(tmp_path)
    planes = stack_of(1, (64, 64))
    (tmp_path / "in/a").mkdir(parents=True)
    na.write("in/b.tif", planes)
    for z, plane in enumerate(planes):
        na.write(f"in/a/{z}.png", plane)
    assert cli(*words.split(), "in/b.tif", "-o", "alone.tif").exit_code == 0
    monkeypatch.setattr(large_data, "LARGE_UNCHUNKED_PLANE", 100)
    result = cli(*words.split(), "in", "-o", "out")
    assert result.exit_code == 0, result.output
    assert sorted(pd.read_csv("out/summary.csv")["item"]) == outputs
    np.testing.assert_allclose(na.read("out/b.tif"), na.read("alone.tif"), atol=1e-4)
