import os
import shutil

import numpy as np
import pandas as pd
import pytest
import tifffile

import napari_acuity as na
from napari_acuity.io.formats.tiff import reading as tiff_reading


def brightest(stack, offset=0):
    return {"image": np.max(stack, 0) + np.uint8(offset), "where": np.argmax(stack, 0)}


def statuses(summary):
    return dict(zip(summary["item"], summary["status"], strict=True))


def test_outputs_mirror_the_inputs_and_equal_single_runs(tree, tmp_path):
    root, stacks = tree
    out = tmp_path / "out"
    summary = na.run_batch(na.focus_stack, root, {"image": out, "depth": out}, {"align": False})
    for name, planes in stacks.items():
        alone = na.focus_stack(planes, align=False)
        np.testing.assert_array_equal(na.read(out / f"{name}.tif"), alone.image)
        np.testing.assert_array_equal(na.read(out / f"{name}_depth.tif"), alone.depth)
    best = dict(zip(summary["item"], summary["best_plane"], strict=True))
    assert best == pytest.approx({"ant": 1, "day 2/bee": 2, "day 2/fly": 3}, abs=0.2)
    saved = pd.read_csv(out / "summary.csv")
    assert statuses(saved) == statuses(summary) == dict.fromkeys(stacks, "done")


@pytest.mark.parametrize("lazy", [False, True])
def test_the_verdict_on_a_stack_is_among_its_warnings(tmp_path, stack_of, lazy):
    na.write(tmp_path / "late.tif", stack_of(0))
    na.write(tmp_path / "sound.tif", stack_of(2))
    late, sound = na.run_batch(na.focus_stack, tmp_path, tmp_path / "out", {"lazy": lazy})[
        "warnings"
    ]
    assert "starts too late" in late
    assert "starts too late" not in sound


def test_a_bad_item_is_reported_and_done_once_it_is_fixed(tree, tmp_path):
    root, stacks = tree
    (root / "ant/z2.png").write_bytes(b"")
    (root / "day 2/bee/z3.png").unlink()
    with pytest.warns(na.AcuityWarning, match="1 of 3 items failed.*z2.png is empty"):
        summary = na.run_batch(brightest, root, tmp_path / "out").set_index("item")
    assert summary["status"].to_dict() == dict.fromkeys(stacks, "done") | {"ant": "failed"}
    assert "z3.png" in summary.loc["day 2/bee", "warnings"]
    assert not (tmp_path / "out/ant.tif").exists()

    na.write(root / "ant/z2.png", stacks["ant"][2])
    again = na.run_batch(brightest, root, tmp_path / "out").set_index("item")
    assert again["status"].to_dict() == dict.fromkeys(stacks, "done before") | {"ant": "done"}
    assert again["warnings"].equals(summary["warnings"])


def test_only_what_is_missing_or_outdated_is_made_again(tree, tmp_path):
    root, stacks = tree
    out = tmp_path / "out"

    def redone(output=out, **settings):
        summary = na.run_batch(brightest, root, output, settings)
        return set(summary["item"][summary["status"] == "done"])

    assert redone() == set(stacks)
    assert redone() == set()
    (out / "ant.tif").unlink()
    assert redone() == {"ant"}
    na.write(root / "day 2/bee/z0.png", stacks["ant"][0])
    assert redone() == {"day 2/bee"}
    assert redone(offset=1) == set(stacks)
    np.testing.assert_array_equal(na.read(out / "ant.tif"), stacks["ant"].max(0) + 1)
    assert redone({"where": out}, offset=1) == set(stacks)


