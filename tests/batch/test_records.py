"""Which outputs a second run replaces, keeps or makes again."""

import json
import os
import shutil

import numpy as np
import pandas as pd
import pytest
import tifffile

import napari_acuity as na
from napari_acuity.batch.records import record_path


def top(stack, offset=0):
    return np.max(stack, 0) + np.uint8(offset)


def save(path, value):
    path.parent.mkdir(parents=True, exist_ok=True)
    tifffile.imwrite(path, np.full((5, 8, 8), value, np.uint8))
    os.utime(path, (1e9, 1e9))
    return path


def run(inputs, output, offset=0, **keywords):
    return list(na.run_batch(top, inputs, output, {"offset": offset}, **keywords)["status"])


def value_of(path):
    return np.asarray(na.read(path)).max()


@pytest.mark.parametrize("suffix", [".tif", ".zarr"])
def test_another_input_of_the_same_name_size_and_time_needs_overwrite(tmp_path, suffix):
    first, second = save(tmp_path / "day1/fly.tif", 1), save(tmp_path / "day2/fly.tif", 2)
    pattern, output = tmp_path / f"out/{{name}}{suffix}", tmp_path / f"out/fly{suffix}"
    run(first, pattern)
    with pytest.warns(na.AcuityWarning, match="another input.*day1"):
        assert run(second, pattern) == ["failed"]
    assert value_of(output) == 1
    assert run(first, pattern) == ["done before"]
    assert run(second, pattern, overwrite=True) == ["done"]
    assert value_of(output) == 2


def test_other_planes_of_the_same_folder_are_another_input(tmp_path):
    (tmp_path / "in").mkdir()
    planes = [tmp_path / f"in/{z}.png" for z in range(6)]
    for z, path in enumerate(planes):
        na.write(path, np.full((8, 8), z, np.uint8))
    run(planes[:3], tmp_path / "out")
    with pytest.warns(na.AcuityWarning, match="another input"):
        run(planes[3:], tmp_path / "out")
    assert run(planes[1:4], tmp_path / "out") == ["done"]


def test_an_input_is_recognised_after_it_was_moved_or_copied(tmp_path):
    run(save(tmp_path / "a/in/fly.tif", 1), tmp_path / "a/out")
    (tmp_path / "a").rename(tmp_path / "b")
    assert run(tmp_path / "b/in", tmp_path / "b/out") == ["done before"]
    shutil.copytree(tmp_path / "b", tmp_path / "c", copy_function=shutil.copy)
    assert run(tmp_path / "c/in", tmp_path / "c/out", 1) == ["done"]


@pytest.mark.parametrize("suffix", [".tif", ".zarr"])
def test_an_edited_output_is_kept_even_after_a_failed_run(tmp_path, suffix):
    source, pattern = save(tmp_path / "fly.tif", 1), tmp_path / f"out/{{name}}{suffix}"
    output = tmp_path / f"out/fly{suffix}"
    run(source, pattern)
    with pytest.warns(na.AcuityWarning, match="1 of 1 items failed"):
        run(source, pattern, "not a number")
    na.write(output, np.full((8, 8), 77, np.uint8))
    (row,) = na.run_batch(top, source, pattern, {"offset": 0}).itertuples()
    assert row.status == "done before"
    assert "was changed" in row.warnings
    with pytest.warns(na.AcuityWarning, match="changed after the batch"):
        assert run(source, pattern, 1) == ["failed"]
    assert value_of(output) == 77
    assert run(source, pattern, overwrite=True) == ["done"]
    assert value_of(output) == 1


def test_an_output_that_is_edited_during_the_work_is_kept(tmp_path):
    source, output = save(tmp_path / "fly.tif", 1), tmp_path / "out/fly.tif"
    run(source, output.parent)

    def slow(stack):
        save(output, 77)
        return top(stack)

    with pytest.warns(na.AcuityWarning, match="changed after the batch"):
        na.run_batch(slow, source, output.parent)
    assert value_of(output) == 77


def test_an_edited_summary_is_kept(tmp_path):
    source = save(tmp_path / "fly.tif", 1)
    run(source, tmp_path / "out")
    (tmp_path / "out/summary.csv").write_text("my notes")
    with pytest.raises(na.FileError, match=r"summary\.csv was kept"):
        run(source, tmp_path / "out")


