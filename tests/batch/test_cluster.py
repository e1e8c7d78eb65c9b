"""A real scheduler and workers, each a process on 127.0.0.1 that these tests start and stop."""

import json
import subprocess
import sys
import time

import dask
import numpy as np
import pytest
from distributed import Client

import napari_acuity as na
from napari_acuity.core.lazy import large_data
from napari_acuity.restoration.volumes import tiling
from napari_acuity.samples.nuclei import nuclei
from napari_acuity.samples.volumes import widefield_stack
from napari_acuity.stacking.fusion import tiled

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
PATIENCE = 120  # seconds


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, *words):
        command = [sys.executable, "-m", "dask", *words, *LOOPBACK]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL))

    def start_scheduler(self):
        contact = self.folder / "scheduler.json"
        self.start("scheduler", "--port", "0", "--scheduler-file", str(contact))
        deadline = time.monotonic() + PATIENCE
        while not (contact.exists() and contact.read_text().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        self.address = json.loads(contact.read_text())["address"]

    def ensure_two_workers(self):
        for _ in range(3 - len(self.processes)):
            self.start("worker", self.address, "--nthreads", "1", "--no-nanny")
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(2, PATIENCE)

    def kill_last(self):
        process = self.processes.pop()
        process.kill()
        process.wait()

    def killer(self):
        """Make a progress callback that kills a worker once the work is under way."""

        def report(done, _step):
            if 0 < done < 0.8 and len(self.processes) == 3:
                self.kill_last()

        return report


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        cluster.start_scheduler()
        yield cluster
    finally:
        while cluster.processes:
            cluster.kill_last()


@pytest.fixture
def cluster(started):
    started.ensure_two_workers()
    return started


@pytest.fixture
def blindfold(monkeypatch):
    """Forbid this process to read or write pixels, until ``monkeypatch.undo()``."""

    def refuse(*_):
        pytest.fail("The client touched pixels, which is for the workers to do.")

    def tie():
        monkeypatch.setattr("napari_acuity.core.source.Source.plane", refuse)
        monkeypatch.setattr("napari_acuity.io.result_parts.write", refuse)

    return tie


def test_a_batch_outlives_a_worker_and_equals_a_local_run(
    cluster, tmp_path, stack_of, blindfold, monkeypatch
):
    (tmp_path / "in").mkdir()
    for seed in range(12):
        na.write(tmp_path / f"in/s{seed}.tif", stack_of(seed % 5, (300, 300), seed=seed))
    (tmp_path / "in/s12.tif").write_bytes(b"")

    def run(folder, **keywords):
        with pytest.warns(na.AcuityWarning, match="1 of 13"):
            return na.run_batch(na.focus_stack, tmp_path / "in", tmp_path / folder, **keywords)

    here = run("here")
    blindfold()
    there = run("there", scheduler=cluster.address, progress=cluster.killer())
    monkeypatch.undo()
    assert len(cluster.processes) == 2
    columns = ["item", "best_plane", "warnings", "error"]
    assert there[columns].equals(here[columns])
    for name in here["item"][:12]:
        np.testing.assert_array_equal(
            *(na.read(tmp_path / f"{f}/{name}.tif") for f in ("here", "there"))
        )


def test_tiles_on_the_active_client_outlive_a_worker_and_equal_a_local_run(
    cluster, tmp_path, stack_of, blindfold, monkeypatch
):
    na.write(tmp_path / "wide.zarr", stack_of(2, (64, 4096)))
    monkeypatch.setattr(tiled, "TILE_SIDE", 512)

    def run(folder, **keywords):
        outputs = {"image": tmp_path / folder / "{name}.zarr", "depth": tmp_path / folder}
        return na.run_batch(
            na.focus_stack, tmp_path / "wide.zarr", outputs, {"lazy": True}, **keywords
        )

    here = run("here")
    blindfold()
    with Client(cluster.address):
        there = run("there", progress=cluster.killer())
    monkeypatch.undo()
    assert len(cluster.processes) == 2
    assert there[["status", "best_plane"]].equals(here[["status", "best_plane"]])
    for name in ("wide.zarr", "wide_depth.tif"):
        np.testing.assert_array_equal(*(na.read(tmp_path / f / name) for f in ("here", "there")))


def test_the_tiles_of_a_volume_are_deconvolved_by_the_workers(cluster, tmp_path, monkeypatch):
    stack = widefield_stack((6, 32, 96)).acquisition
    na.write(tmp_path / "cell.tif", stack)
    monkeypatch.setattr(tiling, "_LARGEST_TILE", (96, 80, 80))
    settings = {"iterations": 3, "dtype": "float32"}
    here = na.deconvolve_volume(stack, **settings).image
    monkeypatch.delattr(tiling.Recipe, "restore")  # only the workers still have it
    paths, settings["lazy"] = (tmp_path / "cell.tif", tmp_path / "{name}_out.tif"), True
    na.run_batch(na.deconvolve_volume, *paths, settings, scheduler=cluster.address)
    np.testing.assert_allclose(na.read(tmp_path / "cell_out.tif"), here, rtol=1e-4)


def test_the_command_line_sends_batches_single_runs_and_tiles(
    cluster, cli, tree, tmp_path, blindfold, monkeypatch
):
    _, stacks = tree
    expected = na.focus_stack(stacks["ant"]).image
    monkeypatch.chdir(tmp_path)  # which is not the workers' folder
    (tmp_path / "in/day 2/bee/z3.png").unlink()
    blindfold()

    def run(*words):
        result = cli(*words, "--scheduler", cluster.address)
        assert result.exit_code == 0, result.output
        return result.stderr

    assert "3 done" in run("stack", "in", "-o", "out")
    assert "10 done" in run("score", "in", "-o", "scores", "-m", "variance")
    assert "z3.png" in run("stack", "in/day 2/bee", "-o", "bee.tif")
    run("stack", "in/ant", "-o", "whole.tif")
    monkeypatch.setattr(large_data, "LARGE_UNCHUNKED_PLANE", 100)
    run("stack", "in/ant", "-o", "tiled.tif")
    monkeypatch.undo()
    for name in ("out/ant.tif", "whole.tif", "tiled.tif"):
        np.testing.assert_array_equal(na.read(tmp_path / name), expected)


def test_a_lazy_result_is_written_by_the_active_client(cluster, tmp_path, stack_of):
    na.write(tmp_path / "in.zarr", planes := stack_of(2))
    with Client(cluster.address) as client:
        image = na.focus_stack(na.read(tmp_path / "in.zarr"), lazy=True).image
        client.compute(image.data).result(PATIENCE)  # fails, where writing would hang
        na.write(tmp_path / "out.zarr", image)
    np.testing.assert_array_equal(na.read(tmp_path / "out.zarr"), na.focus_stack(planes).image)


@pytest.mark.parametrize("address", ["", "nonsense://"])
def test_a_bad_address_is_one_line(cli, tree, tmp_path, address):
    result = cli("stack", tree[0], "-o", tmp_path / "out", "--scheduler", address)
    assert result.exit_code == 1
    assert result.stderr.count("\n") == 1
    assert "No scheduler answers" in result.stderr


def test_losing_the_scheduler_fails_what_is_left_and_says_why(tree, tmp_path):
    lonely = Cluster(tmp_path)
    try:
        lonely.start_scheduler()

        def report(_done, step):
            if "cluster" in step and lonely.processes:
                lonely.kill_last()

        with (
            dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
            pytest.warns(na.AcuityWarning, match="3 of 3 .* was lost"),
        ):
            na.run_batch(
                na.focus_stack, tree[0], tmp_path / "out", scheduler=lonely.address, progress=report
            )
    finally:
        while lonely.processes:
            lonely.kill_last()


def test_a_focus_check_equals_a_local_one(cluster, cli, tmp_path, blindfold, monkeypatch):
    (tmp_path / "in").mkdir()
    for well, blur in {"A01": 1, "A02": 5, "B01": 1.2}.items():
        na.write(tmp_path / f"in/{well}.tif", nuclei(blur, count=6, size=96).acquisition)
    words = ["check-focus", tmp_path / "in", "--max-blur", 3, "-o"]
    cli(*words, tmp_path / "here")
    monkeypatch.setattr("napari_acuity.batch.focus_check.report_html", lambda *_: "")  # thumbnails
    blindfold()
    result = cli(*words, tmp_path / "there", "--scheduler", cluster.address)
    assert "2 in focus, 1 out of focus" in result.stderr
    here, there = ((tmp_path / f"{run}/fields.csv").read_text() for run in ("here", "there"))
    assert here == there