@pytest.mark.parametrize("suffix", [".tif", ".zarr"])
def test_a_stop_at_any_moment_leaves_nothing_that_passes_for_done(
    tmp_path, stack_of, monkeypatch, suffix
):
    """Only a rename changes what a later run sees, so the states around each are all there are."""
    planes = stack_of(1, (16, 16))
    na.write(tmp_path / "s.tif", planes[0])

    def run(folder, offset):
        pattern = folder / f"{{name}}{suffix}"
        shifted = lambda image, offset: np.asarray(image) + np.uint8(offset)  # noqa: E731
        return na.run_batch(shifted, tmp_path / "s.tif", pattern, {"offset": offset})

    states = []

    def watched(rename):
        def after_a_copy(*arguments):
            states.append(shutil.copytree(tmp_path / "out", tmp_path / f"state {len(states)}"))
            rename(*arguments)

        return after_a_copy

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", watched(os.replace))
        patch.setattr(os, "rename", watched(os.rename))
        run(tmp_path / "out", 1)
        run(tmp_path / "out", 2)
    assert len(states) >= 10
    for state in states:
        for offset in (1, 2):
            folder = shutil.copytree(state, state.with_name(f"{state.name} {offset}"))
            run(folder, offset)
            np.testing.assert_array_equal(na.read(folder / f"s{suffix}"), planes[0] + offset)
            left = {path.name for path in folder.iterdir()}
            assert left == {".napari-acuity", f"s{suffix}", "summary.csv"}


def test_foreign_files_and_inputs_are_never_replaced_unasked(tree, tmp_path):
    root, _ = tree
    (tmp_path / "ant.tif").write_text("mine")
    with pytest.warns(na.AcuityWarning, match="no batch made it"):
        na.run_batch(brightest, root, tmp_path)
    assert (tmp_path / "ant.tif").read_text() == "mine"
    assert statuses(na.run_batch(brightest, root, tmp_path, overwrite=True))["ant"] == "done"

    before = (root / "ant/z0.png").read_bytes()
    with pytest.warns(na.AcuityWarning, match="5 of 5 .* is an input"):
        na.run_batch(lambda image: image, root / "ant", root / "ant/{name}.png", overwrite=True)
    assert (root / "ant/z0.png").read_bytes() == before


def test_two_outputs_of_one_name_do_not_replace_each_other(tmp_path, stack_of):
    for name in ("a", "a_where"):
        na.write(tmp_path / f"{name}.tif", stack_of(1))
    with pytest.warns(na.AcuityWarning, match="another output"):
        summary = na.run_batch(
            brightest, tmp_path, dict.fromkeys(["image", "where"], tmp_path / "out")
        )
    assert statuses(summary) == {"a": "done", "a_where": "failed"}


def test_results_in_the_tree_are_inputs_only_when_pointed_at(tree):
    root, stacks = tree
    for output in (root / "first", root / "second", root / "{name}_top.tif"):
        for status in ("done", "done before"):
            assert statuses(na.run_batch(brightest, root, output)) == dict.fromkeys(stacks, status)
    chained = na.run_batch(lambda image: image, root / "first", root / "first/copies")
    assert set(chained["item"]) == set(stacks)


def test_scores_give_a_table_an_item_and_one_of_all(tree, tmp_path):
    root, stacks = tree
    for _ in range(2):  # the second time from the records
        na.run_batch(na.scores, root, tmp_path / "out", {"metrics": "variance"}, join_planes=True)
        combined = pd.read_csv(tmp_path / "out/combined.csv")
        for name, planes in stacks.items():
            own = pd.read_csv(tmp_path / f"out/{name}.csv")["variance"]
            np.testing.assert_allclose(own, planes.var((1, 2)), rtol=1e-4)
            np.testing.assert_allclose(combined[combined["item"] == name]["variance"], own)


def test_cancelling_keeps_what_is_done_and_sums_up(tree, tmp_path):
    root, _ = tree
    with pytest.raises(na.CancelledError):
        na.run_batch(brightest, root, tmp_path / "out", progress=lambda done, _: done < 0.5)
    assert list(pd.read_csv(tmp_path / "out/summary.csv")["status"]) == ["done", *["not run"] * 2]
    fractions = []
    summary = na.run_batch(
        brightest, root, tmp_path / "out", progress=lambda f, _: fractions.append(f)
    )
    assert list(summary["status"]) == ["done before", "done", "done"]
    assert np.diff(fractions).min() > -1e-9
    assert fractions[-1] == 1