def test_an_input_of_the_same_size_is_known_to_have_changed_by_its_time(tmp_path):
    run(save(tmp_path / "fly.tif", 1), tmp_path / "out")
    os.utime(save(tmp_path / "fly.tif", 2), (2e9, 2e9))
    assert run(tmp_path / "fly.tif", tmp_path / "out") == ["done"]
    assert value_of(tmp_path / "out/fly.tif") == 2


def test_a_change_in_a_file_that_an_ome_tiff_refers_to_is_seen(tmp_path):
    def document(content, name):
        namespace = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
        return f'<?xml version="1.0"?><OME xmlns="{namespace}" UUID="{name}">{content}</OME>'

    def write_plane(z, value):
        notes = document('<BinaryOnly MetadataFile="a.companion.ome" UUID="a"/>', z)
        pixels = np.full((8, 8), value, np.uint8)
        tifffile.imwrite(tmp_path / f"z{z}.ome.tif", pixels, description=notes, metadata=None)
        os.utime(tmp_path / f"z{z}.ome.tif", (value, value))

    def write_companion(step):
        planes = "".join(
            f'<TiffData FirstZ="{z}" IFD="0" PlaneCount="1">'
            f'<UUID FileName="z{z}.ome.tif">{z}</UUID></TiffData>'
            for z in range(2)
        )
        image = (
            f'<Image ID="Image:0"><Pixels ID="Pixels:0" Type="uint8" PhysicalSizeX="{step}" '
            'DimensionOrder="XYZCT" SizeX="8" SizeY="8" SizeZ="2" SizeC="1" SizeT="1">'
            f'<Channel ID="Channel:0:0" SamplesPerPixel="1"/>{planes}</Pixels></Image>'
        )
        (tmp_path / "a.companion.ome").write_text(document(image, "a"))

    write_companion(1)
    write_plane(0, 1)
    for value, status in [(2, "done"), (2, "done before"), (3, "done")]:
        write_plane(1, value)
        assert run(tmp_path / "z0.ome.tif", tmp_path / "out") == [status]
        assert value_of(tmp_path / "out/z0.tif") == value
    write_companion(0.25)
    assert run(tmp_path / "z0.ome.tif", tmp_path / "out") == ["done"]


def test_a_change_in_a_chunk_of_a_zarr_is_seen(tmp_path):
    for name, value in [("fly", 1), ("other", 9)]:
        na.write(tmp_path / f"{name}.zarr", np.full((2, 8, 8), value, np.uint8))
    run(tmp_path / "fly.zarr", tmp_path / "out")
    shutil.copy(tmp_path / "other.zarr/0/c/1/0/0", tmp_path / "fly.zarr/0/c/1/0/0")
    assert run(tmp_path / "fly.zarr", tmp_path / "out") == ["done"]
    assert value_of(tmp_path / "out/fly.tif") == 9


def test_a_record_counts_only_if_it_is_finished_whole_and_of_a_known_version(tmp_path):
    source, out = save(tmp_path / "fly.tif", 1), tmp_path / "out"
    run(source, out)
    record = record_path(out / "fly.tif")
    entries = json.loads(record.read_text())
    assert entries["version"] == 2
    record.write_text(json.dumps(entries | {"finished": False}))
    assert run(source, out) == ["done"]
    for text, message in [("{", "record is damaged"), ('{"version": 3}', "newer napari-acuity")]:
        record.write_text(text)
        with pytest.warns(na.AcuityWarning, match=message):
            assert run(source, out) == ["failed"]


def test_the_combined_table_goes_when_every_item_fails_but_not_for_another_input(tmp_path):
    def mean(stack):
        return pd.DataFrame({"mean": [np.mean(stack)]})

    source, out = save(tmp_path / "day1/fly.tif", 1), tmp_path / "out"
    na.run_batch(mean, source, out)
    with pytest.warns(na.AcuityWarning, match="another input"):
        na.run_batch(mean, save(tmp_path / "day2/fly.tif", 2), out)
    assert pd.read_csv(out / "combined.csv").values.tolist() == [["fly", 1]]
    source.write_bytes(b"")
    with pytest.warns(na.AcuityWarning, match="is empty"):
        na.run_batch(mean, source, out)
    assert not (out / "combined.csv").exists()