def test_what_would_fail_for_every_item_is_refused_at_once(tree, tmp_path):
    root, _ = tree
    (tmp_path / "empty").mkdir()
    for arguments, message in [
        ((brightest, root, tmp_path / "out", {"ofset": 1}), "ofset"),
        (("brightest", root, tmp_path / "out"), "give a function"),
        ((brightest, tmp_path / "empty", tmp_path / "out"), "no image"),
        ((brightest, [], tmp_path / "out"), "empty"),
        ((brightest, root, root / "notes.txt"), "is a file"),
        ((brightest, root, tmp_path / "out/{name}.gif"), "suffix"),
        ((brightest, root, tmp_path / "out.tif"), "give a folder"),
    ]:
        with pytest.raises(na.InputError, match=message):
            na.run_batch(*arguments)
    assert not (tmp_path / "out").exists()


def test_the_format_follows_what_the_function_returns(tree, tmp_path):
    root, stacks = tree

    def means(stack):
        return pd.DataFrame({"mean": np.mean(stack, (1, 2))})

    def top(stack) -> "not a DataFrame":  # noqa: F722
        return np.max(stack, 0)

    def both(stack):
        return {"image": top(stack), "means": means(stack)}

    out = tmp_path / "both"
    for status in ("done", "done before"):
        for function, output in [(means, tmp_path / "means"), (top, tmp_path / "top")]:
            summary = na.run_batch(function, root, output)
            assert set(summary["status"]) == {status}
            assert all(map(os.path.exists, summary["output"]))
        assert set(na.run_batch(both, root, {"image": out, "means": out})["status"]) == {status}
    for table in (tmp_path / "means/ant.csv", out / "ant_means.csv"):
        np.testing.assert_allclose(pd.read_csv(table)["mean"], stacks["ant"].mean((1, 2)))
    np.testing.assert_array_equal(na.read(tmp_path / "top/ant.tif"), stacks["ant"].max(0))
    with pytest.warns(na.AcuityWarning, match=r"stated[/\\]ant\.tif cannot hold a table"):
        na.run_batch(means, root, tmp_path / "stated", returns="image")


def test_an_error_says_what_was_assumed(tree, tmp_path):
    def third(image):
        return np.asarray(image)[2, :, :]

    with pytest.warns(na.AcuityWarning, match="assumed .* called 'image'.* join_planes=True"):
        na.run_batch(third, tree[0] / "ant", tmp_path / "out")
    with pytest.warns(na.AcuityWarning, match="too many indices") as caught:
        na.run_batch(third, tree[0] / "ant", tmp_path / "out", join_planes=False)
    assert "assumed" not in str(caught[0].message)
    summary = na.run_batch(third, tree[0] / "ant", tmp_path / "out", join_planes=True)
    assert statuses(summary) == {"ant": "done"}


def test_a_file_of_many_series_is_not_listed_for_each(tmp_path, monkeypatch):
    calls, list_series = [], tiff_reading.list_series
    monkeypatch.setattr(tiff_reading, "list_series", lambda p: calls.append(p) or list_series(p))
    counts = []
    for positions in (2, 12):
        scan = tmp_path / f"scan{positions}.ome.tif"
        with tifffile.TiffWriter(scan) as tiff:
            for number in range(positions):
                tiff.write(np.full((2, 8, 8), number, np.uint8), metadata={"axes": "ZYX"})
        summary = na.run_batch(brightest, scan, tmp_path / f"out{positions}")
        counts.append(calls.count(scan))
        assert [tifffile.imread(path).max() for path in summary["output"]] == [*range(positions)]
    assert counts[0] == counts[1]
